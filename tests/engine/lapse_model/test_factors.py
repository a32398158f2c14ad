from dataclasses import replace

import numpy as np
import pytest
from scipy import special, stats

from lidstone.engine.lapse_model import estimation, long_term, mass_transfer, real_world
from lidstone.engine.lapse_model.regression import robust_fit
from lidstone.engine.lapse_model.settings import (
    Experience,
    History,
    LapseData,
    LapseModelSettings,
    RealWorld,
)
from lidstone.engine.market.curves.curve import Curve
from tests.plain import lapse as plain

TRUE = np.array([-1.0, -0.8, 0.4, 60.0])  # on 1, (1 + equity)², ln(10 years), (3 months)²
CURVE = Curve(np.array([30.0]), np.array([0.03]))


def simulated(rows, noise, outliers=0.0, seed=1):
    random = np.random.default_rng(seed)
    drivers = {
        "equity_return": random.lognormal(0.05, 0.2, rows) - 1,
        "rate_10y": random.uniform(0.005, 0.07, rows),
        "rate_3m": random.uniform(0.001, 0.08, rows),
    }
    equity, long, short = drivers.values()
    x = np.column_stack([np.ones(rows), (1 + equity) ** 2, np.log(long), short**2])
    y = x @ TRUE + noise * random.standard_normal(rows)
    y[np.argsort(short)[: round(outliers * rows)]] += 2  # a run on the company, when rates were low
    rates = special.expit(y)
    return History(np.arange(rows), 1, np.ones(rows, bool), rates, rates, drivers), x, y


@pytest.mark.parametrize("outliers", [0, 0.1])
def test_known_coefficients_come_back_where_least_squares_fails(outliers):
    _, x, y = simulated(400, 0.1, outliers)
    errors = 0.1 * np.sqrt(np.diag(np.linalg.inv(x.T @ x)))  # of least squares, without outliers
    assert (np.abs(robust_fit(x, y).coefficients - TRUE) < 3.5 * errors).all()
    misses = np.abs(np.linalg.lstsq(x, y)[0] - TRUE) / errors
    assert (misses.max() > 20) == bool(outliers)


def test_all_128_candidates_match_the_plain_implementation():
    history, _, _ = simulated(60, 0.2, 0.1)
    found = list(mass_transfer.candidates(history, history.drivers))
    expected = plain.candidates(history.rates, *history.drivers.values())
    assert len(found) == len(expected) == 128
    for each in found:
        coefficients, r_squared = expected[each.link, *each.transforms.values()]
        # Ours stops at steps of 1e-9, and near-constant columns magnify that.
        assert each.coefficients == pytest.approx(coefficients, rel=1e-5, abs=1e-6)
        assert each.r_squared == pytest.approx(r_squared, abs=1e-7)


@pytest.mark.parametrize(
    ("kept", "count"), [((), 2), (("rate_3m",), 8), (("equity_return", "rate_10y"), 32)]
)
def test_fewer_drivers_give_fewer_candidates(kept, count):
    history, _, _ = simulated(30, 0.2)
    fewer = replace(history, drivers={name: history.drivers[name] for name in kept})
    assert len(list(mass_transfer.candidates(fewer, history.drivers))) == count


def test_the_error_out_of_sample_is_that_of_a_refit_without_the_period():
    history, x, y = simulated(24, 0.2)
    history, weights = replace(history, period=np.arange(24) // 2), robust_fit(x, y).weights
    foreseen = []
    for row, period in enumerate(history.period):
        rest = history.period != period
        foreseen.append(x[row] @ plain.weighted_least_squares(x[rest], y[rest], weights[rest]))
    (found,) = (
        each
        for each in mass_transfer.candidates(history, history.drivers)
        if (each.link, *each.transforms.values()) == ("logit", "square", "log", "square")
    )
    expected = np.sqrt(np.mean((special.expit(foreseen) - history.rates) ** 2))
    assert found.out_of_sample == pytest.approx(expected, rel=1e-9)  # rounding


def test_the_true_form_is_chosen_and_its_quantile_is_the_closed_form():
    history, _, _ = simulated(500, 0.01)
    future = {
        name: np.full(100_000, at)
        for name, at in zip(history.drivers, (0.1, 0.03, 0.02), strict=True)
    }
    normal = special.ndtri((np.arange(100_000) + 0.5) / 100_000)
    model, _ = mass_transfer.mass_transfer(history, future, normal, LapseModelSettings())
    chosen = model.candidates[model.chosen]
    assert (chosen.link, *chosen.transforms.values()) == ("logit", "square", "log", "square")
    expected = special.expit(TRUE @ [1, 1.21, np.log(0.03), 0.0004] + 2.5758 * 0.01)
    assert model.corners[0].upper == pytest.approx(expected, rel=0.005)  # 4 errors of the fit
    assert model.corners[model.used].bounds == ("high", "high")


def test_a_candidate_with_odd_residuals_gives_way_to_the_next():
    history, _, _ = simulated(40, 0.3)
    arguments = (history, history.drivers, np.zeros(40))
    ranked = mass_transfer.mass_transfer(*arguments, LapseModelSettings(normality=0.0))[
        0
    ].candidates
    strict = LapseModelSettings.model_construct(normality=ranked[0].normality + 1e-9)
    chosen = mass_transfer.mass_transfer(*arguments, strict)[0].chosen
    assert chosen == next(
        n for n, each in enumerate(ranked) if each.normality > ranked[0].normality
    )


def test_the_intervals_hold_the_true_parameters_199_times_in_200():
    random, misses = np.random.default_rng(1), np.zeros(2)
    for _ in range(2_000):
        both = mass_transfer.normal_intervals(random.normal(1, 2, 15))
        misses += [
            not each["low"] <= true <= each["high"] for each, true in zip(both, (1, 2), strict=True)
        ]
    assert ((misses >= 2) & (misses <= 21)).all()  # 10 are due; the binomial law's 99.9% range


def test_the_beta_fit_finds_its_parameters_with_the_right_spread():
    random = np.random.default_rng(1)
    fits = [long_term.beta_intervals(random.beta(2, 40, 300)) for _ in range(200)]
    for place, true in enumerate((2, 40)):
        logs = np.log([each[place]["estimate"] for each in fits])
        stated = np.mean([np.log(each[place]["high"] / each[place]["estimate"]) for each in fits])
        assert logs.mean() == pytest.approx(np.log(true), abs=0.03)  # 3 errors, and a bias of 1/n
        assert stated == pytest.approx(2.807 * logs.std(), rel=0.15)  # 3 errors of a deviation


@pytest.mark.parametrize("current", [None, 0.05])
def test_next_years_assumption_matches_the_plain_implementation(current):
    past, rates, z = np.array([0.03, 0.01, 0.02, 0.04]), np.array([0.02, 0.05, 0.3]), 0.015
    expected = [plain.long_term_rate(past, rate, z, current) for rate in rates]
    assert long_term.next_assumption(past, rates, z, current) == pytest.approx(expected, rel=1e-12)


def test_z_is_the_shifted_and_truncated_beta_weighted_by_alpha():
    others = np.random.default_rng(1).beta(3, 50, 200) + 0.02
    rates, own = np.append(np.full(5, 0.05), others), np.arange(205) < 5
    history = History(np.arange(205) % 5, 1, own, rates, rates, {})
    given, settings = (
        Experience(history="-", adjustment=0.01),
        LapseModelSettings(expert_weight=0.25),
    )
    found, multiples = long_term.long_term(history, given, np.full(200_000, 0.05), 1, settings)
    assert (found.assumption, found.shift) == pytest.approx((0.06, 0.05 - others.min()))
    for level, z in (
        (0.005, 0),
        (0.9, stats.beta.ppf(0.9, *found.unadjusted[0].parameters) - found.shift),
    ):
        expected = plain.long_term_rate([0.05] * 5, 0.05, plain.adjusted_z(z, 0.25, 0.01)) / 0.06
        assert np.quantile(multiples, level) == pytest.approx(expected, rel=0.005)  # Monte Carlo


def test_the_real_world_model_has_its_stated_moments():
    found = real_world.simulate(RealWorld(), CURVE, 400_000, np.random.default_rng(1))
    equity, long, short = found.values()
    # Each to about three standard errors of 400,000 draws.
    assert [each.mean() for each in found.values()] == pytest.approx([0.06, 0.03, 0.03], rel=0.015)
    assert [np.log1p(equity).std(), long.std(), short.std()] == pytest.approx(
        [0.17, 0.007, 0.008], rel=0.005
    )
    logs = np.log([1 + equity, long + 0.02, short + 0.02])
    assert np.corrcoef(logs)[[0, 0, 1], [1, 2, 2]] == pytest.approx([0.2, 0.2, 0.6], abs=0.005)


def test_a_factor_that_falls_with_equity_alone_shares_its_bad_tail():
    history, _, _ = simulated(50, 0)
    rates = special.expit(-2 - history.drivers["equity_return"])
    only = {"equity_return": history.drivers["equity_return"]}
    settings = LapseModelSettings(
        traditional=Experience(history="-"), real_world=RealWorld(equity_correlation=0.0)
    )
    data = LapseData(
        settings, {"traditional": replace(history, rates=rates, drivers=only)}, None, []
    )
    on_equity, on_rate = estimation.simulate(data, CURVE).estimation.dependence[:2]
    assert (on_equity.kendall, *on_equity.tail) == pytest.approx([-1, 1, 1, 1, 1, 1], abs=1e-3)
    assert (on_rate.pearson, on_rate.tail[0]) == pytest.approx([0, 0.1], abs=0.01)  # 3 errors
