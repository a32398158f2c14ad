"""Time spent in a state. The kernels see a Markov chain whose states are cells.

A state on whose duration nothing depends is one cell. Any other has a cell for each number of
periods' ends that have passed since it was entered, and the last of these holds all longer stays.
A period is a month, or in discrete time a year. At its end, everyone moves on by one cell.
"""

from typing import NamedTuple

import numpy as np

from ....core.arrays import Ints
from .settings import ContractSettings, Payment, Transition


class Move(NamedTuple):
    """A transition out of one cell, with the factor on its rate there."""

    transition: Transition
    source: int
    target: int
    factor: float


class Cells:
    """`first` and `count` are by state, and `state` and `following` by cell."""

    def __init__(self, contract: ContractSettings) -> None:
        self._states = contract.states
        self._is_discrete = contract.transition[0].probability is not None
        self.months_per_period = 12 if self._is_discrete else 1
        longest = np.array([_longest_months(contract, state) for state in contract.states])
        self.count = np.where(longest > 0, longest // self.months_per_period + 2, 1)
        self.first = self.count.cumsum() - self.count
        self.state = np.repeat(np.arange(len(self.count)), self.count)
        last = (self.first + self.count - 1)[self.state]
        self.following = np.minimum(np.arange(len(self.state)) + 1, last)
        self.moves = [
            Move(each, cell, self.of(each.target)[0], self._factor(each, passed))
            for each in contract.transition
            for passed, cell in enumerate(self.of(each.source))
        ]

    def __len__(self) -> int:
        return len(self.state)

    def of(self, state: str) -> range:
        place = self._states.index(state)
        return range(self.first[place], self.first[place] + self.count[place])

    @property
    def on_entry(self) -> Ints:
        """By state, the cell of someone who enters it today, as a period begins.

        In discrete time that was at the last period's end, which has thus passed.
        """
        return np.asarray(self.following[self.first] if self._is_discrete else self.first)

    def after(self, states: Ints, months: Ints | int) -> Ints:
        """Return the cells of those who have been in these states for so many whole months."""
        passed = np.minimum(months // self.months_per_period + 1, self.count[states] - 1)
        return np.asarray(self.first[states] + passed)

    def paying(self, payment: Payment) -> tuple[range, float]:
        """Return the cells in which a payment is made, and the share of it made in the first."""
        cells, waiting = self.of(payment.state), payment.waiting_months // self.months_per_period
        if waiting and payment.timing == "advance":
            return cells[waiting + 1 :], 1.0
        # On average, the wait ends in the middle of a month.
        return cells[waiting:], 0.5 if waiting and payment.timing == "continuous" else 1.0

    def _factor(self, transition: Transition, passed: int) -> float:
        """In continuous time, a cell's lives spend half the month on each side of a whole month."""

        def in_period(period: int) -> float:
            months = max(period, 0) * self.months_per_period
            return next((s.factor for s in transition.by_duration if months < s.to_months), 1.0)

        if self._is_discrete:
            return in_period(passed - 1)
        return (in_period(passed - 1) + in_period(passed)) / 2


def _longest_months(contract: ContractSettings, state: str) -> int:
    """Return the longest stay in the state that still makes a difference."""
    waits = [each.waiting_months for each in contract.payment if each.state == state]
    steps = [s.to_months for t in contract.transition if t.source == state for s in t.by_duration]
    return max([0, *waits, *steps])
