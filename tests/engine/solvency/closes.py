"""Small closes with a [capital] section."""

from typing import get_args

import pandas as pd
import pytest

from lidstone.engine.products.external import _Life, _Market
from tests.engine.products import savers
from tests.engine.products.with_profit import funds
from tests.folders import COMPANY, TERM, write_close

CAPITAL = {
    "symmetric_adjustment": 0.02,
    "absolute_floor": 0,
    "risk_margin": "drivers",
    "operational": {"premiums": 0, "previous_premiums": 0, "unit_linked_expenses": 0},
    "tax": {"rate": 0, "net_assets": 0},
}
NAMED = {"issuer": "X", "credit_quality": 3}
CASH = {"asset_id": "C", "holder": "shareholders", "class": "cash", "market_value": 1e6, **NAMED}


def table(*rows):
    return pd.DataFrame(rows).to_csv(index=False)


def with_term(folder, *assets, more="", **tables):
    return with_capital(folder, more, TERM, assets=assets, **tables)


def fund(folder, own_funds, assets=funds.ASSETS, portfolios=funds.PORTFOLIOS, **changes):
    rows = [a | NAMED | {"issuer_kind": "corporate", "equity_type": "type_1"} for a in assets]
    settings = funds.FUND | {"surplus_fund_is_own_funds": own_funds} | changes
    return funds.write(folder, settings, rows, portfolios, capital=CAPITAL)


def supplied(stresses, name="x", years=40, **settings):
    """The section and the file of a portfolio that is worth a million in the base."""
    unaffected = [s for s in (*get_args(_Life), *get_args(_Market)) if s not in stresses]
    section = {"product": "external", "policies": f"{name}.csv", "supplies": "values"}
    section |= {"line_of_business": "other_life", "capital_at_risk": 0, "unaffected": unaffected}
    row = {"item_id": "A", "best_estimate": 1e6, "run_off_years": years, **stresses}
    return f"portfolio.{name} = {savers.toml(section | settings)}\n", table(row)


def with_capital(folder, *portfolios, assets=(), **tables):
    sections = f"capital = {savers.toml(CAPITAL)}\nassets.file = 'assets.csv'\n"
    return write_close(
        folder, COMPANY + sections + "".join(portfolios), assets=table(CASH, *assets), **tables
    )


def exactly(expected):
    return pytest.approx(expected, rel=1e-9, abs=1e-6)  # rounding, in amounts of up to a million
