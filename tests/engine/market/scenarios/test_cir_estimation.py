from datetime import date

import numpy as np
import pytest
from scipy import stats

from lidstone.engine.core.faults import InputError, SettingError
from lidstone.engine.inputs.files import Files, InputFile
from lidstone.engine.inputs.rate_history import read_history
from lidstone.engine.market.scenarios.models.cir_estimation import (
    RateHistory,
    estimate,
    least_squares_start,
    log_likelihood,
)
from lidstone.engine.market.scenarios.settings import CirHistory

TRUTH = SPEED, MEAN, VOLATILITY = np.array([0.6, 0.04, 0.08])


def law(level, step, speed=SPEED, mean=MEAN, volatility=VOLATILITY):
    scale = volatility**2 * (1 - np.exp(-speed * step)) / (4 * speed)
    return 4 * speed * mean / volatility**2, level * np.exp(-speed * step) / scale, scale


def simulated(seed, days):
    random, levels = np.random.default_rng(seed), [MEAN]
    for step in np.diff(days) / 365.25:
        degrees, centre, scale = law(levels[-1], step)
        levels.append(scale * random.noncentral_chisquare(degrees, centre))
    return RateHistory(
        np.datetime64("1900-01-01") + days * np.timedelta64(1, "D"), np.array(levels)
    )


def test_the_likelihood_is_that_of_the_non_central_chi_square():
    history = simulated(1, np.cumsum([1, 1, 1, 1, 3] * 40))
    degrees, centre, scale = law(history.rates[:-1], history.steps)
    expected = stats.ncx2.logpdf(history.rates[1:], degrees, centre, scale=scale).sum()
    assert log_likelihood(TRUTH, history.rates, history.steps) == pytest.approx(expected, rel=1e-10)


def test_the_start_is_her_least_squares_formula():
    x = simulated(2, 7 * np.arange(500)).rates
    step, n, now, then = 7 / 365.25, len(x) - 1, x[:-1], x[1:]
    # (3.3) and (3.4), from the normal equations of Δx/√x = κθ·Δt/√x − κ·Δt·√x.
    speed = (
        n**2 + then.sum() * (1 / now).sum() - now.sum() * (1 / now).sum() - n * (then / now).sum()
    )
    speed /= (n**2 - now.sum() * (1 / now).sum()) * step
    mean = (then.sum() - now.sum() + speed * step * now.sum()) / (n * speed * step)
    assert least_squares_start(x, np.full(n, step))[:2] == pytest.approx([speed, mean], rel=1e-8)


def test_known_parameters_are_recovered_and_the_errors_are_their_spread():
    found = [estimate(simulated(seed, 30 * np.arange(1200))) for seed in range(60)]
    values = np.array([each.maximum_likelihood for each in found])
    errors = np.array([each.standard_errors for each in found])
    # κ has a known bias of 4/T, here 0.04; beyond it, three standard errors of a mean of 60.
    bias = np.array([4 / (1200 * 30 / 365.25), 0, 0])
    assert (np.abs(values.mean(axis=0) - TRUTH - bias) < 3 * errors.mean(axis=0) / 60**0.5).all()
    # A deviation of 60 values has a relative error of 9%.
    assert values.std(axis=0) == pytest.approx(errors.mean(axis=0), rel=0.28)
    assert all(each.feller_holds for each in found)


@pytest.mark.parametrize(
    ("name", "column", "rows", "determined"),
    [
        ("euribor-3m-monthly.csv", "rate", 328, True),
        ("euribor_historical_data.csv", "euribor_1w", 5776, True),
        ("euribor_historical_data.csv", "euribor_12m", 5776, False),
    ],
)
def test_real_histories_with_negative_years(shared, name, column, rows, determined):
    file = Files(shared / "data/rates").read(name)
    history = read_history(file, CirHistory(file=name, column=column, in_percent=True), None)
    found = estimate(history)
    assert (found.observations, found.standard_errors is not None) == (rows, determined)
    assert history.rates.min() < 0
    assert history.levels.min() == pytest.approx(0.01)
    # The quadratic variation gives σ without any model of the drift.
    variation = np.diff(history.levels) / np.sqrt(history.levels[:-1] * history.steps)
    assert found.maximum_likelihood[2] == pytest.approx(variation.std(), rel=0.02)
    assert ("without a rate left out: 1" in file.reading) == (rows == 328)
    with pytest.raises(InputError, match="set in_percent"):
        read_history(file, CirHistory(file=name, column=column), None)


def history(lines, today=None, **settings):
    file = InputFile("h.csv", "\n".join(["date;rate", *lines]).encode())
    return read_history(file, CirHistory(file="h.csv", **settings), today), file


def test_dates_are_sorted_and_the_future_is_left_out_in_the_open():
    lines = [f"01.07.{2030 - n};0,0{n % 7}" for n in range(40)]
    read, file = history(lines, date(2026, 6, 30))
    assert [str(read.dates[0]), str(read.dates[-1])] == ["1991-07-01", "2025-07-01"]
    assert (read.rates[-1], read.shift) == (0.05, 0.01)
    assert "after the valuation date left out: 5" in file.reading
    with pytest.raises(SettingError, match="must lift"):
        history(lines, shift=0.0)


def test_bad_histories_are_refused():
    with pytest.raises(InputError) as refusal:
        history(["2020-01-01;0,01", "01/02/2020;0,01", "2020-01-01;0,02", "2020-03-01;x"])
    assert {(fault.row, fault.column) for fault in refusal.value.faults} == {
        (3, "date"),
        (4, "date"),
        (5, "rate"),
    }
    with pytest.raises(InputError, match="an estimate needs 30"):
        history(["2020-01-01;0,01"])
