"""What the products share that move from one policy anniversary to the next.

A policy's phase is the months since its last anniversary. Step k ends k + 1 − phase/12 years from
now, and so within the scenario's year k.
"""

from collections.abc import Collection, Iterator, Mapping, Sequence
from itertools import pairwise

import numpy as np

from ..basis.mortality import Mortality, scale_mortality
from ..basis.rates import by_policy_year
from ..basis.shift import BasisShift, Option
from ..core.arrays import Floats, Ints
from ..core.kernels.compile import inlined
from ..core.kernels.lanes import Lanes, load, side_by_side
from ..core.schema import Column, Kind, Unit
from ..market.curves.curve import Curve
from . import lives, protocol
from .policies import Policies
from .protocol import CashFlow, Line, RowFault

PHASES = 12
AT_THE_START = (protocol.PREMIUMS, protocol.EXPENSES, protocol.COMMISSIONS)


def duration(*, premium_due_today: str) -> Column:
    meaning = (
        f"Whole time in force, or give duration_years. A premium due today {premium_due_today}"
    )
    longest = 12 * lives.LONGEST_TERM
    return Column(
        "duration_months", Kind.WHOLE, meaning, Unit.MONTHS, high=longest, in_years="duration_years"
    )


def phases(policies: Policies) -> Ints:
    return np.asarray(policies["duration_months"] % 12)


def years_left(policies: Policies) -> Ints:
    """The number of steps to the end of the term."""
    return np.asarray(policies["term_years"] - policies["duration_months"] // 12)


def past_term(policies: Policies) -> RowFault:
    return RowFault(
        years_left(policies) <= 0,
        "duration_months",
        lambda i: f"the policy has matured: its term is {policies['term_years'][i]} years",
    )


def runs(keys: Ints | Floats) -> Iterator[slice]:
    """The stretches of equal keys."""
    edges = [0, *(np.flatnonzero(np.diff(keys)) + 1).tolist(), len(keys)]
    return (slice(start, stop) for start, stop in pairwise(edges))


def step_times(phase: int, steps: int) -> Floats:
    """Today, and the end of each step."""
    return np.asarray(np.maximum(np.arange(steps + 1) - phase / 12, 0))


def at_step_times(path: Floats, phase: int) -> Floats:
    """A path over [whole years, scenario], compounding geometrically within each year."""
    if not phase:
        return path
    return np.concatenate([path[:1], path[1:] * (path[:-1] / path[1:]) ** (phase / 12)])


def inflation_table(rate: float, stresses: Sequence[BasisShift], steps: int) -> Floats:
    """[phase, step, basis]: a cost of 1 today, at the start of each step and under each stress."""
    times = np.array([step_times(phase, steps) for phase in range(PHASES)])
    return side_by_side([s.costs(rate, times) for s in stresses])


def take_up_table(
    option: Option, schedule: Sequence[float], stresses: Sequence[BasisShift], years: int
) -> Floats:
    """[policy year, basis]."""
    return side_by_side([s.take_up(option, by_policy_year(schedule, years)) for s in stresses])


def table_rates(mortality: Mortality, policies: Policies, years: int) -> Floats:
    """[sex, age at entry from the youngest, policy year]. No checked policy reaches a gap."""
    return np.nan_to_num(lives.q_by_entry(mortality, lives.entry_ages(policies), years))


def death_table(rates: Floats, factor: Sequence[float], stresses: Sequence[BasisShift]) -> Floats:
    """The axes of `rates`, then [within 12 months from today or later, basis]."""
    q = scale_mortality(rates, by_policy_year(factor, rates.shape[-1]))
    return side_by_side(
        [np.stack([s.mortality(q, first_year=True), s.mortality(q)], axis=-1) for s in stresses]
    )


@inlined
def in_step(rate: Lanes, step: int, first_length: float) -> Lanes:
    """A yearly rate of exit, for what is left of a broken year: exits are spread evenly."""
    if step or first_length == 1:
        return rate
    return first_length * rate / (1.0 - (1.0 - first_length) * rate)


@inlined
def death_rate(table: Floats, cell: int, step: int, first_length: float) -> Lanes:
    """`cell` counts over the first three axes of a `death_table`."""
    if step == 0:
        return in_step(load(table, 2 * cell), 0, first_length)
    later = load(table, 2 * cell + 1)
    return later + (1.0 - first_length) * (load(table, 2 * cell) - later) if step == 1 else later


def yearly_cash_flows(
    present_values: Mapping[Line, Floats], curve: Curve, in_advance: Collection[Line] = ()
) -> Iterator[CashFlow]:
    """From present values by [phase, step], to flows by the year in which they fall.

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


def step_workings(
    policy: Policies, death: Floats, others: Mapping[str, Floats], steps: int
) -> dict[str, Floats]:
    """One policy's yearly rates on the first basis, from tables made for it alone."""
    year = policy["duration_months"][0] // 12 + np.arange(steps)
    known = np.minimum(year, death.shape[2] - 1)  # a fund's expenses outlast the policy
    return {
        "policy_year": year + 1.0,
        "age": policy["age_at_entry"][0] + year * 1.0,
        "anniversary_in_years": step_times(int(phases(policy)[0]), steps)[1:],
        "death_rate": death[policy["sex"][0], 0, known, 1, 0],
        **{name: table[known, 0] for name, table in others.items()},
    }
