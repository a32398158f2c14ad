"""What one portfolio adds to the example company."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import date

import numpy as np
import pandas as pd

from lidstone.engine.arrays import Floats, Ints

VALUATION_DATE = date(2026, 6, 30)


@dataclass(frozen=True, eq=False)
class Part:
    """Its section of close.toml, its tables and texts by file name, and its assets."""

    settings: str
    tables: Mapping[str, pd.DataFrame] = field(default_factory=dict)
    assets: pd.DataFrame | None = None
    texts: Mapping[str, str] = field(default_factory=dict)


def policy_ids(prefix: str, count: int) -> list[str]:
    return [f"{prefix}{number:08}" for number in range(1, count + 1)]


def makeham_q(age: Floats, years_younger: Floats | float) -> Floats:
    """A synthetic table that is about as heavy as the mortality of insured lives in Europe."""
    return -np.expm1(-0.0003 - 0.000012 * np.exp(0.1013 * (age + 0.5 - years_younger)))


def mortality_table() -> pd.DataFrame:
    age = np.arange(121.0)
    male, female = (np.append(makeham_q(age[:-1], shift), 1).round(6) for shift in (0, 5))
    return pd.DataFrame({"age": age.astype(int), "male": male, "female": female})


def guaranteed_rates(duration_months: Ints) -> Floats:
    """Ten tariffs, a new one every three years. The older, the higher its rate."""
    rates = np.array([0.01, 0.0025, 0.005, 0.009, 0.0125, 0.0175, 0.0225, 0.0275, 0.0325, 0.035])
    return np.asarray(rates[np.minimum(duration_months // 36, len(rates) - 1)])
