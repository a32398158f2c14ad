"""The months before retirement, in the states PP and PU."""

from ....core.kernels.compile import inlined, kernel
from ....core.kernels.lanes import Lanes, lane, load, splat
from ..contracts import DE, PP, PU, TR
from . import reserves
from .layout import (
    BENEFICIARY,
    COVER,
    DEATH_CHANGES,
    PREMIUMS,
    TRANSFER,
    Lives,
    Policy,
    Shared,
    Sums,
    Terms,
    add,
    certain_costs,
    certain_payments,
    leaving_in,
    level_until,
    weight,
)


@kernel
def save(
    p: Policy, shared: Shared, terms: Terms, lives: Lives, months: tuple[int, int], sums: Sums
) -> tuple[Lives, Sums]:
    """Return the lives and sums from after one month's retirements to before another's."""
    start, last = months
    while start < last:  # one span for each rate of surrender
        end = min(level_until(p, shared.tables, start + 1), last)
        # Month n's premium is collected in the step to month n + 1.
        paying_until = max(min(p.last_premium + 1, end), start) if p.last_premium else start
        lives, sums = _pay_premiums(p, shared, terms, lives, (start, paying_until), sums)
        lives, sums = _wait(p, shared, terms, lives, (paying_until, end), sums)
        start = end
    return lives, sums


@inlined
def _matures(p: Policy, terms: Terms, t: int) -> bool:
    """Return whether a single payout matures in month t. Maturity comes before death."""
    return p.interval == 0 and t == terms.retirement


@inlined
def _note_beneficiaries(
    p: Policy, shared: Shared, f: int, t: int, dying: float, held: float, q: Lanes
) -> None:
    totals, first, bequeathed = shared.totals, t + p.delay, held * lane(q, 0) * p.payment_share
    add(totals, p.segment, DEATH_CHANGES + p.interval_row, first, bequeathed)
    add(totals, p.segment, DEATH_CHANGES + p.interval_row, first + f, -bequeathed)
    add(totals, p.segment, BENEFICIARY, t, dying)
    add(totals, p.segment, BENEFICIARY, first + f - p.interval + 1, -dying)
    add(totals, p.segment, COVER, t - 1, held * (f / 12))


@inlined
def _beneficiary_costs(p: Policy, shared: Shared, f: int, t: int) -> Lanes:
    """Return the value of the costs from a death in month t to the beneficiary's last payment."""
    return certain_costs(p, shared.tables, t, t + p.delay + f - p.interval + 1)


@inlined
def _pay_premiums(
    p: Policy, shared: Shared, terms: Terms, lives: Lives, months: tuple[int, int], sums: Sums
) -> tuple[Lives, Sums]:
    tariffs, tables, cohort, totals = shared
    pp, pu, benefit = lives
    premiums, _, death, transfer, costs = sums
    f, constants = terms.beneficiary_term, reserves.deferred(p, tariffs, terms)
    w, leavers_pay = leaving_in(p, shared, months[0] + 1)
    for t in range(months[0] + 1, months[1] + 1):
        # The payments of month t − 1 had to wait for its retirements.
        paid = pp * (p.premium / 12 if t > 1 else 0.0)
        premiums += paid * weight(tables.premium_weights, p.segment, t - 1)
        if tables.keep_totals:
            add(totals, p.segment, PP, t - 1, lane(pp, 0))
            add(totals, p.segment, PU, t - 1, lane(pu, 0))
            add(totals, p.segment, PREMIUMS, t - 1, lane(paid, 0))
        if tables.has_costs:
            costs += (pp + pu) * weight(tables.cost_weights, p.segment, t - 1)
        if t - 1 == tables.boundary_month and t <= p.last_premium:
            unit = reserves.deferred_value(p, tariffs, constants, t - 1)
            benefit += pp * reserves.bought(reserves.paying_reserve(p, tariffs, unit, t - 1), unit)
            pp, pu = splat(0.0), pp + pu
        if _matures(p, terms, t):
            break

        q = load(cohort.death_rates, t)
        surviving, dying = 1.0 - q, lane(pp + pu, 0) * lane(q, 0)
        if f:
            held, first = pp * p.benefit + benefit, t + p.delay
            death += held * q * p.payment_share * certain_payments(p, tables, first, first + f)
            if tables.has_costs:
                costs += (pp + pu) * q * _beneficiary_costs(p, shared, f, t)
            if tables.keep_totals:
                _note_beneficiaries(p, shared, f, t, dying, lane(held, 0), q)

        unit = reserves.deferred_value(p, tariffs, constants, t)
        reserve = reserves.paying_reserve(p, tariffs, unit, t)
        stopping = p.stopping if t <= p.last_premium else splat(0.0)
        may_leave = surviving * (1.0 - stopping * 0.5)
        stops = surviving * stopping * (1.0 - w * 0.5)
        paid_out = leavers_pay * (pp * may_leave * reserve + benefit * surviving * unit)
        transfer += paid_out * weight(tables.claim_weights, p.segment, t)
        if tables.keep_totals:
            add(totals, p.segment, DE, t, dying)
            add(totals, p.segment, TR, t, lane((pp * may_leave + pu * surviving) * w, 0))
            add(totals, p.segment, TRANSFER, t, lane(paid_out, 0))
        staying = surviving * (1.0 - w)
        pu = pu * staying + pp * stops
        benefit = benefit * staying + pp * stops * reserves.bought(reserve, unit)
        pp *= surviving - may_leave * w - stops
    return Lives(pp, pu, benefit), Sums(premiums, sums.retirement, death, transfer, costs)


@inlined
def _wait(
    p: Policy, shared: Shared, terms: Terms, lives: Lives, months: tuple[int, int], sums: Sums
) -> tuple[Lives, Sums]:
    """Return the lives and sums after months without premiums, in which PP and PU fall alike."""
    tariffs, tables, cohort, totals = shared
    f, constants = terms.beneficiary_term, reserves.deferred(p, tariffs, terms)
    w, leavers_pay = leaving_in(p, shared, months[0] + 1)
    benefit = lives.pp * p.benefit + lives.benefit
    pp, pu, held = lane(lives.pp, 0), lane(lives.pu, 0), lane(benefit, 0)
    leaving, paid_out = (pp + pu) * lane(w, 0), held * lane(leavers_pay, 0)
    left, death, transfer, costs = splat(1.0), splat(0.0), splat(0.0), splat(0.0)
    for t in range(months[0] + 1, months[1] + 1):
        share = lane(left, 0)
        if tables.keep_totals:
            add(totals, p.segment, PP, t - 1, pp * share)
            add(totals, p.segment, PU, t - 1, pu * share)
        if tables.has_costs:
            costs += left * weight(tables.cost_weights, p.segment, t - 1)
        if _matures(p, terms, t):
            break

        q = load(cohort.death_rates, t)
        dying = (pp + pu) * share * lane(q, 0)
        if f:
            death += left * q * certain_payments(p, tables, t + p.delay, t + p.delay + f)
            if tables.has_costs:
                costs += left * q * _beneficiary_costs(p, shared, f, t)
            if tables.keep_totals:
                _note_beneficiaries(p, shared, f, t, dying, held * share, q)
        alive = left * (1.0 - q)
        reserve = alive * reserves.deferred_value(p, tariffs, constants, t)
        transfer += reserve * weight(tables.claim_weights, p.segment, t)
        if tables.keep_totals:
            add(totals, p.segment, DE, t, dying)
            add(totals, p.segment, TR, t, leaving * lane(alive, 0))
            add(totals, p.segment, TRANSFER, t, paid_out * lane(reserve, 0))
        left *= (1.0 - q) * (1.0 - w)
    death = sums.death + benefit * p.payment_share * death
    transfer = sums.transfer + benefit * leavers_pay * transfer
    after = Lives(lives.pp * left, lives.pu * left, lives.benefit * left)
    costs = sums.costs + (lives.pp + lives.pu) * costs
    return after, Sums(sums.premiums, sums.retirement, death, transfer, costs)
