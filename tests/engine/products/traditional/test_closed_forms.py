"""With level rates, each value is a geometric series."""

from io import StringIO

import numpy as np
import pandas as pd
import pytest

from tests.engine.products.savers import write
from tests.engine.products.traditional.books import MAKEHAM, RATE, SPOUSE, Q, valued
from tests.folders import POLICIES, value

V, P = (1 + RATE) ** (-1 / 12), (1 - Q) ** (1 / 12)
STAYS, GOES_ON = 0.9 ** (1 / 12), 0.95 ** (1 / 12)  # at a lapse rate of 10%, and 5% paid-up
LEVEL = {"mortality": "level.csv", "claims_paid": "end"}
SAVER = {"term_years": 10, "maturity_sum": 12_000, "annual_premium": 1200}


def series(ratio, terms):
    return (1 - ratio**terms) / (1 - ratio)


def exactly(figure):
    return pytest.approx(figure, rel=1e-11)  # rounding in some hundred months


def test_surrenders_follow_the_scale_and_each_claim_has_its_cost(tmp_path):
    scale = {"share": 0.4, "of": "maturity_sum"}
    costs = {"maintenance": 24, "per_claim": 50, "on_premium": 0.03, "acquisition": 70}
    (ours,) = valued(
        tmp_path, [SAVER], **LEVEL, lapse=0.1, surrender_scale=scale, expenses=costs
    ).itertuples()
    monthly = V * P * STAYS
    leaving, maturing = V * P * (1 - STAYS) * series(monthly, 119), monthly**120 / STAYS
    assert ours.premiums == exactly(100 * series(monthly, 120))
    assert ours.claims_surrender == exactly(4800 * leaving)
    assert ours.claims_maturity == exactly(12_000 * maturing)
    assert ours.expenses == exactly(70 + (2 + 3) * series(monthly, 120) + 50 * (leaving + maturing))


def test_paid_up_policies_keep_their_share_and_their_costs(tmp_path):
    (ours,) = valued(
        tmp_path,
        [SAVER],
        **LEVEL,
        paid_up=0.05,
        paid_up_scale={"share": 0.3},
        expenses={"maintenance": 24},
    ).itertuples()
    still_paying = GOES_ON**119
    assert ours.premiums == exactly(100 * series(V * P * GOES_ON, 120))
    assert ours.claims == exactly(
        12_000 * (V * P) ** 120 * (still_paying + 0.3 * (1 - still_paying))
    )
    assert ours.expenses == exactly(2 * series(V * P, 120))


def test_commission_is_clawed_back_from_early_leavers(tmp_path):
    cover = {"term_years": 10, "sum_assured": 1000, "annual_premium": 1200}
    settings = {"lapse": 0.1, "initial_commission": 0.5, "clawback_months": 24, "commission": 0.02}
    new, old = valued(
        tmp_path, [cover, cover | {"duration_months": 6}], **LEVEL, **settings
    ).itertuples()
    month, monthly = np.arange(1, 24), V * P * STAYS
    returned = 600 * (1 - month / 24) * monthly**month * (1 / STAYS - 1)
    assert new.commissions == exactly(600 + 0.02 * new.premiums - returned.sum())
    assert old.surrender_value == 0
    assert old.loss_lapse_mass == exactly(0.4 * (-600 * 18 / 24 - old.best_estimate))


def test_the_tariff_gives_the_surrender_value_and_the_paid_up_sum_of_today(tmp_path):
    row = SAVER | {"duration_months": 48, "technical_rate": 0.01}
    tariff = {"mortality": "level.csv", "premium_loading": 0.1}
    (ours,) = valued(
        tmp_path, [row], **LEVEL, tariff=tariff, surrender_penalty=0.2, expenses={"maintenance": 24}
    ).itertuples()
    on_tariff = P * 1.01 ** (-1 / 12)
    benefits = 12_000 * on_tariff**72
    reserve = benefits - 90 * series(on_tariff, 72)
    paid_up = reserve / benefits * 12_000 * (V * P) ** 72 + 2 * series(V * P, 72)
    assert ours.surrender_value == exactly(0.8 * reserve)
    assert paid_up > 0.8 * reserve
    assert ours.surrender_strain == exactly(paid_up - ours.best_estimate)
    assert ours.profit_in_premiums == exactly(paid_up - ours.best_estimate)


DEFERRED = {"annual_annuity": 900, "deferred_years": 12, "guarantee_years": 5, "escalation": 0.02}
EVERY_KIND = [
    {"sum_assured": 50_000, "premium_years": 25, "sum_indexation": 0.01},
    SPOUSE | {"status": "last_survivor", "sum_assured": 90_000, "premiums_per_year": 4},
    SPOUSE | {"status": "first_death", "sum_assured": 9000, "maturity_sum": 9000, "term_years": 20},
    {"death_benefit": "income", "sum_assured": 900, "term_years": 20, "premium_years": 4},
    {
        "death_benefit": "loan",
        "sum_assured": 9e5,
        "loan_rate": 0.04,
        "term_years": 30,
        "premium_years": 4,
    },
    DEFERRED | {"death_benefit": "premiums", "timing": "arrears", "payments_per_year": 2},
    DEFERRED | SPOUSE | {"status": "reversionary", "dependant_share": 0.6},
    DEFERRED | SPOUSE | {"status": "reversionary", "dependant_share": 0.6, "overlap": "yes"},
    SPOUSE | {"status": "dependant_only", "annual_annuity": 9000, "premium_years": 10},
]


@pytest.mark.parametrize(
    "conventions", [{}, {"fractional_ages": "uniform", "claims_paid": "anniversary"}]
)
def test_no_option_changes_the_value_if_it_is_priced_on_the_realistic_basis(tmp_path, conventions):
    """Cantelli's theorem. The premiums are so low that no reserve is negative."""
    rows = [row | {"annual_premium": 60, "duration_months": 31} for row in EVERY_KIND]
    tariff = {"mortality": MAKEHAM, "premium_loading": 0}
    options = {"tariff": tariff, "terms": {"technical_rate": RATE}, "lapse": 0.1, "paid_up": 0.05}
    plain = valued(tmp_path / "plain", rows, **conventions)
    ours = valued(tmp_path / "options", rows, **conventions, **options, contract_boundary=1.2)
    assert (ours.claims_surrender > 0.01 * ours.claims).all()
    assert (ours.premiums < plain.premiums).all()
    assert ours.surrender_value.tolist() == exactly(plain.best_estimate.tolist())
    # At the boundary, a policy that has lost a life and still pays gets the couple's paid-up share.
    kept = np.array([row.get("status") not in ("last_survivor", "reversionary") for row in rows])
    assert ours.best_estimate[kept].tolist() == exactly(plain.best_estimate[kept].tolist())
    unbounded = valued(tmp_path / "unbounded", rows, **conventions, **options)
    assert unbounded.best_estimate.tolist() == exactly(plain.best_estimate.tolist())


def test_cover_without_a_paid_up_right_ends_with_the_last_premium_within_the_boundary(tmp_path):
    row = {"term_years": 20, "sum_assured": 1000, "annual_premium": 12, "premiums_per_year": 1}
    (ours,) = valued(
        tmp_path, [row | {"duration_months": 9}], **LEVEL, contract_boundary=1
    ).itertuples()
    assert ours.premiums == exactly(12 * (V * P) ** 3)
    assert ours.claims == exactly(1000 * (1 - P) * V * series(V * P, 15))


def test_the_capital_at_risk_has_all_that_a_death_would_leave_owing(tmp_path):
    rows = [
        {"death_benefit": "income", "sum_assured": 100, "term_years": 5, "duration_months": 12},
        {"annual_annuity": 1200, "guarantee_months": 120, "term_years": 10, "duration_months": 24},
        SPOUSE | {"status": "dependant_only", "annual_annuity": 1200, "term_years": 10},
        {"death_benefit": "premiums", "maturity_sum": 1, "annual_premium": 120, "term_years": 5}
        | {"duration_months": 30},
    ]
    ours = valued(tmp_path, rows, **LEVEL)
    owed = [100 * V * series(V, 48), 100 * series(V, 96), 100 * series(V * P, 120), 310]
    assert (ours.capital_at_risk + ours.best_estimate).tolist() == exactly(owed)


def test_revision_raises_the_annuities_alone(tmp_path):
    row = {"annual_annuity": 1200, "sum_assured": 5000}
    (ours,) = valued(tmp_path, [row], exposed_to_revision=True).itertuples()
    assert ours.loss_revision == exactly(0.03 * ours.claims_annuity)


def test_level_term_is_valued_as_by_the_product_term_which_lifelib_confirms(tmp_path):
    rows = pd.read_csv(StringIO(POLICIES)).to_dict("records")
    settings = {
        "lapse": [0.1, 0.05],
        "commission": [0.9, 0.1],
        "mortality_factor": [0.6, 3.0],
        "investment_expenses": 0.01,
        "expenses": {"acquisition": 100, "maintenance": 24, "inflation": 0.02},
    }
    both = {name: ({"product": name, **settings}, rows) for name in ("term", "traditional")}
    valuation = value(write(tmp_path, both, scenarios=None))
    term, ours = (each for _, each in valuation.policies.groupby("portfolio", observed=True))
    shared = [name for name in term.select_dtypes(float) if term[name].notna().all()]
    assert {"loss_catastrophe", "loss_lapse_down", "expenses_investment"} <= set(shared)
    for name in shared:
        assert ours[name].tolist() == pytest.approx(term[name].tolist(), abs=1e-8), name
