"""Which bonds follow the scenarios' credit and inflation."""

from collections.abc import Collection

import numpy as np

from ..core.arrays import Ints
from ..market.scenarios.factors import CREDIT, INFLATION
from .credit import EEA_GOVERNMENT
from .positions import Positions
from .terms import RateType


def factors_followed(
    positions: Positions, simulated: Collection[str]
) -> tuple[list[tuple[str, ...]], Ints]:
    """Return the combinations of these factors that occur, and each position's place among them.

    The first combination is the empty one. EEA governments do not default (Art. 180(2)).
    """
    risky = positions.dated & (positions["issuer_kind"] != EEA_GOVERNMENT)
    follows = {
        INFLATION.level: positions.dated & (positions["rate_type"] == RateType.INFLATION),
        **{kind.level: risky & (positions["credit_quality"] == i) for i, kind in enumerate(CREDIT)},
    }
    names, codes = (
        [name for name in follows if name in simulated],
        np.zeros(len(positions) + 1, int),
    )
    for bit, name in enumerate(names):
        codes[1:] |= follows[name].astype(int) << bit
    found, place = np.unique(codes, return_inverse=True)
    return [tuple(n for bit, n in enumerate(names) if code >> bit & 1) for code in found], place[1:]
