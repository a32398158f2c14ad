"""An endowment's figures of today, against its reserve in closed form."""

import pytest

from tests.engine.products.savers import q
from tests.engine.products.with_profit import funds
from tests.folders import value

# Two of its ten years are left, and today's premium has been paid.
POLICY = {
    "policy_id": "A",
    "sex": "M",
    "age_at_entry": 40,
    "term_years": 10,
    "duration_months": 96,
    "count": 2,
    "sum_assured": 10_000,
    "premium": 900,
    "premium_years": 10,
    "technical_rate": 0.02,
    "bonus": 500,
    "reserve": 8000,
}
DIES = q("M", 48)
ASSURANCE = DIES / 1.02 + (1 - DIES) / 1.02**2
RESERVE = 10_000 * ASSURANCE - 0.94 * 900 * (1 - DIES) / 1.02


def valued(folder, **changes):
    portfolios = {"p": (funds.ENDOWMENTS, [POLICY | changes])}
    fund = funds.FUND | {"policyholder_share": 0, "surplus_fund": 0, "dynamic_lapse": None}
    fund |= {"declared_rate": 0, "investment_expenses": 0}
    return value(funds.write(folder, fund, portfolios=portfolios, scenarios=None)).policies.iloc[0]


def test_the_surrender_value_and_the_capital_at_risk_include_the_bonuses(tmp_path):
    ours = valued(tmp_path)
    assert ours["surrender_value"] == pytest.approx(2 * (1 - 0.15 * 0.2) * (RESERVE + 500))
    assert ours["capital_at_risk"] == pytest.approx(2 * 10_500 - ours["best_estimate"])


def test_the_profit_in_premiums_is_the_gap_to_the_paid_up_policy(tmp_path):
    """Without bonuses or investment expenses, the fund adds nothing to either value."""
    paying, paid_up = valued(tmp_path), valued(tmp_path, premium=0, sum_assured=RESERVE / ASSURANCE)
    gap = paid_up["best_estimate"] - paying["best_estimate"]
    assert paying["profit_in_premiums"] == pytest.approx(gap)
