"""What a with-profit fund has decided in each scenario."""

from dataclasses import dataclass

import numpy as np

from ..core.arrays import Floats
from ..market.scenarios.control_variates import ControlVariates
from .dynamic_lapse import DynamicLapse


@dataclass(frozen=True, eq=False)
class Declarations:
    """`rates[t, scenario]` is τ at time t, today's included. `expenses[t − 1, scenario]` is the
    deflated investment expense for each unit of today's provisions.

    `terminal_rates[t − 1, scenario]` is the terminal bonus on each unit of year t's claims.
    `certain` is the same on the forward curve alone.
    """

    rates: Floats
    expenses: Floats
    terminal_rates: Floats
    dynamic_lapse: DynamicLapse | None
    controls: ControlVariates
    certain: "Declarations | None" = None

    @classmethod
    def of_no_bonus(cls, years: int) -> "Declarations":
        """Return those of one scenario, whose rate lies below every technical rate."""
        nothing = np.zeros((years, 1))
        return cls(np.full((years + 1, 1), -1.0), nothing, nothing, None, ControlVariates.none(1))

    @property
    def years(self) -> int:
        return len(self.expenses)
