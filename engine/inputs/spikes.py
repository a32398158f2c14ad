"""Finds the values of a series that lie far from their neighbours."""

import numpy as np

from ..core.arrays import Bools, Floats


def _median(a: Floats, b: Floats, c: Floats) -> Floats:
    return np.maximum(np.minimum(a, b), np.minimum(np.maximum(a, b), c))


def running_median(series: Floats) -> Floats:
    """Return what its neighbours suggest for each value, along the first axis.

    That is the median of five, and Tukey's rule at the ends. A trend or a step comes back as it
    is, and one or two stray values do not.

    >>> running_median(np.array([90.0, 2, 3, 4, 50, 6, 7, 8])).tolist()
    [3.0, 3.0, 4.0, 4.0, 6.0, 7.0, 7.0, 7.0]
    """
    smooth = series.copy()
    if len(series) < 4:
        if len(series) == 3:
            smooth[1] = _median(*series)
        return smooth
    a, b, c, d = series[:-4], series[1:-3], series[3:-1], series[4:]
    smooth[2:-2] = _median(
        series[2:-2],
        np.maximum(np.minimum(a, b), np.minimum(c, d)),
        np.minimum(np.maximum(a, b), np.maximum(c, d)),
    )
    smooth[1], smooth[-2] = _median(*series[:3]), _median(*series[-3:])
    for end, near, far in ((0, 1, 2), (-1, -2, -3)):
        smooth[end] = _median(series[end], smooth[near], 3 * smooth[near] - 2 * smooth[far])
    return smooth


def rate_spikes(rates: Floats, least: float, share: float = 0.0) -> tuple[Bools, Floats]:
    """Return which rates are off by over `least` plus a `share` of their level, and that level."""
    level = running_median(rates)
    return np.abs(rates - level) > least + share * np.abs(level), level


def ratio_spikes(values: Floats, factor: float, noise: float) -> tuple[Bools, Floats]:
    """Return which values are off by over a `factor`, and their level.

    `noise` is added to both sides, so that values below it may differ freely.
    """
    logarithms = np.log(values + noise)
    level = running_median(logarithms)
    far = np.abs(logarithms - level) > np.log(factor)
    return far, np.maximum(np.exp(level) - noise, 0).round(15)


def lone_values(series: Floats, factor: float) -> Bools:
    """Return which values are over a `factor` above, or below, both of their neighbours.

    It suits short series with steps. A value at an end, of 0 or beside a 0 is never one.

    >>> lone_values(np.array([80.0, 20, 7, 55, 4, 0, 4, 0.3, 3]), 6).nonzero()[0].tolist()
    [3, 7]
    """
    lone, own = np.zeros(len(series), dtype=bool), series[1:-1]
    low, high = np.minimum(series[:-2], series[2:]), np.maximum(series[:-2], series[2:])
    lone[1:-1] = (low > 0) & (own > 0) & ((own > factor * high) | (factor * own < low))
    return lone


def usual_step(series: Floats) -> float:
    """Return the size that four in five of the changes along the first axis stay within."""
    steps = np.abs(np.diff(series, axis=0))
    return float(np.quantile(steps, 0.8)) if steps.size else 0.0
