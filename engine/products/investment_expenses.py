"""Investment management expenses (Art. 31(1)(b)) of products with no fund to charge them on."""

from collections.abc import Sequence

import numpy as np

from ..basis.shift import BasisShift
from ..core.arrays import Floats
from ..core.kernels.compile import kernel
from ..core.kernels.lanes import Lanes, lane, load, maximum, side_by_side, splat


def rates_by_basis(rate: float, stresses: Sequence[BasisShift]) -> Floats:
    """Return an expense that has no inflation under each stress, as one row of lanes."""
    return side_by_side([np.array([rate * stress.expense_factor]) for stress in stresses])


@kernel
def on_provision(outgo: Floats, periods: int, rates: Floats, by_period: Floats) -> Lanes:
    """Return the present value of one policy's expenses, and add the first basis's to `by_period`.

    `outgo[period, basis]` is its discounted net outgo. The expenses fall due at the start of each
    period, on its best estimate then. A negative best estimate has no assets to manage.
    """
    provision = expenses = splat(0.0)
    for period in range(periods - 1, -1, -1):
        provision += load(outgo, period)
        due = load(rates, 0) * maximum(provision, splat(0.0))
        expenses += due
        by_period[period] += lane(due, 0)
    return expenses
