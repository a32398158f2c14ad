"""The example's plan for the ORSA."""

import numpy as np

from .term import term

FILE = "new_term.csv"
_SETTINGS = """
[orsa]  # for lidstone study orsa; a close does not use it
years = 5
renewals = true
dividends = {dividends}
debt_interest = 0.045
returns = {{ equity = 0.03, property = 0.02, spreads_earned = 0.6 }}
reinvestment = {{ corporate_bonds = 0.4, equity = 0.1 }}
new_business = [{{ portfolio = "term", policies = "{file}", volumes = [1, 1.1], received = 0 }}]

[[orsa.path]]
name = "Markets fall in year 2"
year = 2
equity = -0.3
spreads = 0.01
rates = -0.005
set = ["orsa.dividends=0"]
"""


def plan(policies: int, random: np.random.Generator) -> tuple[str, str]:
    """Return the section of close.toml, and the text of the file of a year's new policies."""
    written = term(max(policies // 100, 2), random).tables["term.csv"].assign(duration_months=0)
    settings = _SETTINGS.format(dividends=40 * policies, file=FILE)
    return settings, written.to_csv(index=False, lineterminator="\n")
