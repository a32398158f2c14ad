"""What every interest rate model of the ESG gives."""

from abc import abstractmethod

from ....core.arrays import Floats
from ....core.controls import Record
from ...curves.curve import Curve
from ..draws import Draws
from ..paths import ZeroCurves
from ..swaptions import Swaps

BASIS_POINT = 1e-4


class RateModel(Record):
    """The parameters of a model, which fits whichever curve it is given, a shocked one too."""

    @property
    def drivers(self) -> int:
        """The number of a year's draws that the model takes. The first moves the level of rates."""
        return 1

    @abstractmethod
    def simulate(
        self, curve: Curve, draws: Draws, terms: int, threads: int | None = None
    ) -> ZeroCurves:
        """Return the zero curves at the start of each year of the draws."""

    @abstractmethod
    def swaption_volatilities(self, curve: Curve, swaps: Swaps) -> Floats:
        """Return the model's at-the-money normal volatilities, by formula and not by simulation."""
