"""The control variates of a fund: its assets' gains over the bank account, and zero bonds."""

import numpy as np

from ....core.arrays import Floats
from ....core.controls import ROUNDING
from ....market.curves.curve import Curve
from ....market.scenarios.control_variates import ControlVariates

# With fewer, the regression fits the noise and its standard error flatters it.
FEWEST_SCENARIOS = 100
_TERMS = np.array([1 / 8, 1 / 4, 1 / 2, 3 / 4])  # of the fund's run-off


def fund_control_variates(gains: Floats, deflator: Floats, curve: Curve) -> ControlVariates:
    """Return the controls, from the deflated gains over MV₀ and the deflator [time, scenario]."""
    terms = np.unique(np.ceil(_TERMS * (len(deflator) - 1)).astype(int))
    values = np.vstack([gains, deflator[terms] - curve.discount(terms)[:, None]])
    return ControlVariates(values[values.std(axis=1) > ROUNDING])
