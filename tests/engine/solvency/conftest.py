import pytest

from tests.engine.products import savers
from tests.engine.solvency.closes import CAPITAL, CASH, table
from tests.folders import value


@pytest.fixture
def linked(tmp_path):
    """A fund of 50,000 that is paid out in five years, at 2% interest and without deaths."""

    def call(*overrides, **changes):
        policy = {"policy_id": "A", "sex": "F", "age_at_entry": 40, "count": 1, "premium": 0}
        policy |= {
            "term_years": 8,
            "duration_months": 36,
            "payout_years": 1,
            "may_surrender": "surrender" in changes,
        }
        policy |= {"fund_value": 50_000, "equity_share": 0.5}
        held = {"equity_type": "type_1", "issuer_kind": "corporate", "credit_quality": 3}
        settings = {"product": "unit_linked", "premium_type": "single", "contract_boundary": 0}
        settings |= {"mortality_factor": 0, "death_factor": 1, "bond_fund_years": 6}
        settings |= {"fees": {}, "expenses": {"maintenance": 0}, "look_through": held}
        sections = {"capital": CAPITAL, "assets": {"file": "assets.csv"}, "scenarios": None}
        portfolios = {"p": (settings | changes, [policy])}
        folder = savers.write(tmp_path, portfolios, tables={"assets": table(CASH)}, **sections)
        return value(folder, *overrides).results

    return call
