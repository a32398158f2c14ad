"""What each status pays, by who is alive.

A projection follows three states: the lives are as they are today, only the first is left, or
only the second is. A row with one life left today has only the first of these states.
"""

import numpy as np

from ...core.arrays import Floats, Ints
from .columns import Status

# HOLDS: premiums, death cover and maturity go on. ANNUITANT and DEPENDANT: the whole annuity, or
# the dependant's share of it, is paid. OPEN: the policy is on the books.
HOLDS, ANNUITANT, DEPENDANT, OPEN = range(4)

# While both lives are alive, while only the first is, and while only the second is.
_NEVER, _BOTH, _FIRST, _SECOND = (0, 0, 0), (1, 0, 0), (1, 1, 0), (1, 0, 1)
_EITHER, _BEREAVED = (1, 1, 1), (0, 0, 1)
_WHILE = {
    Status.SINGLE: (_FIRST, _FIRST, _NEVER, _FIRST),
    Status.FIRST_DEATH: (_BOTH, _BOTH, _NEVER, _BOTH),
    Status.LAST_SURVIVOR: (_EITHER, _EITHER, _NEVER, _EITHER),
    Status.REVERSIONARY: (_FIRST, _FIRST, _BEREAVED, _EITHER),
    Status.DEPENDANT_ONLY: (_BOTH, _NEVER, _BEREAVED, _SECOND),
}


def case_of(status: Ints, first_alive: Ints, second_alive: Ints) -> Ints:
    """Return each policy's place in WEIGHTS."""
    return 4 * status + 2 * first_alive + second_alive


def _weights() -> Floats:
    weights = np.zeros((len(Status), 2, 2, 4, 3))
    for status, by_state in _WHILE.items():
        weights[status, 1, 1] = both = np.array(by_state)
        weights[status, 1, 0, :, 0], weights[status, 0, 1, :, 0] = both[:, 1], both[:, 2]
    return weights.reshape(-1, 4, 3)


WEIGHTS = _weights()
"""[case, HOLDS | ANNUITANT | DEPENDANT | OPEN, state]: 1 where that applies, and else 0."""
