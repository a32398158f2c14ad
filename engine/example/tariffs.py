"""The mortality and the guaranteed rates that the example's portfolios share."""

import numpy as np
import pandas as pd

from ..core.arrays import Floats, Ints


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
