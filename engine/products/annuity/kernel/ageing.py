"""Follows each policy up to a later month, and notes who is left with which benefit."""

from typing import NamedTuple

from ....core.arrays import Floats, Ints
from ....core.kernels.compile import kernel
from ....core.kernels.lanes import lane, splat
from ..contracts import POPU, PP, PU, Contracts
from . import cohort, layout, reserves
from .layout import Lives, Places, Policy, Shared, Sums, Terms
from .policies import policy_of, share_of
from .saving import save


class Left(NamedTuple):
    """Each last axis has the lives, and the sum of their yearly benefits.

    `insured` is by [policy, moved the start, changed the term, paid-up while saving]. `bereaved` is
    by [the policy's `pool`, months from then to the end of the beneficiary's term].
    """

    insured: Floats
    pool: Ints
    bereaved: Floats


@kernel
def age(rows: Contracts, places: Places, shared: Shared, months: int, left: Left) -> None:
    """Fill `left`, which starts as zeros. The steps are those of `policies._from_saving`."""
    current, tariffs = (-1, -1, -1), shared.tariffs
    for i in range(len(rows.status)):
        if rows.status[i] > POPU:
            continue
        key = (rows.segment[i], rows.age[i], places.death_rates[i])
        if key != current:
            cohort.begin(shared, key[0], key[1], key[2], places.months_per_rate[i])
            current = key
        p, count = policy_of(rows, places, shared, i), rows.lives[i]
        k, s, f = terms = Terms(rows.retirement[i], rows.term[i], rows.beneficiary_term[i])
        insured, bereaved = left.insured[i], left.bereaved[left.pool[i]]
        if rows.status[i] > PU:
            _pay(p, shared, terms, (count, count * p.benefit), months, insured[0, 0, 0], bereaved)
            continue
        pp, moved = splat(count * (rows.status[i] == PP)), rows.moved_retirement[i]
        decision, lives = min(k, moved), Lives(pp, count - pp, (count - pp) * p.benefit)
        lives = _save(p, shared, terms, lives, (0, min(decision, months)), months, bereaved)
        if moved != k and decision <= months:
            new = Terms(moved, s, f)
            share = splat(shared.tables.take_up[p.segment, layout.MOVES_START, 0])
            pp, pu, benefit = share_of(lives, share)
            unit = reserves.unit_value(p, tariffs, terms, decision)
            reserve = pp * reserves.paying_reserve(p, tariffs, unit, decision) + benefit * unit
            benefit = reserve * reserves.bought(1.0, reserves.unit_value(p, tariffs, new, decision))
            movers = Lives(splat(0.0), pp + pu, benefit)
            _go_on(p, shared, new, movers, (decision, months), insured[1], bereaved)
            lives = share_of(lives, 1.0 - share)
        _go_on(p, shared, terms, lives, (min(decision, months), months), insured[0], bereaved)


@kernel
def _go_on(
    p: Policy,
    shared: Shared,
    terms: Terms,
    lives: Lives,
    months: tuple[int, int],
    insured: Floats,
    bereaved: Floats,
) -> None:
    """Take savers whose start of payout is settled from one month to the last."""
    (k, s, f), (start, end) = terms, months
    lives = _save(p, shared, terms, lives, (start, min(k, end)), end, bereaved)
    pp, pu, benefit = lane(lives.pp, 0), lane(lives.pu, 0), lane(lives.benefit, 0)
    if k > end:
        insured[0, 0, 0], insured[0, 0, 1] = pp, pp * p.benefit
        insured[0, 1, 0], insured[0, 1, 1] = pu, benefit
    elif p.interval:
        count, benefit, share = pp + pu, pp * p.benefit + benefit, 0.0
        if p.changed_term != s:
            new = Terms(k, p.changed_term, p.changed_term if f == s else min(f, p.changed_term))
            reserve, share = (
                reserves.unit_value(p, shared.tariffs, terms, k),
                lane(p.changing_term, 0),
            )
            rate = reserves.bought(reserve, reserves.unit_value(p, shared.tariffs, new, k))
            changing = share * count, share * benefit * rate
            _pay(p, shared, new, changing, end, insured[1, 0], bereaved)
        others = (1 - share) * count, (1 - share) * benefit
        _pay(p, shared, terms, others, end, insured[0, 0], bereaved)


@kernel
def _save(
    p: Policy,
    shared: Shared,
    terms: Terms,
    lives: Lives,
    months: tuple[int, int],
    last_month: int,
    bereaved: Floats,
) -> Lives:
    """Return the lives after these months. Deaths whose beneficiaries outlast them are noted."""
    (start, end), zero = months, splat(0.0)
    sums, paid_for = Sums(zero, zero, zero, zero, zero), p.delay + terms.beneficiary_term
    unnoted = max(min(last_month - paid_for, end), start) if terms.beneficiary_term else end
    lives, _ = save(p, shared, terms, lives, (start, unnoted), sums)
    for t in range(unnoted + 1, end + 1):
        if t - 1 == shared.tables.boundary_month and t <= p.last_premium:
            unit = reserves.unit_value(p, shared.tariffs, terms, t - 1)
            kept = reserves.bought(reserves.paying_reserve(p, shared.tariffs, unit, t - 1), unit)
            lives = Lives(zero, lives.pp + lives.pu, lives.benefit + lives.pp * kept)
        q, place = shared.cohort.death_rates[t, 0], t + paid_for - last_month
        bereaved[place, 0] += q * lane(lives.pp + lives.pu, 0)
        bereaved[place, 1] += q * lane(lives.pp * p.benefit + lives.benefit, 0)
        lives, _ = save(p, shared, terms, lives, (t - 1, t), sums)
    return lives


@kernel
def _pay(
    p: Policy,
    shared: Shared,
    terms: Terms,
    retired: tuple[float, float],
    months: int,
    insured: Floats,
    bereaved: Floats,
) -> None:
    """Note who is left of the retired, if a payment is still to come."""
    (k, s, f), last = terms, cohort.last_month(p.age)
    if min(k + p.delay + s - p.interval, last) <= months:
        return
    alive, dead = 1.0, 0.0
    for t in range(max(k, 0) + 1, months + 1):
        dying = alive * shared.cohort.death_rates[t, 0]
        leaving = lane(layout.leaving_in(p, shared, t).rate, 0) * shared.tariffs.leave_in_payout
        alive, dead = (alive - dying) * (1 - leaving), dead + dying
    for each in range(2):
        insured[each] = alive * retired[each]
        if f and k + p.delay + f > months:
            bereaved[k + p.delay + f - months, each] += dead * retired[each]
