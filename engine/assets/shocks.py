"""Sudden moves of market values."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ..core.arrays import Floats
from ..market.curves.curve import Curve
from .bonds import Bonds
from .positions import Positions

MarketShock = Callable[[Positions], Floats]
"""Gives each position's new market value over its old one."""


def no_shock(positions: Positions) -> Floats:
    return np.ones(len(positions))


@dataclass(frozen=True, eq=False)
class CurveShock:
    before: Curve
    after: Curve

    def __call__(self, positions: Positions) -> Floats:
        factors, bonds = np.ones(len(positions)), positions.dated
        factors[bonds] = Bonds(positions.take(bonds), self.before).factors_under(self.after)
        return factors
