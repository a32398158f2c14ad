"""A synthetic history of transfers: the example company and seven others, over twenty years."""

import numpy as np
import pandas as pd

from ..core.deferred import special
from .part import VALUATION_DATE, Part

_SETTINGS = """
[lapse_model]  # shown beside the standard formula; remove it if you have no such history
traditional = { history = "lapses_traditional.csv", own_company = "Example Life" }
unit_linked = { history = "lapses_unit_linked.csv", own_company = "Example Life" }
real_world.rate_floor = 0.0  # so that the logarithm of a rate is a candidate too
"""
_COMPANIES = ["Example Life", *(f"Peer {letter}" for letter in "ABCDEFG")]
_YEARS = 20
# On the logit: the intercept; the equity factor, the two rates; and the residual's deviation.
_MODELS = {
    "traditional": ([-2.9, -0.9, 12.0, 6.0], 0.5),
    "unit_linked": ([-1.9, -1.4, 5.0, 4.0], 0.5),
}


def lapses() -> Part:
    """The same for any seed, as a past is."""
    random, years = np.random.default_rng(2014), VALUATION_DATE.year - np.arange(_YEARS, 0, -1)
    long = np.interp(years - years[0], [0, 3, 14, 17, 19], [0.04, 0.045, 0.006, 0.03, 0.029])
    long = (long * random.lognormal(0, 0.1, _YEARS)).round(4)
    drivers = pd.DataFrame(
        {
            "equity_return": (random.lognormal(0.045, 0.17, _YEARS) - 1).round(4),
            "rate_10y": long,
            "rate_3m": (long * random.uniform(0.3, 1.05, _YEARS)).round(4),
        }
    )
    panel = drivers.assign(year=years).merge(pd.DataFrame({"company": _COMPANIES}), how="cross")
    x = np.column_stack([np.ones(len(panel)), panel[drivers.columns] + np.array([1, 0, 0])])
    tables = {}
    for name, (coefficients, deviation) in _MODELS.items():
        rate = special.expit(
            x @ coefficients + deviation * random.standard_normal(len(panel))
        ).round(5)
        tables[f"lapses_{name}.csv"] = panel.assign(rate=rate)[
            ["year", "company", "rate", *drivers]
        ]
    return Part(_SETTINGS, tables)
