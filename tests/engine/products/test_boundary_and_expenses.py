"""The contract boundary (Art. 18) and expenses (Art. 31), against plain implementations.

Term assurance, universal life and unit-linked savings have theirs in their own comparisons.
"""

import numpy as np
import pytest

from lidstone.engine.api import load_close
from lidstone.engine.close.plan import base_economy
from tests.engine.products.annuities import TODAY, every_kind, plain_basis, write_annuities
from tests.engine.products.multi_state import contracts
from tests.engine.products.multi_state import test_portfolio as multi_state
from tests.engine.products.savers import plain_scenarios, q
from tests.engine.products.with_profit import funds
from tests.folders import COMPANY, failed, faults, value, write_close
from tests.plain import annuity as plain_annuity
from tests.plain import fund as plain_fund
from tests.plain import multi_state as plain_multi_state


@pytest.mark.parametrize(("years", "leave_in_payout"), [(0, True), (1, False)])
def test_annuities_with_a_boundary_and_both_kinds_of_cost(tmp_path, years, leave_in_payout):
    records = every_kind()[years::7]
    settings = (
        f"contract_boundary={years}",
        "investment_expenses=0.002",
        "expenses={maintenance=60, inflation=0.02}",
        f"leave_in_payout={str(leave_in_payout).lower()}",
    )
    valued = value(
        write_annuities(tmp_path, records), *(f"portfolio.annuity.{s}" for s in settings)
    )
    assert failed(valued.results) == []
    changes = {"boundary_month": 12 * years, "leave_in_payout": leave_in_payout}
    changes |= {"investment_expenses": 0.002, "maintenance": 60, "inflation": 0.02}
    for policy, ours in zip(records, valued.policies.itertuples(), strict=True):
        base, stressed = (
            plain_annuity.value(policy, plain_basis(policy, **changes), TODAY, stress)
            for stress in ({}, {"expense_factor": 1.1, "extra_inflation": 0.01})
        )
        rounding = 1e-10 * sum(map(abs, base["present_values"].values()))
        expected = base["provision"], base["present_values"]["expenses"], stressed["provision"]
        found = ours.best_estimate, ours.expenses_operating, ours.best_estimate + ours.loss_expense
        assert found == pytest.approx(expected, abs=rounding), policy


@pytest.mark.parametrize("years", [0, 2.5])
def test_endowments_become_paid_up_at_the_boundary(tmp_path, years):
    book = (funds.ENDOWMENTS | {"contract_boundary": years}, funds.policies(14, 1))
    fund = funds.FUND | {"investment_expenses": 0}
    folder = funds.write(tmp_path, fund, portfolios={"p": book})
    discount = (1.02 ** -np.arange(60.0)).tolist()
    scenarios = plain_scenarios(base_economy(load_close(folder))[0])
    runs = [plain_fund.project([book], funds.ASSETS, fund, q, s, discount) for s in scenarios]
    valued = value(folder)
    assert failed(valued.results) == []
    assert valued.policies["premiums"].any() == (years > 0)
    for ours in valued.policies.itertuples():
        guaranteed, bonuses = np.mean([run["by_policy"][ours.policy_id] for run in runs], axis=0)
        expected = pytest.approx((guaranteed + bonuses, bonuses), abs=1e-6)  # 2e-12 of the fund
        assert (ours.best_estimate, ours.discretionary) == expected


def risk_cover(contract):
    lapse = contract["transition"][-1]
    del contract["payment"][2:4], lapse["lump_sum"], lapse["deferred_years"]


@pytest.mark.parametrize("key", ["intensity", "probability"])
def test_multi_state_cover_ends_at_the_boundary_and_claims_run_on(tmp_path, key):
    folder = multi_state.folder_of(tmp_path, key, change=risk_cover)
    valued = value(folder, "portfolio.p.contract_boundary=2")
    assert failed(valued.results) == []
    for row, ours in zip(multi_state.rows_for(key), valued.policies.itertuples(), strict=True):
        _, now, entry, end, state, count, pension, premium, cover = row
        risk_cover(contract := contracts.rich(key) | {"entry_age": entry, "end_age": end})
        contract["payment"][0]["amount"], contract["payment"][1]["amount"] = pension, -0.9 * premium
        contract["transition"][3]["lump_sum"] = cover
        # Premiums end at 56, so the oldest has paid for all its cover.
        boundary = 24 if now + 24 < 12 * 56 else np.inf
        reserves = plain_multi_state.reserves(
            contract, lambda t: 1.03**-t, now=now, cost=lambda t: 36 * 1.02**t, boundary=boundary
        )
        solver = 1e-6 * (ours.claims + ours.premiums)
        assert ours.best_estimate == pytest.approx(count * reserves[state], abs=solver)


def test_a_boundary_does_not_void_a_multi_state_contracts_savings(tmp_path):
    (fault,) = faults(multi_state.folder_of(tmp_path), "portfolio.p.contract_boundary=2")
    assert "contract_boundary: would end the policies in 'well' without value" in fault


def test_multi_state_investment_expenses_fall_on_positive_provisions_only(tmp_path):
    """A tenth dies each year. Two premiums of 100 are to come, and then 150 or 300."""
    contract = {
        "name": "Pure endowment",
        "states": ["alive", "dead"],
        "initial_state": "alive",
        "entry_age": 50,
        "end_age": 52,
        "transition": [contracts.move("alive", "dead", "mortality", 0.1, "probability")],
        "payment": [
            {"state": "alive", "amount": -100, "per_year": 1, "timing": "advance"},
            {"state": "alive", "amount": 1, "timing": "at_end", "column": "due"},
        ],
    }
    contracts.write(tmp_path / "terms", contract)
    policies = "policy_id,age,state,due\nA,50,alive,150\nB,50,alive,300\n"
    write_close(tmp_path, COMPANY + multi_state.SETTINGS, policies=policies)
    settings = "commission=0", "expenses={maintenance=0}", "investment_expenses=0.01"
    valued = value(tmp_path, *(f"portfolio.p.{each}" for each in settings))
    second_year = np.array([150, 300]) * 0.81 / 1.03**2 - 90 / 1.03
    expected = 0.01 * (second_year + np.array([0, second_year[1] - 100]))
    assert valued.policies["best_estimate"].tolist() == pytest.approx(second_year - 100 + expected)
    assert valued.policies["loss_expense"].tolist() == pytest.approx(0.1 * expected)
    assert failed(valued.results) == []


def test_monthly_investment_expenses_follow_the_reserve_of_each_month(tmp_path):
    valued = value(multi_state.folder_of(tmp_path, rows=multi_state.ROWS[2:]))
    flows = valued.cash_flows.groupby("month")["present_value"].sum().to_numpy()
    expected = 0.01 / 12 * np.maximum(flows[::-1].cumsum(), 0).sum()
    charged = value(tmp_path, "portfolio.p.investment_expenses=0.01")
    assert charged.policies["expenses_investment"].sum() == pytest.approx(expected, rel=1e-12)
    assert failed(charged.results) == []
