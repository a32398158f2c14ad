from dataclasses import replace
from datetime import date

import numpy as np
import pytest
from scipy.stats import norm

from lidstone.engine.market.curves.curve import Curve
from lidstone.engine.market.scenarios.batches import batch_means, standard_error
from lidstone.engine.market.scenarios.draws import draw
from lidstone.engine.market.scenarios.martingale import martingale_controls, martingale_tests
from lidstone.engine.market.scenarios.paths import Index
from lidstone.engine.market.scenarios.validation import validated_scenarios
from tests.engine.market.scenarios.markets import (
    CIR,
    EURO_2026,
    MODELS,
    euro_2020,
    generate,
    generator,
)

TECHNIQUES = [
    (draws, match) for draws in ("plain", "antithetic", "sobol") for match in (False, True)
]


def failing(scenarios, curve=EURO_2026):
    controls = martingale_controls(martingale_tests(scenarios, curve))
    return [control.name.rpartition(" ")[2] for control in controls if not control.passed]


@pytest.mark.parametrize("year", [2020, 2026])
@pytest.mark.parametrize("name", MODELS)
def test_every_model_passes_its_martingale_tests(shared, name, year):
    curve = EURO_2026 if year == 2026 else euro_2020(shared)
    correlation = {"rate_equity": -0.3, "rate_property": 0.2, "equity_property": 0.5}
    scenarios = generate(MODELS[name], curve, years=60, count=5000, correlation=correlation)
    assert failing(scenarios, curve) == []


@pytest.mark.parametrize("name", ["hull_white", "cir", "taming"])
def test_a_planted_drift_error_fails_them(name):
    sound = generate(MODELS[name], years=60, count=5000)
    years = np.arange(61)[:, None]
    creeping = np.exp(-0.0002 * years[:-1] * np.arange(1, 21))  # rates drift by 2 bp a year
    assert failing(sound.rescaled(creeping[None])) == ["bonds"]
    for index in Index:
        planted = {**sound.indices, index: sound.indices[index] * 1.003**years}
        assert failing(replace(sound, indices=planted)) == [index]


def test_hull_white_without_its_convexity_term_fails_them(monkeypatch):
    made = generator(MODELS["hull_white"], years=60, count=5000)
    monkeypatch.setattr(type(made.calibration.model), "convexity", lambda *_: 1.0)
    assert failing(made.scenarios(EURO_2026)) == ["bonds"]


@pytest.mark.parametrize("name", MODELS)
def test_without_volatility_every_path_is_the_forward_curve(name):
    still = {
        "hull_white": {"mean_reversion": 0.1, "volatility": 0.0},
        "lmm": {"volatility": 0.0},
        "cir": {"parameters": CIR | {"volatility": 0.0}},
    }
    scenarios = generate(MODELS[name] | still, Curve.flat(-0.005), count=20)
    assert 1000 * scenarios.deflator[10] == pytest.approx(np.full(20, 1051.40), abs=0.005)
    assert 1000 * scenarios.zero_prices(7)[9] == pytest.approx(np.full(20, 1051.40), abs=0.005)
    assert "bonds" not in failing(scenarios, Curve.flat(-0.005))


def test_indices_have_their_volatilities_and_correlations():
    correlation = {"rate_equity": -0.4, "rate_property": 0.25, "equity_property": 0.5}
    scenarios = generate(MODELS["hull_white"], years=2, count=20_000, correlation=correlation)
    shocks = np.log([1 + scenarios.rates[1], *(scenarios.indices[index][1] for index in Index)])
    # Four standard errors of independent draws.
    assert shocks[1:].std(axis=1) == pytest.approx([0.2, 0.1], rel=0.02)
    assert np.corrcoef(shocks)[[0, 0, 1], [1, 2, 2]] == pytest.approx([-0.4, 0.25, 0.5], abs=0.03)


@pytest.mark.parametrize(("draws", "match"), TECHNIQUES)
def test_standard_errors_are_honest(draws, match):
    """A put on equity, struck at its forward, over 100 seeds and against Black's price."""
    still = {"model": "hull_white", "hull_white": {"mean_reversion": 0.1, "volatility": 0.0}}
    means, errors = [], []
    for seed in range(100):
        made = generate(still, years=4, terms=1, seed=seed, draws=draws, match_returns=match)
        payoff = np.maximum(1 - made.deflator[4] * made.indices[Index.EQUITY][4], 0)
        means.append(payoff.mean())
        errors.append(standard_error(payoff, made.batch))
    price, stated = 2 * norm.cdf(0.2) - 1, np.sqrt(np.mean(np.square(errors)))
    assert np.std(means) == pytest.approx(stated, rel=0.22)  # three errors of 100 values' deviation
    # Matching in batches of 50 takes up to 1% off the volatility.
    assert abs(np.mean(means) - price) < 0.3 * stated + 0.011 * price * match
    assert (stated < 0.0045) == ((draws, match) != ("plain", False))  # independent ones give 0.006


@pytest.mark.parametrize("draws", ["plain", "antithetic", "sobol"])
def test_draws_are_uncorrelated_standard_normals(draws):
    normals = draw(draws, 1, (6, 2, 20_001)).normals.reshape(12, -1)
    assert np.cov(normals) == pytest.approx(np.eye(12), abs=0.06)  # four errors, for pairs


def test_matching_makes_yearly_returns_exact_and_the_raw_set_is_tested_too():
    made = generator(MODELS["taming"], draws="antithetic", match_returns=True)
    scenarios, notes = validated_scenarios(made, date(2026, 6, 30))
    equity = scenarios.indices[Index.EQUITY]
    earned = {
        "equity": equity[8] / equity[7],
        "bond": scenarios.zero_prices(8)[8] / scenarios.zero_prices(7)[9],
    }
    for growth in earned.values():
        excess = batch_means(growth / (1 + scenarios.rates[7]), scenarios.batch)
        assert excess == pytest.approx(np.ones(20), rel=1e-13)
    assert sum("before matching" in control.name for control in notes.controls) == 3
    assert all(control.passed for control in notes.controls)


@pytest.mark.parametrize("name", MODELS)
def test_a_shocked_curve_gets_the_same_draws(name):
    made, shocked = generator(MODELS[name], years=45), EURO_2026.shifted(0.01)
    base, up = made.scenarios(EURO_2026), made.scenarios(shocked)
    assert np.corrcoef(base.rates[-1], up.rates[-1])[0, 1] > 0.99
    assert np.median(up.rates[10] - base.rates[10]) == pytest.approx(0.01, abs=0.0005)
    deflated = [each.deflator * each.indices[Index.EQUITY] for each in (base, up)]
    assert deflated[0] == pytest.approx(deflated[1], rel=1e-12)
    assert failing(up, shocked) == []


def test_rebasing_gives_what_hull_white_gives_on_the_other_curve():
    made, shocked = generator(MODELS["hull_white"], count=50), EURO_2026.shifted(-0.02)
    rebased, direct = made.scenarios(EURO_2026).rebased(EURO_2026, shocked), made.scenarios(shocked)
    assert rebased.rates == pytest.approx(direct.rates, abs=1e-13)
    assert rebased.deflator == pytest.approx(direct.deflator, rel=1e-12)
    assert rebased.zero_prices(9) == pytest.approx(direct.zero_prices(9), rel=1e-12)
    assert rebased.indices[Index.EQUITY] == pytest.approx(direct.indices[Index.EQUITY], rel=1e-12)
