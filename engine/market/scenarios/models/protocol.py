"""What every rate model gives."""

from abc import abstractmethod

from ....core.arrays import Floats
from ....core.controls import Record
from ...curves.curve import Curve
from ..draws import Draws
from ..paths import ZeroCurves
from ..swaptions import Swaps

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
