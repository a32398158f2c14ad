"""What only the example's filing needs: its basic data, its books and its unit-linked funds."""

import tomllib
from collections.abc import Mapping
from datetime import date
from typing import Any

import pandas as pd

from ..inputs.files import CLOSE_FILE
from .identified import classified, identified, synthetic_lei
from .part import Content

_SETTINGS = """
[filing]  # only `lidstone filing` needs the rest of this file
lei = "{lei}"
country = "AT"
language = "en"
accounting = "local_gaap"
year_end_month = 12
sfcr_page = "UNDERTAKING WITH NO WEBSITE"
sfcr_file = "NOT PROVIDED/NOT AVAILABLE"
captive = false
run_off = "no"
merger = false
small_and_non_complex = false
linked_assets = "linked_assets.csv"
{accounts}
[filing.annual]
shares_abroad = {{}}
tax_asset_from_losses = 0
mortgage_losses = 0
type_2_mortgage_losses = 0

[filing.annual.counterparties]
{counterparties}
[filing.annual.statutory]
{statutory}"""
# Of the premiums that are not unit-linked, and the claims as a multiple of them.
_LINES = {"with_profit": (0.3, 1.1), "other_life": (0.65, 0.9), "health": (0.05, 0.6)}
_EXPENSES = {
    "administrative": 0.02,
    "investment": 0.01,
    "claims": 0.004,
    "acquisition": 0.04,
    "overhead": 0.01,
}
_CEDED, _HEALTH_RESERVES = 0.02, 0.03
# The row of S.02.01 by the kind of CIC, or else by the class.
_ROWS = {
    "1": "R0140", "2": "R0150", "3": "R0110", "XL31": "R0120", "4": "R0180", "6": "R0170",
    "XT72": "R0410", "XT73": "R0200", "XT81": "R0260", "XT88": "R0250", "9": "R0080", "C": "R0190",
    "": "R0360",
}  # fmt: skip
_SHARES = {"class": "equity", "equity_type": "type_1"}
_BONDS = {"class": "bond", "issuer_kind": "corporate", "coupon": 0.035, "maturity_years": 5}


def for_filing(content: Content, day: date) -> Content:
    """Return the example with all that its returns need."""
    tables, texts = content
    settings = tomllib.loads(texts[CLOSE_FILE])
    assets, linked = identified(tables["assets.csv"], day), _linked_funds(tables["unit_linked.csv"])
    more = {
        "assets.csv": assets,
        "fund_holdings.csv": classified(tables["fund_holdings.csv"]),
        "linked_assets.csv": identified(linked, day, len(assets) + 1),
        "linked_equity_fund.csv": _holdings(_SHARES, {"EUR": 70, "USD": 30}),
        "linked_bond_fund.csv": _holdings(_BONDS | {"nominal": 100}, {"EUR": 100}),
    }
    names = ["Bank 1", "Bank 2", "Bank 3", *settings.get("reinsurer", {})]
    section = _SETTINGS.format(
        lei=synthetic_lei(settings["company"]),
        accounts=_accounts(settings, day.month / 12),
        counterparties="".join(f'"{name}" = "{synthetic_lei(name)}"\n' for name in names),
        statutory=_statutory(assets, linked["market_value"].sum(), settings["capital"]),
    )
    return tables | more, texts | {CLOSE_FILE: texts[CLOSE_FILE] + section}


def _linked_funds(policies: pd.DataFrame) -> pd.DataFrame:
    funds = policies["fund_value"] * policies.get("count", 1)
    equity = funds @ policies["equity_share"]
    values = pd.Series([equity, funds.sum() - equity]).round(2)
    columns = {
        "asset_id": ["L1", "L2"],
        "class": "investment_fund",
        "market_value": values,
        "book_value": (0.9 * values).round(2),
        "look_through": ["linked_equity_fund.csv", "linked_bond_fund.csv"],
        "look_through_approach": "2",
    }
    return pd.DataFrame(columns)[values > 0]


def _holdings(terms: Mapping[str, object], values: Mapping[str, float]) -> pd.DataFrame:
    columns = {"asset_id": list(values), "market_value": values.values(), "currency": list(values)}
    return classified(pd.DataFrame({**columns, **terms}))


def _accounts(settings: Mapping[str, Any], years: float) -> str:
    volumes = settings["capital"]["operational"]
    linked, rest = (
        volumes["unit_linked_premiums"],
        volumes["premiums"] - volumes["unit_linked_premiums"],
    )
    lines = {line: (share * rest, claims) for line, (share, claims) in _LINES.items()}
    reinsured = {
        each.get("line_of_business", "other_life")
        for each in settings["portfolio"].values()
        if "reinsurance" in each
    }
    text = ""
    for line, (yearly, claims) in (lines | {"unit_linked": (linked, 0.7)}).items():
        premiums = years * yearly
        surrenders = 0 if line == "health" else 0.3 * claims * premiums
        text += f"\n[filing.accounts.{line}]\n{_booked('', premiums, claims)}"
        text += f"surrenders = {surrenders:_.0f}\n"
        if line in reinsured:
            text += _booked("ceded.", _CEDED * premiums, claims)
    return text


def _booked(prefix: str, premiums: float, claims: float) -> str:
    kinds = ", ".join(f"{kind} = {share * premiums:_.0f}" for kind, share in _EXPENSES.items())
    amounts = {
        "premiums_written": premiums,
        "premiums_earned": premiums,
        "claims": claims * premiums,
    }
    lines = [*(f"{key} = {x:_.0f}" for key, x in amounts.items()), f"expenses = {{ {kinds} }}"]
    return "".join(f"{prefix}{line}\n" for line in lines)


def _statutory(assets: pd.DataFrame, linked: float, capital: Mapping[str, Any]) -> str:
    """The reserves are what the book values leave after the debts and the equity."""
    rows = assets["cic"].map(_ROWS).fillna(assets["cic"].str[2].map(_ROWS))
    book = assets["book_value"].fillna(assets["market_value"]).groupby(rows).sum()
    debts = {
        "R0870": capital["own_funds"]["subordinated_tier_2"],
        "R0880": capital["other"]["liabilities"],
    }
    reserves = book.sum() - sum(debts.values()) - capital["tax"]["net_assets"]
    amounts = {**book, "R0220": linked, "R0690": linked, **debts}
    amounts |= {"R0610": _HEALTH_RESERVES * reserves, "R0650": (1 - _HEALTH_RESERVES) * reserves}
    return "".join(f"{row} = {amounts[row]:_.0f}\n" for row in sorted(amounts))
