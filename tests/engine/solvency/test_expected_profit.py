"""The expected profit in future premiums (EPIFP) and in future fees, by Art. 260."""

import pytest

from tests.engine.products import savers
from tests.engine.solvency.closes import CAPITAL, CASH, exactly, table
from tests.folders import value


@pytest.mark.parametrize(("rules", "losses_count"), [("2016", False), ("2027", True)])
def test_loss_making_groups_lower_the_epifp_from_2027(tmp_path, rules, losses_count):
    """Each policy has one month left, no deaths, and a cost of 100 in that month."""

    def term(monthly_premium):
        policy = {"policy_id": "A", "sex": "F", "age_at_entry": 40, "count": 1, "term_years": 1}
        policy |= {"duration_months": 11, "sum_assured": 1, "annual_premium": 12 * monthly_premium}
        costs = {"maintenance": 1200}
        return {"product": "term", "mortality_factor": 0, "lapse": 0, "expenses": costs}, [policy]

    sections = {"capital": CAPITAL, "assets": {"file": "assets.csv"}, "scenarios": None}
    portfolios = {"gains": term(170), "loses": term(80)}
    folder = savers.write(tmp_path, portfolios, tables={"assets": table(CASH)}, **sections)
    funds = value(folder, f"rules={rules}").results.own_funds
    assert funds.expected_profit_in_future_premiums == exactly(50 if losses_count else 70)


def test_the_profit_in_fund_fees_is_reported_from_2027(linked):
    """Without the fee of 1% a year, the whole fund of 50,000 would be paid in five years."""
    before, after = (linked(f"rules={r}", fees={"on_fund": 0.01}) for r in ("2016", "2027"))
    assert before.own_funds.expected_profit_in_future_fees is None
    assert after.own_funds.expected_profit_in_future_fees == exactly(50_000 * (1 - 0.99**5))
