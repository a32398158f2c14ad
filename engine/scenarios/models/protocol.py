"""What every rate model gives."""

from abc import abstractmethod

from lidstone.engine.arrays import Floats
from lidstone.engine.controls import Record
from lidstone.engine.curves.curve import Curve
from lidstone.engine.scenarios.draws import Draws
from lidstone.engine.scenarios.paths import ZeroCurves
from lidstone.engine.scenarios.swaptions import Swaps

BASIS_POINT = 1e-4


class RateModel(Record):
    """Parameters only. The model fits whichever curve it is given, a shocked one too."""

    @property
    def drivers(self) -> int:
        """How many of a year's draws it takes. The first moves the level of rates."""
        return 1

    @abstractmethod
    def simulate(
        self, curve: Curve, draws: Draws, terms: int, threads: int | None = None
    ) -> ZeroCurves:
        """The zero curves at the start of each year of the draws."""

    @abstractmethod
    def swaption_volatilities(self, curve: Curve, swaps: Swaps) -> Floats:
        """By formula, without simulation."""
