"""Small closes of traditional contracts."""

import pandas as pd

from tests.engine.products.savers import write
from tests.folders import failed, value

Q, RATE = 0.02, 0.03
LEVEL_MORTALITY = "age,q\n" + "".join(f"{age},{Q}\n" for age in range(120)) + "120,1\n"
MAKEHAM = {"alpha": 0.0005, "beta": 0.00002, "gamma": 0.1}
LIFE = {"sex": "M", "age_at_entry": 40, "duration_months": 0}
SPOUSE = {"sex_2": "F", "age_at_entry_2": 37}


def book(folder, rows, tables=(), **settings):
    """One portfolio, named p. Its mortality rises with age unless it names level.csv."""
    policies = [{"policy_id": f"P{n:03}", **LIFE, **row} for n, row in enumerate(rows)]
    settings = {
        "product": "traditional",
        "mortality": MAKEHAM,
        "expenses": {"maintenance": 0},
        **settings,
    }
    tables = {"level": LEVEL_MORTALITY, **dict(tables)}
    return write(folder, {"p": (settings, policies)}, RATE, tables, scenarios=None)


def valued(folder, rows, tables=(), **settings) -> pd.DataFrame:
    valuation = value(book(folder, rows, tables, **settings))
    assert failed(valuation.results) == []
    return valuation.policies
