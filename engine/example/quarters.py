"""The example over two quarters. The earlier one is the later one, wound back three months.

Its funds and assets are such that the quarter's cash flows and returns lead to the later ones.
"""

import re
from datetime import date
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pandas as pd

from ..analyses.change_sources import invested
from ..analyses.expected_period import ExpectedPeriod
from ..assets.columns import SHAREHOLDERS
from ..inputs.close_folder import load_close
from ..inputs.files import CLOSE_FILE
from ..inputs.loaded_close import LoadedClose
from ..inputs.period import Item
from .company import DEFAULT_POLICIES, DEFAULT_SEED, example_files, write_files
from .filing import for_filing
from .part import VALUATION_DATE
from .period import MONTHS, TWIN, draw_exits, policy_flows
from .with_profit import priced

QUARTERS = ("2026Q1", "2026Q2")

Tables = dict[str, pd.DataFrame]

_EARLIER_DATE = "2026-03-31"
_PERIOD = f"""\
previous = "../runs/{_EARLIER_DATE}-run-1"  # close {QUARTERS[0]} into that folder first
ledger = "ledger.csv"  # the cash flows since then
exits = "exits.csv"
"""
_EARLIER_SETTINGS = {
    f"valuation_date = {VALUATION_DATE}": f"valuation_date = {_EARLIER_DATE}",
    "Everything but the curve is synthetic": "Everything is synthetic",
    "# EIOPA's euro spot rates of 30 June 2026, without volatility adjustment": "# June's, lowered",
    "lapse = [0.09, 0.07,": "lapse = [0.08, 0.065,",
    "maintenance = 45,": "maintenance = 43,",
    "symmetric_adjustment = 0.05": "symmetric_adjustment = 0.03",
}
_RISE_IN_RATES, _RISE_IN_EQUITY, _YIELD, _DEBT_INTEREST = 0.0012, 0.04, 0.032, 0.045
# Of the later quarter's foreseeable dividends: those paid, those foreseen before, and the profit.
_DIVIDENDS_PAID, _FORESEEN_BEFORE, _TAXABLE_PROFIT = 2.0, 2.0, 1.2
# The column that a portfolio's flows build up, and what the markets added beyond the expected.
_FUNDS = {
    "universal_life": ("fund_value", 0.0),
    "unit_linked": ("fund_value", 0.015),
    "savings": ("account_value", 0.0),
}


def write_two_quarters(
    root: Path, policies: int = DEFAULT_POLICIES, seed: int = DEFAULT_SEED
) -> None:
    tables, texts = example_files(policies, seed)
    later = _loaded(tables, texts)
    owners, settings = _owners_flows(later, texts[CLOSE_FILE])
    for now, then in _EARLIER_SETTINGS.items():
        settings = settings.replace(now, then)
    before = texts | {CLOSE_FILE: settings}
    earlier, new = _earlier_tables(tables)

    close = _loaded(earlier, before)
    earlier |= _with_earlier_funds(earlier, _period(close))
    exits = draw_exits(close, np.random.default_rng([seed, 2026, 2]))
    for name, own in exits.groupby("portfolio"):
        rows = earlier[f"{name}.csv"]
        twins = rows.assign(**{rows.columns[0]: rows.iloc[:, 0] + TWIN})
        earlier[f"{name}.csv"] = pd.concat([rows, twins[twins.iloc[:, 0].isin(own["policy_id"])]])

    close = _loaded(earlier | {"exits.csv": exits}, before, "exits=exits.csv")
    assert close.exits
    ledger = policy_flows(_period(close), close.exits, new) | owners
    earlier["assets.csv"], returns = _before_the_flows(earlier["assets.csv"], close, later, ledger)
    ledger |= returns
    period = {
        "exits.csv": exits,
        "ledger.csv": pd.DataFrame({"item": map(str, ledger), "amount": ledger.values()}).round(2),
    }
    named = re.sub(r"(?m)^(?=currency = )", _PERIOD, texts[CLOSE_FILE], count=1)
    filed, named_texts = for_filing((tables, texts | {CLOSE_FILE: named}), VALUATION_DATE)
    write_files(
        {
            root / QUARTERS[0]: for_filing((earlier, before), date.fromisoformat(_EARLIER_DATE)),
            root / QUARTERS[1]: (filed | period, named_texts),
        }
    )


def _loaded(tables: Tables, texts: dict[str, str], *overrides: str) -> LoadedClose:
    with TemporaryDirectory(prefix="lidstone-") as scratch:
        write_files({Path(scratch): (tables, texts)})
        return load_close(scratch, ["sensitivity=[]", *overrides])


def _period(close: LoadedClose) -> ExpectedPeriod:
    return ExpectedPeriod(close, MONTHS, renewed=["unit_linked"])


def _owners_flows(later: LoadedClose, settings: str) -> tuple[dict[Item, float], str]:
    """Return the quarter's tax, dividends and interest, and the settings as they were before."""
    capital = later.settings.capital
    assert capital
    foreseen, tax = capital.own_funds.foreseeable_dividends, capital.tax
    profit = _TAXABLE_PROFIT * foreseen
    paid = {
        Item.TAX: tax.rate * profit,
        Item.DIVIDENDS: _DIVIDENDS_PAID * foreseen,
        Item.DEBT_INTEREST: _DEBT_INTEREST * MONTHS / 12 * capital.own_funds.subordinated_tier_2,
    }
    before = {
        "foreseeable_dividends": _FORESEEN_BEFORE * foreseen,
        "net_assets": tax.net_assets - 1.1 * profit + paid[Item.TAX] + paid[Item.DIVIDENDS],
    }
    for key, amount in before.items():
        settings = re.sub(rf"(?m)^{key} = .*", f"{key} = {amount:_.0f}", settings)
    return paid, settings


def _earlier_tables(tables: Tables) -> tuple[Tables, Tables]:
    """Return all tables as they were, and the rows of each policy file that are new since."""
    earlier, new = dict(tables), {}
    for name, table in tables.items():
        if {"policy_id", "POLICY_ID"} & set(table.columns):
            earlier[name] = wound if len(wound := _wound_back(table)) else table
            new[name] = table.drop(earlier[name].index)
    curve = tables["curve.csv"]
    earlier["curve.csv"] = curve.assign(rate=(curve["rate"] - _RISE_IN_RATES).round(5))
    for name in ("swaptions.csv", "equity_options.csv"):
        earlier[name] = tables[name].assign(volatility=lambda t: (1.03 * t["volatility"]).round(6))
    return earlier | {"assets.csv": _at_earlier_prices(tables["assets.csv"])}, new


def _wound_back(table: pd.DataFrame) -> pd.DataFrame:
    """Without the policies that were written, or that retired, in the last three months."""
    if "age_months" in table:
        return table.assign(age_months=table["age_months"] - 3)
    if "STATUS" in table:
        april = 12 * VALUATION_DATE.year + 4
        issued, born = (
            12 * table[f"{each}_YEAR"] + table[f"{each}_MTH"] for each in ("ISSUE", "DOB1")
        )
        retired = (born + 12 * table["RET_AGE_AC"]).between(april, april + 2)
        status = table["STATUS"].where(~retired, table["STATUS"].str.removeprefix("PO"))
        return table.assign(STATUS=status)[issued < april]
    wound = table.assign(duration_months=table["duration_months"] - 3)[
        table["duration_months"] >= 3
    ]
    return priced(wound) if "reserve" in wound and len(wound) else wound


def _with_earlier_funds(tables: Tables, period: ExpectedPeriod) -> Tables:
    """Return the files whose funds are still the later ones, less what the quarter adds."""
    found = {}
    for name, (column, excess) in _FUNDS.items():
        if portfolio := period.closing.portfolios.get(name):
            table, rows = tables[f"{name}.csv"], portfolio.policies
            aged = table["policy_id"].map(
                dict(zip(rows.ids.to_pylist(), rows[column], strict=True))
            )
            before = (2 * table[column] - aged.fillna(table[column])) / (1 + excess)
            found[f"{name}.csv"] = table.assign(**{column: before.clip(lower=0).round(2)})
    return found


def _at_earlier_prices(assets: pd.DataFrame) -> pd.DataFrame:
    """Return bonds at the lower rates, and equity before a rise."""
    duration = -np.expm1(-_YIELD * assets["maturity_years"].fillna(0)) / _YIELD
    factors = 1 + _RISE_IN_RATES * duration * assets["margin"].isna()
    factors -= _RISE_IN_EQUITY * (assets["class"] == "equity")
    return assets.assign(
        market_value=(assets["market_value"] * factors).round(2),
        maturity_years=assets["maturity_years"] + MONTHS / 12,
    )


def _before_the_flows(
    assets: pd.DataFrame, earlier: LoadedClose, later: LoadedClose, flows: dict[Item, float]
) -> tuple[pd.DataFrame, dict[Item, float]]:
    """Return the earlier assets without the bonds that the quarter's cash buys, and the returns.

    Each fund's books then balance. The gains are those of today's holdings and of the units.
    """
    assert earlier.assets
    assert later.assets
    held = float(earlier.assets.market_value.sum())
    growth = 1 / float(earlier.market.curve.discount(MONTHS / 12)) * (1 + _FUNDS["unit_linked"][1])
    gains = later.assets.market_value.sum() - held + (growth - 1) * (invested(earlier) - held)
    returns = {Item.INVESTMENT_INCOME: _YIELD * MONTHS / 12 * held, Item.INVESTMENT_GAINS: gains}
    lacking = invested(later) - invested(earlier)
    lacking -= sum(item.sign * amount for item, amount in (flows | returns).items())

    assets, amounts = assets.copy(), ["market_value", "book_value", "nominal"]

    def buy(holder: str, column: str, amount: float) -> None:
        own = (assets["holder"] == holder) & (assets["class"] == "bond")
        factor = max(1 + amount / assets[column][own].sum(), 0.1)
        assets.loc[own, amounts] = (factor * assets.loc[own, amounts]).round(2)

    total = assets["market_value"].sum()
    for name, fund in earlier.funds.items():
        buy(name, "book_value", -fund.book_gap)
    buy(SHAREHOLDERS, "market_value", lacking + total - assets["market_value"].sum())
    returns[Item.INVESTMENT_GAINS] += lacking + total - assets["market_value"].sum()
    return assets, returns
