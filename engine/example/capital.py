"""The example's remaining assets, and what its solvency ratio needs."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from .assets import Mix, synthetic_assets
from .part import Part
from .traditional import premiums_and_reserves

_SETTINGS = """
[capital]
symmetric_adjustment = 0.05  # take EIOPA's for the valuation date
target_ratio = 1.5  # the board's own
absolute_floor = 4_000_000

[capital.operational]
premiums = {premiums:_.0f}
previous_premiums = {previous:_.0f}
unit_linked_premiums = {linked:_.0f}
previous_unit_linked_premiums = {previous_linked:_.0f}
unit_linked_expenses = {linked_expenses:_.0f}

[capital.tax]
rate = 0.25
net_assets = {equity:_.0f}

[capital.own_funds]
share_capital = {share_capital:_.0f}
subordinated_tier_2 = {debt:_.0f}
foreseeable_dividends = {dividends:_.0f}

[capital.other]
liabilities = {payables:_.0f}
"""
_MIX = Mix(cash=0.04, bonds=0.88, equity=0.05, property=0.03)


def capital(tables: Mapping[str, pd.DataFrame], random: np.random.Generator) -> Part:
    """In the books, assets cover the statutory reserves, the debts and an equity of 3% of all
    reserves."""
    annuity, linked, protection = (
        tables[f"{n}.csv"] for n in ("annuity", "unit_linked", "income_protection")
    )
    savers, endowments, term = (
        tables[f"{n}.csv"] for n in ("universal_life", "with_profit", "term")
    )
    reserves = annuity["RES_2ND"].sum() + savers["fund_value"].sum() + term["annual_premium"].sum()
    reserves += 4 * protection["monthly_benefit"].sum()
    traditional_premiums, traditional_reserves = premiums_and_reserves(tables)
    reserves += traditional_reserves
    size = reserves + endowments["reserve"].sum() + linked["fund_value"].sum()
    size += tables["savings.csv"]["account_value"].sum() if "savings.csv" in tables else 0
    equity, debt, payables = 0.03 * size, 0.012 * size, 0.005 * size
    premiums = term["annual_premium"].sum() + 12 * protection["monthly_premium"].sum()
    premiums += savers["premium"].sum() + linked["premium"].sum() + annuity["PRMANN"].sum()
    premiums += endowments["premium"][endowments["premium_years"] > 1].sum() + traditional_premiums

    count = int(np.clip(len(annuity) / 10, 60, 498))
    held = synthetic_assets(
        "shareholders", reserves + equity + debt + payables, _MIX, count, random
    )
    due = pd.DataFrame(
        {
            "asset_id": ["R1", "R2"],
            "holder": "shareholders",
            "class": ["receivable", "overdue_receivable"],
            "market_value": (premiums * np.array([0.03, 0.002])).round(2),
        }
    )
    figures = {
        "premiums": premiums,
        "previous": 0.97 * premiums,
        "linked": linked["premium"].sum(),
        "previous_linked": 0.93 * linked["premium"].sum(),
        "linked_expenses": 35 * len(linked) + 0.002 * linked["fund_value"].sum(),
        "equity": equity + due["market_value"].sum(),
        "share_capital": equity / 2,
        "debt": debt,
        "dividends": equity / 20,
        "payables": payables,
    }
    return Part(_SETTINGS.format(**figures), assets=pd.concat([held, due]))
