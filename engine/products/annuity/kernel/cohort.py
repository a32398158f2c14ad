"""What the policies of one segment, mortality table and age have in common."""

from ....core.arrays import Floats
from ....core.kernels.compile import inlined, kernel
from ....core.kernels.lanes import Lanes, load, splat, store
from ..contracts import DE, OLDEST, POPP, POPU
from .layout import (
    BENEFICIARY,
    COVER,
    DEATH,
    GUARANTEED_LIVES,
    GUARANTEED_PAYMENTS,
    IN_POPP,
    IN_POPU,
    INTERVALS,
    MAY_DIE,
    MONTHS,
    PAYMENTS,
    RETIREMENT,
    Policy,
    Shared,
    add,
    weight,
)


@inlined
def last_month(age: int) -> int:
    """Return the month in which the last of the cohort die."""
    return OLDEST + 1 - age


@kernel
def add_up_backwards(weights: Floats, interval: int, tails: Floats) -> None:
    for t in range(len(weights) - 1, -1, -1):
        later = load(tails, t + interval) if t + interval < len(weights) else splat(0.0)
        store(tails, t, load(weights, t) + later)


@kernel
def begin(shared: Shared, segment: int, age: int, place: int, months_per_rate: int) -> None:
    cohort, living = shared.cohort, splat(1.0)
    store(cohort.living, 0, living)
    step, within = divmod(age, months_per_rate)
    for t in range(1, last_month(age) + 1):
        q = load(shared.tables.death_rates, place + 2 * step + (t > 12))
        living *= 1.0 - q
        store(cohort.death_rates, t, q)
        store(cohort.living, t, living)
        within += 1
        if within == months_per_rate:
            step, within = step + 1, 0
    cohort.has_tails[:] = False
    if shared.tables.has_costs:
        to_come = splat(0.0)
        store(cohort.cost_tails, last_month(age) + 1, to_come)
        for t in range(last_month(age), -1, -1):
            to_come += load(cohort.living, t) * weight(shared.tables.cost_weights, segment, t)
            store(cohort.cost_tails, t, to_come)


@inlined
def life_costs(p: Policy, shared: Shared, first: int, end: int) -> Lanes:
    """Return what certain_costs does, but only for the months in which the insured lives."""
    tails, never = shared.cohort.cost_tails, last_month(p.age) + 1
    return load(tails, min(first, never)) - load(tails, min(end, never))


@inlined
def life_payments(p: Policy, shared: Shared, first: int, end: int) -> Lanes:
    """Return what certain_payments does, but with each paid only if the insured lives."""
    cohort, row, last = shared.cohort, p.interval_row * MONTHS, last_month(p.age)
    if not cohort.has_tails[p.interval_row]:
        cohort.has_tails[p.interval_row] = True
        for t in range(last + 1, last + p.interval + 1):
            store(cohort.tails, row + t, splat(0.0))
        for t in range(last, 0, -1):
            value = load(cohort.living, t) * weight(shared.tables.claim_weights, p.segment, t)
            store(cohort.tails, row + t, value + load(cohort.tails, row + t + p.interval))
    return load(cohort.tails, row + min(first, last + 1)) - load(
        cohort.tails, row + min(end, last + 1)
    )


@kernel
def finish(shared: Shared, segment: int, age: int) -> None:
    """Add the cohort's payouts to the totals, and clear them."""
    cohort, totals, last = shared.cohort, shared.totals, last_month(age)
    changes, living = cohort.changes, cohort.living[:, 0]
    popp = popu = may_die = guaranteed = guaranteed_before = 0.0
    for t in range(last + 1):
        popp, popu = popp + changes[IN_POPP, t], popu + changes[IN_POPU, t]
        guaranteed += changes[GUARANTEED_LIVES, t]
        add(totals, segment, POPP, t, popp * living[t])
        add(totals, segment, POPU, t, popu * living[t])
        # A guarantee was booked as if all had died, so the living come off again.
        add(totals, segment, BENEFICIARY, t, guaranteed_before - guaranteed * living[t])
        guaranteed_before = guaranteed * living[t]
        if t:
            may_die += changes[MAY_DIE, t]
            add(totals, segment, DE, t, may_die * (living[t - 1] - living[t]))

    for row, interval in enumerate(INTERVALS):
        if not cohort.has_tails[row]:
            continue
        payments, certain = changes[PAYMENTS + row], changes[GUARANTEED_PAYMENTS + row]
        for t in range(interval, last + 1):
            payments[t] += payments[t - interval]
            certain[t] += certain[t - interval]
        to_come = 0.0
        for t in range(last, 0, -1):
            to_come += certain[t]
            add(totals, segment, RETIREMENT, t, payments[t] * living[t])
            add(totals, segment, DEATH, t, -certain[t] * living[t])
            add(totals, segment, COVER, t - 1, to_come * living[t - 1])
        payments[: last + 2] = 0.0
        certain[: last + 2] = 0.0
    changes[:PAYMENTS, : last + 2] = 0.0
