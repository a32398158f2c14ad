from itertools import combinations, product

import numpy as np
import pytest
from scipy.optimize import minimize

from lidstone.engine.compression import designs
from lidstone.engine.compression.calibration import calibrate
from lidstone.engine.compression.estimator import Estimator
from tests.plain import sampling as plain

# The ridge that keeps collinear columns regular is 1e-11; the rest is rounding.
EXACT = 1e-8


def population(rows, seed=1):
    random = np.random.default_rng(seed)
    size = random.lognormal(0, 1, rows)
    other = random.gamma(2, 1, rows)
    return size, other, size * random.normal(3, 0.5, rows) + other


def weighed(x, drawn, chance, stratum=None):
    stratum = np.zeros(len(chance), dtype=int) if stratum is None else stratum
    return Estimator.on(x, stratum).weigh(drawn, chance[drawn])


def variance(sample, y):
    return (sample.terms(y[sample.positions][None]) ** 2).sum()


def test_the_weights_give_the_regression_estimator_of_the_thesis():
    size, other, y = population(20_000)
    chance = np.clip(0.02 * size, 0.01, 0.5)
    drawn = np.flatnonzero(np.random.default_rng(2).random(len(y)) < chance)
    x, pi = np.array([np.ones(len(y)), size, other]), chance[drawn]
    sample = weighed(list(x), drawn, chance)
    expected, residuals = plain.regression_estimate(
        y[drawn], pi, x[:, drawn].T, x.sum(axis=1), pi / (1 - pi)
    )
    assert sample.weights @ y[drawn] == pytest.approx(expected, rel=EXACT)
    # Särndal's estimate with g-weights. Ours adds the leverage: 3 auxiliaries in some 650 rows.
    textbook = plain.variance_estimate(
        residuals * sample.weights * pi, pi, lambda k, m: pi[k] * pi[m]
    )
    assert textbook < variance(sample, y) < 1.02 * textbook


def test_over_all_poisson_samples_the_estimate_and_its_variance_are_unbiased():
    y, chance = np.array([5.0, -2, 11, 40, 3]), np.array([0.2, 0.5, 0.6, 1, 0.1])
    mean = square = stated = 0
    for included in product([False, True], repeat=5):
        probability = np.where(included, chance, 1 - chance).prod()
        sample = weighed([], np.flatnonzero(included), chance)
        estimate = sample.weights @ y[sample.positions]
        mean += probability * estimate
        square += probability * (estimate - y.sum()) ** 2
        stated += probability * variance(sample, y)
    assert mean == pytest.approx(y.sum(), rel=EXACT)
    assert stated == pytest.approx(square, rel=EXACT)


def test_a_simple_random_sample_has_the_textbook_variance():
    y, chance = np.array([5.0, -2, 11, 40, 3, 8, 1]), np.full(7, 5 / 7)
    for drawn in map(np.array, combinations(range(7), 5)):
        sample = weighed([np.ones(7)], drawn, chance)
        expected = plain.variance_estimate(y[drawn], chance[drawn], lambda k, m: 5 * 4 / (7 * 6))
        assert sample.weights == pytest.approx(7 / 5, rel=EXACT)
        assert variance(sample, y) == pytest.approx(expected, rel=EXACT)


def test_a_systematic_draw_gives_each_row_its_chance_whatever_the_step():
    rows, hits = np.arange(11), np.zeros(11)
    for start in rows:
        drawn = designs.draw(
            "systematic", [rows], np.full(11, 4 / 11), np.full(11, (start + 0.5) / 11)
        )
        assert set(np.diff(drawn)) <= {2, 3}
        hits[drawn] += 1
    assert hits.tolist() == [4] * 11


def test_probabilities_follow_size_up_to_certainty():
    chance = designs.proportional(np.array([1.0, 1, 2, 10, 100]), 3)
    assert chance == pytest.approx([0.25, 0.25, 0.5, 1, 1], rel=EXACT)


def test_collinear_auxiliaries_change_nothing():
    size, other, y = population(5_000)
    chance, drawn = np.full(len(y), 0.05), np.arange(0, len(y), 20)
    lean = weighed([size, other], drawn, chance)
    full = weighed([size, other, 0.99 * size, size - other, 0 * size], drawn, chance)
    assert full.kept.all()
    assert full.weights == pytest.approx(lean.weights, rel=EXACT)
    assert variance(full, y) == pytest.approx(variance(lean, y), rel=1e-6)  # an eigenvector's noise


def test_an_auxiliary_that_no_drawn_row_has_is_left_out_and_the_others_stay():
    size, _, y = population(5_000)
    rare, drawn = np.arange(len(y)) == 7, np.arange(0, len(y), 20)
    sample = weighed([rare * 1.0, size], drawn, np.full(len(y), 0.05))
    assert sample.kept.tolist() == [[False, True]]
    assert sample.weights @ size[drawn] == pytest.approx(size.sum(), rel=EXACT)


def test_bounded_weights_are_those_of_a_general_solver():
    random = np.random.default_rng(3)
    x, start, freedom = random.random((3, 12)), np.full(12, 2.0), random.uniform(0.5, 2, 12)
    totals = x @ np.isin(np.arange(12), np.argsort(x[0])[:4]) * 4.0
    expected = minimize(
        lambda w: ((w - start) ** 2 / freedom).sum(),
        start,
        bounds=[(0, None)] * 12,
        constraints={"type": "eq", "fun": lambda w: x @ w - totals},
        tol=1e-14,
    ).x
    assert (expected < 1e-9).any()
    # SLSQP stops at about the square root of its tolerance.
    assert calibrate(x, totals, start, freedom, 0.0) == pytest.approx(expected, abs=1e-5)
