from dataclasses import replace

import numpy as np
import pyarrow as pa
import pytest
from scipy.stats import multivariate_normal, norm

from lidstone.engine.core.faults import InputError
from lidstone.engine.inputs.files import InputFile
from lidstone.engine.inputs.market import fitted_esg
from lidstone.engine.inputs.scenario_file import read_scenario_file
from lidstone.engine.market.curves.curve import Curve
from lidstone.engine.market.scenarios.batches import standard_error
from lidstone.engine.market.scenarios.export import scenario_rows
from lidstone.engine.market.scenarios.martingale import martingale_controls, martingale_tests
from lidstone.engine.market.scenarios.paths import Index, ScenarioRequirements
from tests.engine.market.scenarios.markets import EURO_2026, MODELS, generate, generator

CREDIT = {"spreads": {"2": 0.01, "unrated": 0.04}, "equity_correlation": -0.5}
BOTH = {"credit": CREDIT, "inflation": {"volatility": 0.01}}


def failed(scenarios):
    controls = martingale_controls(martingale_tests(scenarios, EURO_2026))
    return [each.name for each in controls if not each.passed]


@pytest.fixture(scope="module")
def many():
    made = generator(MODELS["hull_white"] | BOTH, count=20_480, years=21)
    return replace(made, inflation=Curve(np.array([2.0, 10]), np.array([0.04, 0.025]))).scenarios(
        EURO_2026
    )


def test_the_levels_meet_todays_spreads_and_inflation(many):
    expected = {"credit_2": 1.01**-10, "credit_unrated": 1.04**-10, "price_index": 1.025**10}
    for name, today in expected.items():
        level = many.factors[name].level[10]
        assert abs(level.mean() - today) < 4 * standard_error(level, many.batch) < 0.005 * today
    assert many.factors["price_index"].level[1] == pytest.approx(1.04)
    assert failed(many) == []


@pytest.mark.parametrize(
    ("name", "bonds"),
    [("credit_2", "bonds of credit step 2"), ("price_index", "inflation-linked bonds")],
)
def test_a_level_with_a_drift_fails_its_martingale_test(many, name, bonds):
    factor = many.factors[name]
    drifting = replace(factor, level=factor.level * 1.002 ** np.arange(22)[:, None])
    scenarios = replace(many, factors={**many.factors, name: drifting})
    assert failed(scenarios) == [f"scenarios: martingale test of {bonds}"]


def test_the_volatilities_are_those_asked_for(many):
    """Within 3%: they are measured in 20,480 paths, and are of zero rates, not short ones."""

    def one_year_rate(name):
        now, ahead = many.expected([name], 1, 1)
        return np.log(ahead / now)

    def after_a_year(speed):
        return np.sqrt((1 - np.exp(-2 * speed)) / (2 * speed)) * (1 - np.exp(-speed)) / speed

    assert one_year_rate("price_index").std() == pytest.approx(0.01 * after_a_year(0.3), rel=0.03)
    spread = -one_year_rate("credit_2")
    assert spread.std() == pytest.approx(0.4 * 0.01 * after_a_year(0.2), rel=0.03)
    equity = np.log(many.indices[Index.EQUITY][1])
    assert np.corrcoef(spread, equity)[0, 1] == pytest.approx(-0.5, abs=0.05)
    chance = (1 - 1 / 1.04) / 0.6
    both = multivariate_normal(cov=[[1, 0.15], [0.15, 1]]).cdf([norm.ppf(chance)] * 2)
    losses = many.factors["credit_unrated"].level[1]
    assert losses.std() == pytest.approx(0.6 * np.sqrt(both - chance**2), rel=0.03)


@pytest.mark.parametrize("model", ["cir", "taming"])
def test_switching_them_on_changes_no_other_path(model):
    off, on = (generate(MODELS[model] | more, count=200) for more in ({}, BOTH))
    assert (off.factors, replace(on, factors={}).digest) == ({}, off.digest)
    assert failed(on) == []


def exported(scenarios, without=()):
    rows = pa.concat_tables(scenario_rows(scenarios)).to_pandas().drop(columns=list(without))
    return read_scenario_file(InputFile("s.csv", rows.to_csv(index=False).encode()), 100)


def test_they_are_exported_imported_and_left_alone_by_a_shocked_curve():
    made = generator(MODELS["hull_white"] | BOTH, count=6, years=4, terms=5)
    ours = made.scenarios(EURO_2026)
    back = exported(ours).rebased(EURO_2026, EURO_2026.shifted(0.01))
    assert list(back.factors) == list(ours.factors)
    for name in ours.factors:
        assert back.expected([name], 3, 5) == pytest.approx(ours.expected([name], 3, 5), rel=1e-12)

    with pytest.raises(InputError, match="column credit_2: is missing"):
        exported(ours, ["credit_2"])
    short = replace(made.esg, imported=exported(ours, ["inflation_5"]))
    with pytest.raises(InputError, match="rates up to a column inflation_5"):
        fitted_esg(short, EURO_2026, ScenarioRequirements(4, 5))
