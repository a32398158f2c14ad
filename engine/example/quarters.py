"""The example over two quarters. The earlier one is the later one, wound back three months."""

import re
from datetime import date
from pathlib import Path

import numpy as np
import pandas as pd

from ..inputs.files import CLOSE_FILE
from .company import DEFAULT_POLICIES, DEFAULT_SEED, example_files, write_files
from .filing import for_filing
from .part import VALUATION_DATE
from .with_profit import priced

QUARTERS = ("2026Q1", "2026Q2")

_EARLIER_DATE, _LEAVING = "2026-03-31", 0.012
_PREVIOUS = (
    f'previous = "../runs/{_EARLIER_DATE}-run-1"  # close {QUARTERS[0]} into that folder first\n'
)
_EARLIER_SETTINGS = {
    f"valuation_date = {VALUATION_DATE}": f"valuation_date = {_EARLIER_DATE}",
    "Everything but the curve is synthetic": "Everything is synthetic",
    "# EIOPA's euro spot rates of 30 June 2026, without volatility adjustment": "# June's, lowered",
    "lapse = [0.09, 0.07,": "lapse = [0.08, 0.065,",
    "maintenance = 45,": "maintenance = 43,",
    "symmetric_adjustment = 0.05": "symmetric_adjustment = 0.03",
}


def write_two_quarters(
    root: Path, policies: int = DEFAULT_POLICIES, seed: int = DEFAULT_SEED
) -> None:
    tables, texts = example_files(policies, seed)
    random, earlier, settings = np.random.default_rng([seed, 2026]), dict(tables), texts[CLOSE_FILE]
    for name, table in tables.items():
        if {"policy_id", "POLICY_ID"} & set(table.columns):
            wound = _wound_back(table)
            gone = wound[random.random(len(wound)) < _LEAVING].copy()
            gone.iloc[:, 0] += "X"
            earlier[name] = pd.concat([wound, gone]) if len(wound) else table
    earlier["curve.csv"] = tables["curve.csv"].assign(rate=lambda t: (t["rate"] - 0.0012).round(5))
    for name in ("swaptions.csv", "equity_options.csv"):
        earlier[name] = tables[name].assign(volatility=lambda t: (1.03 * t["volatility"]).round(6))
    earlier["assets.csv"] = _assets(tables["assets.csv"])
    for now, then in _EARLIER_SETTINGS.items():
        settings = settings.replace(now, then)
    named = re.sub(r"(?m)^(?=currency = )", _PREVIOUS, texts[CLOSE_FILE], count=1)
    write_files(
        {
            root / QUARTERS[0]: for_filing(
                (earlier, texts | {CLOSE_FILE: settings}), date.fromisoformat(_EARLIER_DATE)
            ),
            root / QUARTERS[1]: for_filing((tables, texts | {CLOSE_FILE: named}), VALUATION_DATE),
        }
    )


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
    if "fund_value" in wound:
        paid = wound["premium"] * (wound["duration_months"] % 12 >= 10) * 0.9
        wound["fund_value"] = ((wound["fund_value"] - paid) * 0.99).clip(lower=0).round(2)
    return priced(wound) if "reserve" in wound and len(wound) else wound


def _assets(assets: pd.DataFrame) -> pd.DataFrame:
    """Bonds at the lower rates, and equity before a rise."""
    factors = (
        1
        + 0.0012 * 0.85 * assets["maturity_years"].fillna(0) * assets["margin"].isna()
        - 0.04 * (assets["class"] == "equity")
    )
    return assets.assign(
        market_value=(assets["market_value"] * factors).round(2),
        maturity_years=assets["maturity_years"] + 0.25,
    )
