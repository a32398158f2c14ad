import copy
import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.stats import chi2

from lidstone.engine.market.curves.curve import Curve
from lidstone.engine.products.multi_state.contracts.contract import Contract
from lidstone.engine.products.multi_state.contracts.linearised import gradient_reserve
from lidstone.engine.products.multi_state.contracts.settings import ContractSettings
from lidstone.engine.products.multi_state.contracts.solver import Solver
from tests.engine.products.multi_state.contracts import move, rich, write
from tests.folders import write_close
from tests.plain import multi_state as plain

CURVE = Curve(np.array([1.0, 3, 40]), np.array([-0.004, 0.02, 0.035]))
TIMES = pytest.mark.parametrize("key", ["intensity", "probability"])
SOLVER = 1e-6  # of amounts of about 1,000: the error of 8 steps a month is far below it


def solver(contract, curve=CURVE, steps=8):
    return Solver(Contract("c", ContractSettings.model_validate(contract), {}), curve, 0, steps)


def discount(years):
    return float(CURVE.discount(years))


@st.composite
def contracts(draw):
    states = [f"s{n}" for n in range(draw(st.integers(2, 5)))]
    key = draw(st.sampled_from(["intensity", "probability"]))
    pairs = [(a, b) for a in states for b in states if a != b]
    amounts = st.integers(-1000, 3000)
    transitions = [
        move(
            *pair,
            "none",
            {"a": draw(st.floats(0.001, 0.1)), "b": 1e-4, "c": 0.08},
            key,
            band=[draw(st.floats(0, 1)), draw(st.floats(1, 2))],
            lump_sum=draw(amounts),
        )
        for pair in draw(st.lists(st.sampled_from(pairs), min_size=1, max_size=7, unique=True))
    ]
    timing = st.sampled_from(["advance", "arrears"])
    payments = [
        {"state": s, "amount": draw(amounts), "per_year": 1, "timing": draw(timing)} for s in states
    ]
    return rich() | {
        "states": states,
        "initial_state": "s0",
        "transition": transitions,
        "payment": payments,
    }


@TIMES
def test_every_kind_of_payment_matches_the_plain_equations(key):
    ours = solver(rich(key))
    for solution, rate in ((ours.best_estimate, plain.best), (ours.worst_case(), plain.worst)):
        expected = list(plain.reserves(rich(key), discount, rate).values())
        assert solution.trace.due[0] == pytest.approx(expected, rel=1e-8)  # solve_ivp at its kinks


def test_a_constant_intensity_has_a_closed_form():
    contract = rich() | {
        "transition": [move("well", "dead", "mortality", 0.04, lump_sum=1000)],
        "payment": [{"state": "well", "amount": 30, "timing": "continuous"}],
    }
    force = 0.04 + math.log(1.03)
    expected = [70 * -math.expm1(-force * left) / force for left in range(8, 0, -1)]
    ours = solver(contract, Curve.flat(0.03))
    assert ours.by_age(ours.best_estimate)[:, 0] == pytest.approx(expected, rel=1e-12)


@given(contracts(), st.integers(0, 1000))
@pytest.mark.slow
def test_no_scenario_within_the_bands_exceeds_the_worst_case(contract, seed):
    ours, random = solver(contract), np.random.default_rng(seed)
    (_, lower, upper), worst = ours.bands, ours.worst_case().trace
    shares = random.random((len(lower), 1, lower.shape[2]))
    nearly_worst = np.where(shares < 0.02, 1 - worst.upper[:, None], worst.upper[:, None])
    for share in (shares, shares.round(), shares[:1].round(), nearly_worst):
        other = ours.on(lower + share * (upper - lower)).trace
        assert (other.due <= worst.due + SOLVER).all()  # in every state, at every age


@given(contracts())
def test_the_methods_are_ordered(contract):
    ours = solver(contract)
    best, signed = ours.best_estimate.reserve, ours.sum_at_risk().reserve
    assert ours.worst_case().reserve + SOLVER >= signed >= best - SOLVER


@given(contracts())
def test_bands_of_width_zero_give_the_best_estimate(contract):
    for transition in contract["transition"]:
        transition["band"] = [1, 1]
    ours = solver(contract)
    reserves = [ours.worst_case().reserve, ours.sum_at_risk().reserve, gradient_reserve(ours)]
    assert reserves == pytest.approx([ours.best_estimate.reserve] * 3, abs=1e-9)


@given(contracts() | st.sampled_from([rich(), rich("probability")]), st.integers(0, 1000))
def test_the_gradient_matches_finite_differences(contract, seed):
    ours = solver(contract)
    best, year = ours.bands.best, ours.grid.steps_per_year
    shift = np.random.default_rng(seed).normal(size=(8, 1, best.shape[2])).repeat(year, axis=0)
    up, down = (ours.on(best + h * shift).reserve for h in (1e-6, -1e-6))
    terms = ours.gradient * shift
    # The trapezoid rule errs by (step × intensity)² / 12 of the terms.
    assert terms.sum() == pytest.approx((up - down) / 2e-6, abs=1e-5 * np.abs(terms).sum() + 1e-4)


@TIMES
def test_the_gradient_method_is_the_worst_case_of_narrow_bands(key):
    contract = rich(key)
    for transition in contract["transition"]:
        transition["band"] = [0.9998, 1.0001]
    ours = solver(contract)
    best = ours.best_estimate.reserve
    assert gradient_reserve(ours) - best == pytest.approx(
        ours.worst_case().reserve - best, rel=1e-3
    )


@pytest.mark.parametrize("method", ["best_estimate", "worst_case", "sum_at_risk"])
def test_halving_the_step_shows_the_fourth_order(method):
    contract = rich()
    contract["transition"][0]["intensity"]["scale"] = 60  # errors well above rounding
    contract["transition"][1]["intensity"]["scale"] = 4

    def reserve(steps):
        solution = getattr(solver(contract | {"steps_per_month": steps}), method)
        return (solution() if callable(solution) else solution).reserve

    errors = np.abs([reserve(steps) - reserve(64) for steps in (1, 2, 4)])
    assert np.log2(errors[:-1] / errors[1:]) == pytest.approx([4, 4], abs=0.5)


@TIMES
def test_the_scheffe_interval_from_plain_differences(lidstone, tmp_path, key):
    shared_by = {"a": [0, 3], "b": [1], "c": [0], "scale": [5]}
    steps = {"a": 1e-5, "b": 1e-3, "c": 1e-5, "scale": 1e-3}
    contract = rich(key)
    labels = [f"{t['from']} to {t['to']}" for t in contract["transition"]]

    def moved(name, by):
        other = copy.deepcopy(contract)
        for k in shared_by[name]:
            rate = other["transition"][k][key]
            rate[name] = rate.get(name, 1) + by
        return plain.reserves(other, lambda t: 1.03**-t)["well"]

    gradient = np.array([(moved(n, h) - moved(n, -h)) / (2 * h) for n, h in steps.items()])
    deviations = np.array([0.0005, 0.2, 0.002, 0.1])
    covariance = np.outer(deviations, deviations) * (0.3 + 0.7 * np.eye(4))
    uncertainty = {
        "level": 0.9,
        "parameters": [
            {"key": n, "transitions": [labels[k] for k in ks]} for n, ks in shared_by.items()
        ],
        "covariance": covariance.tolist(),
    }
    shown = lidstone(
        "reserve", write(tmp_path, contract | {"uncertainty": uncertainty}), "--json"
    ).json
    half = math.sqrt(chi2.ppf(0.9, 4) * gradient @ covariance @ gradient)
    assert shown["scheffe"]["gradient"] == pytest.approx(gradient, rel=1e-4)  # trapezoid rule
    assert shown["scheffe"]["upper"] - shown["best_estimate"] == pytest.approx(half, rel=1e-4)


def test_a_premium_at_the_flat_rate_and_reserves_on_the_closes_curve(lidstone, tmp_path):
    contract = rich()
    contract["payment"][1]["amount"] = "equivalence"
    close = write_close(tmp_path / "close", curve="maturity,rate\n150,0.01\n")
    shown = lidstone("reserve", write(tmp_path, contract), "--close", close, "--json").json
    contract["payment"][1]["amount"] = -shown["premium"]
    assert plain.reserves(contract, lambda t: 1.03**-t)["well"] == pytest.approx(0, abs=SOLVER)
    assert shown["best_estimate"] == pytest.approx(
        plain.reserves(contract, lambda t: 1.01**-t)["well"]
    )


def test_tables_give_intensities_and_bands(lidstone, tmp_path):
    for name, column, rate in (
        ("q", "q", 0.2),
        ("low", "intensity", 0.1),
        ("high", "intensity", 1.5),
    ):
        rows = "".join(f"{age},{rate}\n" for age in range(50, 58))
        (tmp_path / f"{name}.csv").write_text(f"age,{column}\n{rows}")
    band = {"lower": "low.csv", "upper": "high.csv"}
    death = move("well", "dead", "mortality", "q.csv", band=band, lump_sum=1)
    contract = rich() | {"transition": [death], "payment": None, "interest": 0.0}
    shown = lidstone("reserve", write(tmp_path, contract), "--json").json
    assert shown["best_estimate"] == pytest.approx(1 - 0.8**8, rel=1e-9)
    assert shown["worst_case"] == pytest.approx(1 - math.exp(-12), rel=1e-9)
    assert shown["band_edges"]["reserves"]["longevity"] == pytest.approx(
        1 - math.exp(-0.8), rel=1e-9
    )
