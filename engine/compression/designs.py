"""Inclusion probabilities, and the draw (Lundahl 2017, §3.1 and §4.2)."""

import numpy as np

from ..core.arrays import Floats, Ints
from ..core.deferred import special
from ..products.methods import Design, SampleSettings
from .frame import Frame

FIXED_SIZE: tuple[Design, ...] = ("simple_random", "systematic")

# A stratum this near its minimum is taken whole: the few rows left to chance would give no error.
NEARLY_ALL = 1.5


def proportional(size: Floats, expected: float) -> Floats:
    """Return inclusion probabilities min(1, c·size) that add up to `expected`."""
    if expected >= len(size):
        return np.ones(len(size))
    certain = np.zeros(len(size), dtype=bool)
    while True:
        chance = size * ((expected - certain.sum()) / size[~certain].sum())
        if not (chance[~certain] >= 1).any():
            return np.asarray(np.where(certain, 1.0, chance))
        certain |= chance >= 1


def logistic(frame: Frame, column: str | None, steepness: float, midpoint: float) -> Floats:
    size = frame.for_all_lives(column or frame.largest_amount())
    return np.asarray(special.expit(steepness * (size - midpoint)))


def probabilities(frame: Frame, strata: list[Ints], settings: SampleSettings) -> Floats:
    """Return inclusion probabilities above 0, with which no stratum expects too few rows."""
    design = settings.design
    size = frame.size(settings.size) if design == "pps" else np.ones(len(frame))
    if design == "logistic":
        chance = logistic(frame, settings.size, settings.steepness, settings.midpoint)
    else:
        chance = proportional(size, settings.share * len(frame))
    for rows in strata:
        expected = chance[rows].sum()
        if len(rows) <= NEARLY_ALL * settings.minimum:
            chance[rows] = 1.0
        elif design == "logistic":
            chance[rows] = np.maximum(chance[rows], settings.minimum / len(rows))
        elif design in FIXED_SIZE:
            chance[rows] = max(round(expected), settings.minimum) / len(rows)
        elif expected < settings.minimum:
            chance[rows] = proportional(size[rows], settings.minimum)
    return chance


def draw(design: Design, strata: list[Ints], chance: Floats, uniform: Floats) -> Ints:
    """Return the drawn positions, ascending. A systematic draw keeps each stratum's order."""
    if design not in FIXED_SIZE:
        return np.flatnonzero(uniform < chance)
    drawn = []
    for rows in strata:
        count = round(chance[rows[0]] * len(rows))
        if design == "simple_random":
            places = np.argpartition(uniform[rows], count - 1)[:count]
        else:
            # A step of N/n need not be whole, and still gives each row the chance n/N.
            start = int(uniform[rows[0]] * len(rows))
            places = (start + np.arange(count) * len(rows)) // count
        drawn.append(rows[places])
    return np.sort(np.concatenate(drawn))
