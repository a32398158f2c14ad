from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from lidstone.engine.api import load_close
from lidstone.engine.basis.shift import BASE, BasisShift
from lidstone.engine.example.company import write_portfolios
from lidstone.engine.example.term import term
from lidstone.engine.products.protocol import Economy
from lidstone.engine.valuation.valuer import Valuer
from tests.folders import (
    COMPANY,
    HEADER,
    TABLE_T,
    TERM,
    failed,
    faults,
    flat_curve,
    value,
    write_close,
)
from tests.plain import term as plain

COMPONENTS = ["premiums", "claims", "expenses", "commissions"]

# From the README of the shared term close: lifelib's best estimate, and a plain loop's stresses.
PUBLISHED = {
    "best_estimate": (-215_146_132.07, 2_410_705_509.53),
    "mortality": (433_623_699.41, 754_158_812.11),
    "longevity": (0, 0),
    "expense": (38_026_694.07, 33_790_948.02),
    "lapse_up": (27_638_386.27, 19_278_911.42),
    "lapse_down": (11_833_365.88, 237_313_747.77),
    "lapse_mass": (144_237_681.67, 98_064_428.19),
    "catastrophe": (309_592_273.01, 303_034_264.44),
    "total": (644_355_523.84, 945_595_492.78),
}


def test_one_row_of_lifelib_typed_in(tmp_path):
    """Policy 313 of BasicTerm_ME, in its last year, in which lifelib does not discount."""
    settings = COMPANY + TERM.partition("lapse =")[0]
    settings += 'lapse = 0.02\nclaims_paid = "start"\n'
    settings += "expenses = { acquisition = 300, maintenance = 60, inflation = 0.01 }\n"
    folder = write_close(
        tmp_path,
        settings,
        policies=HEADER + "313,F,47,15,169,58,143000,324.12\n",
        mortality="age,q\n61,0.002674717767251354\n62,1\n",
        curve=flat_curve(0),
    )
    expected = [17069.18168773003, 20167.583433091575, 3172.8776116966305, 0]
    ours = value(folder).policies[COMPONENTS].iloc[0].tolist()
    assert ours == pytest.approx(expected, rel=1e-9)  # rounding


def test_every_row_matches_lifelib(shared):
    expected = pd.read_csv(shared / "closes/term/expected.csv", dtype={"policy_id": str})
    ours = value(shared / "closes/term").policies.set_index("policy_id").loc[expected.policy_id]
    gross = expected[COMPONENTS].sum(axis=1).to_numpy()
    assert len(ours) == 10_000
    for column in [*COMPONENTS, "best_estimate"]:
        assert (abs(ours[column].to_numpy() - expected[column]) <= 1e-9 * gross).all()


@pytest.mark.parametrize(("column", "close"), list(enumerate(["term", "term-eiopa"])))
def test_the_life_module_matches_the_published_figures(shared, column, close):
    results = value(shared / "closes" / close).results
    ours = dict(results.scr.life) | dict(results.technical_provisions)
    for name, figures in PUBLISHED.items():
        assert ours[name] == pytest.approx(figures[column], abs=0.006), name  # given to the cent
    assert failed(results) == []


rows = st.fixed_dictionaries(
    {
        "age_at_entry": st.integers(0, 80),
        "term_years": st.integers(1, 30),
        "duration_months": st.integers(-30, 200),
        "count": st.sampled_from([0, 1, 2.5, 70]),
        "sum_assured": st.integers(0, 10**6),
        "annual_premium": st.integers(0, 9000),
    }
)


@given(
    policies=st.lists(rows, min_size=1, max_size=3),
    lapse=st.lists(st.sampled_from([0, 0.03, 0.5, 0.8, 1]), min_size=1, max_size=3),
    rate=st.sampled_from([-0.01, 0, 0.04]),
    paid=st.sampled_from([("start", 0), ("middle", 0.5), ("end", 1)]),
    optional=st.sampled_from(
        [
            {},
            {"contract_boundary": 0},
            {"investment_expenses": 0.01},
            {"contract_boundary": 2.3, "investment_expenses": 0.01},
        ]
    ),
)
def test_the_kernel_matches_a_plain_loop_under_every_stress(
    tmp_path_factory, policies, lapse, rate, paid, optional
):
    table = pd.DataFrame(policies).assign(sex="F").rename_axis("policy_id").to_csv()
    folder = write_close(tmp_path_factory.mktemp("close"), policies=table, curve=flat_curve(rate))
    settings = {"lapse": lapse, "claims_paid": paid[0]} | optional
    settings |= {"mortality_factor": [0.6, 1.1], "commission": [0.9, 0.2, 0.0]}
    valuation = value(folder, *(f"portfolio.term.{key}={each}" for key, each in settings.items()))
    basis = settings | {"rate": rate, "claim_delay": paid[1], "inflation": 0.02}
    basis |= {"acquisition": 100, "maintenance": 24, "q": lambda a: 0.0001 * 1.08 ** (a - 10)}
    stresses = {
        "mortality": {"q_times": 1.15},
        "longevity": {"q_times": 0.8},
        "catastrophe": {"q_plus": 0.0015},
        "expense": {"cost_times": 1.1, "inflation_plus": 0.01},
        "lapse_up": {"lapse": lambda w: min(1.5 * w, 1)},
        "lapse_down": {"lapse": lambda w: w - min(0.5 * w, 0.2)},
    }

    by_month = valuation.cash_flows.groupby("month")["amount"].sum().to_numpy(copy=True)
    for row, ours in zip(policies, valuation.policies.to_dict("records"), strict=True):
        components, net = plain.value(row, basis)
        base = plain.best_estimate(row, basis)
        # The plain loop's 1 − (1 − q)^(1/12) keeps about 11 digits of a small q.
        close = {"abs": 1e-9 * sum(components)}
        assert [ours[name] for name in COMPONENTS] == pytest.approx(components, **close)
        assert ours["loss_lapse_mass"] == pytest.approx(0.4 * max(-base, 0), **close)
        for risk, stress in stresses.items():
            loss = max(plain.best_estimate(row, basis, **stress) - base, 0)
            assert ours[f"loss_{risk}"] == pytest.approx(loss, **close), risk
        by_month[list(net)] -= list(net.values())
    assert abs(by_month).max() <= 1e-9 * valuation.cash_flows["amount"].abs().max()


def test_a_life_below_the_table_is_refused_with_its_age_and_the_range(tmp_path):
    write_close(tmp_path, policies=HEADER + "X9,M,96,3,0,1,1000,0\n", mortality=TABLE_T)
    (fault,) = faults(tmp_path)
    assert all(part in fault for part in ("row 2", "policy X9", "aged 96", "ages 97 to 100"))


def test_only_the_ages_still_to_come_must_be_in_the_table(tmp_path):
    results = value(write_close(tmp_path, **_t(84)), "portfolio.term.lapse=0").results
    assert results.present_values.claims == pytest.approx(1000)  # all die, and nothing discounts


def _t(duration):
    row = f"X,M,90,30,{duration},1,1000,0\n"
    return {"policies": HEADER + row, "mortality": TABLE_T, "curve": flat_curve(0)}


def test_a_life_beyond_the_table_is_refused(tmp_path):
    assert "aged 101" in faults(write_close(tmp_path, **_t(132)))[0]


def test_a_table_that_does_not_close_must_reach_the_end_of_the_term(tmp_path):
    write_close(tmp_path, **_t(84) | {"mortality": TABLE_T.replace("100,1", "100,0.6")})
    assert "aged 101" in faults(tmp_path)[0]


def test_expired_rows_are_worth_nothing_and_are_reported(tmp_path):
    results = value(write_close(tmp_path, policies=HEADER + "X,M,40,1,12,1,1000,10\n")).results
    assert results.technical_provisions.best_estimate == 0
    assert [finding.subject for finding in results.findings] == ["term: expired policies"]


def test_capital_at_risk_is_the_cover_less_the_best_estimate(tmp_path):
    policies = value(write_close(tmp_path)).policies
    cover = np.array([200_000, 50_000, 0])  # the third has not started
    assert policies["capital_at_risk"].tolist() == list(cover - policies["best_estimate"])


@pytest.mark.parametrize("shift", [BASE, BasisShift(first_year_extra_mortality=0.01)])
def test_one_basis_alone_is_valued_as_it_is_beside_others(tmp_path, shift):
    write_portfolios(tmp_path, [term], 300, 1)
    close = load_close(tmp_path)
    portfolio = close.portfolios["term"]
    rows = portfolio.policies.with_columns(
        duration_months=portfolio.policies["duration_months"] - 20  # some have not begun
    )
    valuer = Valuer(portfolio.product, rows, Economy(close.market.curve))
    shift = replace(shift, expense_factor=1.1)
    alone, beside = valuer.value([shift]), valuer.value([shift, BASE])
    for line, values in beside.values.present_values.items():
        assert alone.values.present_values[line] == pytest.approx(values, rel=1e-12)  # rounding
    assert alone.values.best_estimates[0] == pytest.approx(
        beside.values.best_estimates[0], abs=1e-8
    )
    for one, other in zip(alone.outcome.cash_flows, beside.outcome.cash_flows, strict=True):
        assert one.amounts == pytest.approx(other.amounts, rel=1e-12)
