"""Rows of market data that are allowed, but more often a slip than true. Each is a finding."""

import numpy as np

from ..core.arrays import Floats, Ints
from .files import InputFile
from .plausibility import flag_rows, flag_small_rates
from .spikes import rate_spikes, ratio_spikes, running_median, usual_step

# No risk-free rate has stayed below this; the franc's came to about −1%.
_LOWEST_MEDIAN_RATE = -0.0125
_CURVE_GAP, _CURVE_SHARE = 0.005, 0.1
_HISTORY_GAP, _HISTORY_STEPS = 0.01, 5
_SCENARIO_GAP, _SCENARIO_STEPS, _SCENARIO_SHARE, _SCENARIO_FACTOR = 0.02, 8, 2, 5
_NEAREST_QUOTES, _VOLATILITY_FACTOR, _LEAST_MEDIAN_VOLATILITY = 5, 3, 0.0005


def flag_curve(file: InputFile, maturities: Floats, rates: Floats, rows: Ints) -> None:
    """Note spikes and wrong signs among rates that are in the order of their maturities."""
    far, level = rate_spikes(rates, _CURVE_GAP, _CURVE_SHARE)
    # Before the second maturity a curve can be steep, and nothing lies on the other side.
    far[0] &= abs(rates[0] - level[0]) > 2 * _CURVE_GAP + _CURVE_SHARE * abs(level[0])
    flag_rows(
        file,
        "a rate is far from its neighbours",
        rows,
        far,
        lambda i: f"{rates[i]:.3%} at {maturities[i]:g} years, beside about {level[i]:.2%}",
    )
    _flag_level(file, rates, rows)


def flag_history(file: InputFile, name: str, values: Floats, rows: Ints) -> None:
    """Note spikes among values that are in the order of their dates."""
    far, level = rate_spikes(values, _HISTORY_GAP + _HISTORY_STEPS * usual_step(values))
    flag_rows(
        file,
        f"{name} is far from its neighbours",
        rows,
        far,
        lambda i: f"{values[i]:.3%}, beside about {level[i]:.2%}",
    )
    _flag_level(file, values, rows)


def _flag_level(file: InputFile, rates: Floats, rows: Ints) -> None:
    flag_small_rates(file, rates)
    if len(rates) and np.median(rates) < _LOWEST_MEDIAN_RATE:
        low = rates < _LOWEST_MEDIAN_RATE
        flag_rows(file, "rates may have the wrong sign", rows, low, lambda i: f"{rates[i]:.3%}")


def flag_swaptions(file: InputFile, quotes: Floats, rows: Ints) -> None:
    """Note volatilities far from the nearest ones. A quote is its expiry, tenor and volatility."""
    places, volatility = np.log(quotes[:, :2]), quotes[:, 2]
    if np.median(volatility) < _LEAST_MEDIAN_VOLATILITY:
        text = f"Their median is {1e4 * np.median(volatility):.2g} bp, and 70 bp is 0.007."
        file.flag("volatilities are implausibly small", text)
    if len(quotes) < 3:
        return
    distances = (np.hypot(*(places - each).T) for each in places)
    nearest = np.array([np.argsort(each, kind="stable")[:_NEAREST_QUOTES] for each in distances])
    level = np.median(volatility[nearest], axis=1)
    flag_rows(
        file,
        "a volatility is far from its neighbours",
        rows,
        (volatility > _VOLATILITY_FACTOR * level) | (_VOLATILITY_FACTOR * volatility < level),
        lambda i: f"{1e4 * volatility[i]:.1f} bp, beside about {1e4 * level[i]:.0f} bp",
    )


def flag_scenario_rates(file: InputFile, name: str, rates: Floats, rows: Ints) -> None:
    """Note spikes along the paths. Both arrays are [year, scenario]."""
    # A lognormal path moves in proportion to its level, and may explode.
    gap = _SCENARIO_GAP + _SCENARIO_STEPS * usual_step(rates)
    level = running_median(rates)
    far = np.abs(rates - level) > gap + _SCENARIO_SHARE * np.abs(level)
    _flag_paths(file, name, rates, level, np.where(far, rows, 0))
    if np.median(rates[0]) < _LOWEST_MEDIAN_RATE:
        _flag_level(file, rates[0], rows[0])


def flag_scenario_index(
    file: InputFile, name: str, index: Floats, trend: Floats, rows: Ints
) -> None:
    """Note spikes in a deflator or an index, measured against the `trend` that the rates give."""
    far, level = ratio_spikes(index / trend, _SCENARIO_FACTOR, 0)
    _flag_paths(file, name, index, level * trend, np.where(far, rows, 0))


def _flag_paths(file: InputFile, name: str, values: Floats, level: Floats, rows: Ints) -> None:
    """`rows` is 0 where a value is in line."""
    flag_rows(
        file,
        f"{name} is far from the rest of its path",
        rows.ravel(),
        rows.ravel() > 0,
        lambda i: f"{values.flat[i]:.4g}, beside about {level.flat[i]:.3g}",
    )
