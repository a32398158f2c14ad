"""Takes each policy through saving, its choices at retirement, and payout."""

from ....core.kernels.compile import inlined, kernel
from ....core.kernels.lanes import Lanes, lane, load, splat, store
from ..contracts import LIFE_LONG, MA, POPP, POPU, PP, PU, Contracts
from . import cohort, layout, reserves
from .layout import Lives, Outputs, Places, Policy, Shared, Sums, Terms, add
from .payout import pay_out
from .saving import save


@kernel
def project(rows: Contracts, places: Places, shared: Shared, out: Outputs) -> None:
    """Fill the outputs, which start as zeros. It is fastest if a cohort's rows are neighbours."""
    current = (-1, -1, -1)
    for i in range(len(rows.status)):
        if rows.status[i] > POPU:
            ended = rows.lives[i] * shared.tables.keep_totals
            add(shared.totals, rows.segment[i], rows.status[i], 0, ended)
            continue
        key = (rows.segment[i], rows.age[i], places.death_rates[i])
        if key != current:
            _finish(shared, current)
            cohort.begin(shared, key[0], key[1], key[2], places.months_per_rate[i])
            current = key
        _value(rows, policy_of(rows, places, shared, i), shared, out, i)
    _finish(shared, current)


@inlined
def _finish(shared: Shared, key: tuple[int, int, int]) -> None:
    if key[0] >= 0 and shared.tables.keep_totals:
        cohort.finish(shared, key[0], key[1])


@inlined
def policy_of(rows: Contracts, places: Places, shared: Shared, i: int) -> Policy:
    take_up, interval = shared.tables.take_up, rows.interval[i]
    rates = layout.TAKE_UPS * rows.segment[i]
    changes = layout.ENDS_LIFE_LONG if rows.term[i] == LIFE_LONG else layout.CHANGES_TERM
    return Policy(
        rows.segment[i],
        rows.age[i],
        rows.technical_age[i],
        interval,
        min(interval, 5) - 1 + (interval == 12),  # its position in INTERVALS
        rows.delay[i],
        interval / 12,
        rows.yearly_benefit[i],
        rows.annual_premium[i],
        rows.last_premium[i],
        rows.changed_term[i],
        places.factors[i],
        places.basis[i],
        rows.duration[i],
        rows.may_transfer[i],
        rows.may_surrender[i],
        load(take_up, rates + layout.STOPS) * rows.may_stop_paying[i],
        load(take_up, rates + changes),
    )


@inlined
def _value(rows: Contracts, p: Policy, shared: Shared, out: Outputs, i: int) -> None:
    tariffs, tables, status = shared.tariffs, shared.tables, rows.status[i]
    terms = Terms(rows.retirement[i], rows.term[i], rows.beneficiary_term[i])
    k, s, f = terms
    unit = reserves.unit_value(p, tariffs, terms, 0) if k + s > 0 else 0.0
    reserve, count = reserves.paying_reserve(p, tariffs, unit, 0), rows.lives[i]
    out.reserves[i] = count * reserve
    pp, zero = splat(count * (status in (PP, POPP))), splat(0.0)
    sums = Sums(zero, zero, zero, zero, zero)
    if status <= PU:
        if p.last_premium:
            pp -= load(tables.paid_up_at_once, 0) * count
        kept = reserves.bought(reserve, unit) if p.last_premium else p.benefit
        lives = Lives(pp, count - pp, (count - pp) * kept)
        sums = _from_saving(p, shared, terms, rows.moved_retirement[i], lives, sums)
        first, end = p.delay, p.delay + f
    else:
        sums = pay_out(p, shared, terms, Lives(pp, count - pp, splat(count * p.benefit)), sums)
        first, end = layout.next_payment(p, k), k + p.delay + f
    if first < end:
        on_death = lane(layout.certain_payments(p, tables, first, end), 0)
        out.death_benefits[i] = count * p.benefit * p.payment_share * on_death

    revision = load(tables.revision, 0) if rows.revisable[i] else splat(1.0)
    claims = (sums.retirement + sums.death) * revision + sums.transfer
    store(out.values, i, claims - sums.premiums + sums.costs)
    for part in range(4):
        out.parts[part, i] = lane(sums[part], 1)


@inlined
def share_of(lives: Lives, share: Lanes) -> Lives:
    return Lives(lives.pp * share, lives.pu * share, lives.benefit * share)


@kernel
def _from_saving(
    p: Policy, shared: Shared, terms: Terms, moved: int, lives: Lives, sums: Sums
) -> Sums:
    """Return the sums of a policy in PP or PU, to its end. Some retire in month `moved` instead."""
    k, s, f = terms
    tariffs, tables, _, totals = shared
    decision = min(k, moved)
    lives, sums = save(p, shared, terms, lives, (0, decision), sums)
    if moved != k:
        new = Terms(moved, s, f)
        share = load(tables.take_up, layout.TAKE_UPS * p.segment + layout.MOVES_START)
        pp, pu, benefit = share_of(lives, share)
        unit = reserves.unit_value(p, tariffs, terms, decision)
        reserve = pp * reserves.paying_reserve(p, tariffs, unit, decision) + benefit * unit
        benefit = reserve * reserves.bought(1.0, reserves.unit_value(p, tariffs, new, decision))
        movers = Lives(pp, pu, benefit)
        if moved > k:
            movers, sums = save(
                p, shared, new, Lives(splat(0.0), pp + pu, benefit), (k, moved), sums
            )
        sums = _retire(p, shared, new, movers, sums)
        lives, sums = save(p, shared, terms, share_of(lives, 1.0 - share), (decision, k), sums)

    retired = Lives(lives.pp, lives.pu, lives.pp * p.benefit + lives.benefit)
    if p.interval:
        return _retire(p, shared, terms, retired, sums)
    if tables.keep_totals:
        add(totals, p.segment, MA, k, lane(lives.pp + lives.pu, 0))
        add(totals, p.segment, layout.RETIREMENT, k, lane(retired.benefit, 0))
    value = retired.benefit * layout.weight(tables.claim_weights, p.segment, k)
    return Sums(sums.premiums, value, sums.death, sums.transfer, sums.costs)


@kernel
def _retire(p: Policy, shared: Shared, terms: Terms, retired: Lives, sums: Sums) -> Sums:
    """Pay out on the old term and, to those who choose it, on the changed one."""
    k, s, f = terms
    if p.changed_term != s:
        new = Terms(k, p.changed_term, p.changed_term if f == s else min(f, p.changed_term))
        reserve = reserves.unit_value(p, shared.tariffs, terms, k)
        rate = reserves.bought(reserve, reserves.unit_value(p, shared.tariffs, new, k))
        pp, pu, benefit = share_of(retired, p.changing_term)
        sums = pay_out(p, shared, new, Lives(pp, pu, benefit * rate), sums)
        retired = share_of(retired, 1.0 - p.changing_term)
    return pay_out(p, shared, terms, retired, sums)
