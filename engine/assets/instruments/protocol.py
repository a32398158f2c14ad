"""What an instrument is, and what it sees of the market."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ...core.arrays import Bools, Floats, Ints
from ...market.curves.curve import Curve
from ..positions import Positions


@dataclass(frozen=True, eq=False)
class Conditions:
    """The market as positions of one currency see it.

    `curve` is the risk-free curve of that currency, and `home` that of the close's. `inflation`
    has the mean yearly rise of prices up to each maturity. `index` is the level of each
    position's equity index, over today's.
    """

    curve: Curve
    home: Curve
    inflation: Curve
    index: Floats | float = 1.0


class CashFlows(NamedTuple):
    """Payments if forward rates come true. `position` counts among the positions asked for."""

    position: Ints
    years: Floats
    amounts: Floats


@dataclass(frozen=True)
class Instrument:
    """Functions of many positions, of their market, and of one figure for each position.

    That figure, such as a spread or a volatility, is what `calibrate` implies from the market
    value, and `implied` is its name. `implausible` marks the market values that no plausible figure
    explains. `foreign_leg` is the amount that an exchange rate moves, where that is not the whole
    value.
    """

    implied: str
    calibrate: Callable[[Positions, Conditions], Floats]
    value: Callable[[Positions, Conditions, Floats], Floats]
    cash_flows: Callable[[Positions, Conditions, Floats], CashFlows]
    implausible: Callable[[Positions, Conditions, Floats], Bools]
    foreign_leg: Callable[[Positions, Conditions], Floats] | None = None


def at_maturity(held: Positions, amounts: Floats) -> CashFlows:
    """Returns one payment for each position."""
    return CashFlows(np.arange(len(held)), held["maturity_years"], amounts)
