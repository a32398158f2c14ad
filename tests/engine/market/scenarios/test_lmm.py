import numpy as np
import pytest

from lidstone.engine.market.scenarios.batches import standard_error
from lidstone.engine.market.scenarios.draws import draw
from lidstone.engine.market.scenarios.repricing import reprice
from lidstone.engine.market.scenarios.settings import VARIANTS
from tests.engine.market.scenarios.markets import (
    EURO_2026,
    ORE_FILES,
    generate,
    generator,
    ore_market,
)
from tests.plain.lmm import forwards_by_year


def lmm(variant, **settings):
    return {"model": "lmm", "variant": variant, "lmm": settings}


def model_and_vectors(variant, years, count, threshold):
    """With each λ as a full vector: the shared factors, then a place for every row of own draws."""
    model = generator(lmm(variant, volatility=0.01, threshold=threshold)).calibration.model
    loadings = model.loadings(EURO_2026.forwards(count) + model.displacement, years)
    own = np.eye(loadings.own_row.max() + 1)[loadings.own_row] * loadings.own[..., None]
    return model, np.concatenate([loadings.shared, own], axis=2)


@pytest.mark.parametrize("variant", VARIANTS)
def test_the_kernel_matches_the_plain_equation(variant):
    years, terms = 8, 5
    model, vectors = model_and_vectors(variant, years, years + terms - 1, 0.012)
    draws = draw("plain", 5, (years, 3, 4))
    prices = model.simulate(EURO_2026, draws, terms).state
    own = draws.stream(0).standard_normal((vectors.shape[2] - 3, 4))
    for s in range(4):
        shocks = [np.append(draws.normals[t, :, s], own[:, s]) for t in range(years)]
        start = EURO_2026.forwards(years + terms - 1)
        plain = forwards_by_year(start, model.displacement, vectors, shocks)
        expected = [np.cumprod(1 / (1 + np.array(plain[t][t : t + terms]))) for t in range(years)]
        assert prices[..., s] == pytest.approx(np.array(expected), rel=1e-13)  # rounding


def test_beyond_the_threshold_each_variant_does_what_it_says():
    vectors = {v: model_and_vectors(v, 30, 40, 0.015)[1] for v in VARIANTS}
    length = {v: np.linalg.norm(each, axis=2) for v, each in vectors.items()}

    def correlation(variant, t):
        return vectors[variant][t, 34] @ vectors[variant][t, 35] / length[variant][t, 34:36].prod()

    assert all(correlation(v, 1) == pytest.approx(correlation("classic", 1)) for v in VARIANTS)
    assert length["decorrelation"] == pytest.approx(length["classic"])
    assert length["anti_correlation"] == pytest.approx(length["classic"])
    assert length["taming"][29, 35] < 0.2 * length["classic"][29, 35]
    late = [correlation(v, 29) for v in ("classic", "decorrelation", "anti_correlation")]
    assert late == pytest.approx([1, 0, -1], abs=0.01)


def test_taming_responds_to_the_variance_across_the_scenarios():
    """Her Ψ, measured on the scenarios, gives the damping that they were made with."""
    t, i, threshold = 15, 24, 0.02
    scenarios = generate(
        lmm("taming", volatility=0.01, threshold=threshold), count=20_000, years=16
    )
    prices = scenarios.zero_prices(t)
    rate = prices[i - t - 1] / prices[i - t] - 1
    y = scenarios.deflator[t] * prices[i - t] / EURO_2026.discount(i + 1)
    squares = (rate - (rate * y).mean()) ** 2 * y
    tamed, classic = (
        model_and_vectors(v, 16, 30, threshold)[1][t, i] for v in ("taming", "classic")
    )
    psi = threshold**2 * (1 - np.log(np.linalg.norm(tamed) / np.linalg.norm(classic)))
    error = standard_error(squares, scenarios.batch)
    assert psi > 1.5 * threshold**2  # so the taming is at work
    assert abs(squares.mean() - psi) < 4 * error < 0.03 * psi


@pytest.mark.parametrize("variant", VARIANTS)
@pytest.mark.parametrize("name", ORE_FILES)
def test_real_swaptions_are_fitted_and_repriced(shared, name, variant):
    curve, quotes = ore_market(shared, name)
    made = generator(lmm(variant), curve, years=21, quotes=quotes, count=10_000)
    result = reprice(quotes, curve, made.scenarios(curve), made.calibration.model)
    assert len(result.swaptions) == (81 if "2016" in name else 144)
    assert max(result.formula_gap, result.simulated_gap) <= 5e-4
    assert result.noise < 0.4e-4
    # The formula freezes the swap rate's weights, which costs up to 1% of a volatility.
    for each in result.swaptions:
        assert abs(each.simulated - each.formula) < 0.01 * each.formula + 4 * each.standard_error


def test_the_formula_follows_the_variants_where_they_act(shared):
    _, quotes = ore_market(shared, "ore_market_20160205_eur.txt")
    for variant in VARIANTS[1:]:
        made = generator(lmm(variant, volatility=0.007, threshold=0.015), years=21, count=10_000)
        result = reprice(quotes, EURO_2026, made.scenarios(EURO_2026), made.calibration.model)
        longest = result.swaptions[-1]
        assert longest.formula < 0.0055
        assert longest.simulated == pytest.approx(longest.formula, rel=0.02)  # as above


def test_mean_field_variants_explode_less_often():
    made = generator(lmm("classic", volatility=0.007, displacement=0.05), years=60, count=4000)
    shares = made.exploding_by_variant(made.scenarios(EURO_2026))
    classic = shares.pop("classic")
    assert classic > 0.2
    assert max(shares.values()) < classic - 0.04  # six standard errors of such a share


def test_threads_change_nothing():
    one, two = (generate(lmm("decorrelation", volatility=0.01), threads=n) for n in (1, 2))
    assert np.array_equal(one.curves.state, two.curves.state)
