"""The one-in-200 level, and the corners of two parameters' intervals."""

import numpy as np

from ..core.arrays import Floats
from .results import Corner

LEVEL = INTERVAL = 0.995
PERCENTILES = (np.arange(100) + 0.5) / 100
CORNERS = (
    ("estimate", "estimate"),
    ("low", "low"),
    ("low", "high"),
    ("high", "low"),
    ("high", "high"),
)


def corner(bounds: tuple[str, str], parameters: tuple[float, float], values: Floats) -> Corner:
    lower, upper = np.quantile(values, [1 - LEVEL, LEVEL])
    return Corner(bounds=bounds, parameters=parameters, lower=lower, upper=upper)
