"""What the products share that move from one policy anniversary to the next.

A policy's phase is the months since its last anniversary. Step k ends k + 1 − phase/12 years from
now, and so within the scenario's year k.
"""

from abc import abstractmethod
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np

from ..basis.shift import BasisShift
from ..core.arrays import Floats, Ints
from ..core.kernels.compile import inlined
from ..core.kernels.lanes import Lanes, load, side_by_side
from ..core.schema import Column
from ..market.curves.curve import Curve
from ..market.scenarios.paths import ScenarioRequirements
from . import lives, protocol
from .one_life import L, OneLife
from .policies import Policies
from .protocol import CashFlow, Line, Outcome, RowFault

PHASES = 12
AT_THE_START = (protocol.PREMIUMS, protocol.EXPENSES, protocol.COMMISSIONS)


def first_columns(*, premium_due_today: str, term: Column = lives.TERM_YEARS) -> list[Column]:
    """Return the columns with which each of these products' policy files begins."""
    meaning = (
        f"Whole time in force, or give duration_years. A premium due today {premium_due_today}"
    )
    duration = replace(lives.DURATION_MONTHS, meaning=meaning, low=0)
    return [
        lives.SEX,
        lives.AGE_AT_ENTRY,
        term,
        replace(duration, in_years="duration_years"),
        lives.COUNT,
    ]


def phases(policies: Policies) -> Ints:
    return np.asarray(policies["duration_months"] % 12)


def years_left(policies: Policies) -> Ints:
    """Return each policy's number of yearly steps to the end of its term."""
    return np.asarray(policies["term_years"] - policies["duration_months"] // 12)


class AnniversaryProduct(OneLife[L]):
    months_per_step = 12

    @abstractmethod
    def requirements(self, policies: Policies) -> ScenarioRequirements: ...

    def horizon_months(self, policies: Policies) -> int:
        return 12 * self.requirements(policies).years

    def row_faults(self, policies: Policies) -> Iterator[RowFault]:
        term, matured = policies["term_years"], years_left(policies) <= 0
        cause = "the policy has matured: its term is {} years"
        yield RowFault(matured, "duration_months", lambda i: cause.format(term[i]))
        yield from self.basis.gaps(policies, term, ~matured)


def runs(keys: Ints | Floats) -> Iterator[slice]:
    """Yield the stretches of equal keys."""
    edges = [0, *(np.flatnonzero(np.diff(keys)) + 1).tolist(), len(keys)]
    return (slice(start, stop) for start, stop in pairwise(edges))


def step_times(phase: int, steps: int) -> Floats:
    """Return today and the end of each step, in years from today."""
    return np.asarray(np.maximum(np.arange(steps + 1) - phase / 12, 0))


def at_step_times(path: Floats, phase: int) -> Floats:
    """Return a path over [whole years, scenario] at the step times, interpolated geometrically."""
    if not phase:
        return path
    return np.concatenate([path[:1], path[1:] * (path[:-1] / path[1:]) ** (phase / 12)])


def inflation_table(rate: float, stresses: Sequence[BasisShift], steps: int) -> Floats:
    """Return what an expense of 1 today comes to at each step's start, by [phase, step, basis]."""
    times = np.array([step_times(phase, steps) for phase in range(PHASES)])
    return side_by_side([s.costs(rate, times) for s in stresses])


@inlined
def in_step(rate: Lanes, step: int, first_length: float) -> Lanes:
    """Return a yearly decrement's rate for this step. In a broken year, exits are spread evenly."""
    if step or first_length == 1:
        return rate
    return first_length * rate / (1.0 - (1.0 - first_length) * rate)


@inlined
def death_rate(table: Floats, cell: int, step: int, first_length: float) -> Lanes:
    """Return the step's q. `cell` counts over the first two axes of `RateTables.death`."""
    if step == 0:
        return in_step(load(table, 2 * cell), 0, first_length)
    later = load(table, 2 * cell + 1)
    return later + (1.0 - first_length) * (load(table, 2 * cell) - later) if step == 1 else later


def yearly_cash_flows(
    present_values: Mapping[Line, Floats], curve: Curve, in_advance: Collection[Line] = ()
) -> Iterator[CashFlow]:
    """Yield cash flows by the year in which they fall, from present values by [phase, step].

    Those `in_advance` fall at a step's start, and the others at its end. An amount is what today's
    curve discounts to the present value.
    """
    for line, values in present_values.items():
        early, steps = line in in_advance, values.shape[1]
        amounts, discounted = np.zeros((2, steps))
        for phase in np.flatnonzero(values.any(axis=1)).tolist():
            times = step_times(phase, steps)[slice(-1) if early else slice(1, None)]
            year = np.floor(times).astype(int) if early else np.arange(steps)
            amounts += np.bincount(year, values[phase] / curve.discount(times), steps)
            discounted += np.bincount(year, values[phase], steps)
        yield CashFlow(line, amounts, discounted)


def outcome(
    totals: Floats, lines: Sequence[Line], curve: Curve, in_advance: Collection[Line] = ()
) -> Outcome:
    """Return the outcome of `totals[phase, step]`: each line's present value, lives and cover."""
    by_quantity = np.moveaxis(totals, 2, 0)
    flows = yearly_cash_flows(dict(zip(lines, by_quantity, strict=False)), curve, in_advance)
    in_force, cover = by_quantity[[len(lines), len(lines) + 1]].sum(axis=1)
    return Outcome(12, list(flows), in_force, cover)


def step_workings(
    policy: Policies, death: Floats, others: Mapping[str, Floats], steps: int
) -> dict[str, Floats]:
    """Return one policy's yearly rates on the first basis, from tables made for it alone."""
    year = policy["duration_months"][0] // 12 + np.arange(steps)
    known = np.minimum(year, death.shape[1] - 2)  # a fund's expenses outlast the policy
    return {
        "policy_year": year + 1.0,
        "age": policy["age_at_entry"][0] + year * 1.0,
        "anniversary_in_years": step_times(int(phases(policy)[0]), steps)[1:],
        "death_rate": death[0, known, 1, 0],
        **{name: table[0, known, 0] for name, table in others.items()},
    }
