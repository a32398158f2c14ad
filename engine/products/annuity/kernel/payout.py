"""The months from retirement, or from today, to maturity: the states POPP and POPU."""

from ....core.kernels.compile import inlined, kernel
from ....core.kernels.lanes import lane, load, splat
from ..contracts import DE, MA, POPP, POPU, TR
from . import layout, reserves
from .cohort import last_month, life_costs, life_payments
from .layout import (
    Lives,
    Policy,
    Shared,
    Sums,
    Terms,
    add,
    certain_costs,
    certain_payments,
    next_payment,
    weight,
)

# Keeps 0/0 at 0 where a table has no survivors at retirement.
_TINY = 1e-300


@kernel
def pay_out(p: Policy, shared: Shared, terms: Terms, retired: Lives, sums: Sums) -> Sums:
    if shared.tariffs.leave_in_payout and _may_leave(p, shared):
        return _month_by_month(p, shared, terms, retired, sums)
    return _with_the_cohort(p, shared, terms, retired, sums)


@inlined
def _may_leave(p: Policy, shared: Shared) -> bool:
    rate_changes = p.may_surrender and layout.level_until(p, shared.tables, 1) < layout.MONTHS
    return rate_changes or lane(layout.leaving_in(p, shared, 1).rate, 0) > 0


@inlined
def _last_payment(p: Policy, terms: Terms) -> int:
    """Return the month of the last payment, or that of the payout's start if none is left."""
    last = min(terms.retirement + p.delay + terms.term - p.interval, last_month(p.age))
    return max(last, terms.retirement, 0)


@inlined
def _with_the_cohort(p: Policy, shared: Shared, terms: Terms, retired: Lives, sums: Sums) -> Sums:
    """Return the sums with the payout added, where death is the only decrement."""
    k, s, f = terms
    _, tables, cohort, totals = shared
    start, first = max(k, 0), next_payment(p, k)
    end, guarantee_end = max(k + p.delay + s, first), max(k + p.delay + f, first)
    per_living = 1.0 / (load(cohort.living, start) + _TINY)
    payment = retired.benefit * p.payment_share
    retirement = payment * per_living * life_payments(p, shared, first, end)
    death = splat(0.0)
    if guarantee_end > first:
        to_living = payment * per_living * life_payments(p, shared, first, guarantee_end)
        death = payment * certain_payments(p, tables, first, guarantee_end) - to_living
    costs = splat(0.0)
    if tables.has_costs:
        costs = per_living * life_costs(p, shared, start, _last_payment(p, terms) + 1)
        if guarantee_end > first:
            after_last = guarantee_end - p.interval + 1
            costs += certain_costs(p, tables, start + 1, after_last)
            costs -= per_living * life_costs(p, shared, start + 1, after_last)
    costs = sums.costs + (retired.pp + retired.pu) * costs

    if tables.keep_totals:
        scale, paid, last = lane(per_living, 0), lane(payment, 0), _last_payment(p, terms)
        popp, popu = lane(retired.pp, 0), lane(retired.pu, 0)
        _note(p, shared, layout.IN_POPP, (start, last + 1), popp * scale)
        _note(p, shared, layout.IN_POPU, (start, last + 1), popu * scale)
        _note(p, shared, layout.MAY_DIE, (start + 1, last + 1), (popp + popu) * scale)
        _note(p, shared, layout.PAYMENTS + p.interval_row, (first, end), paid * scale)
        maturing = (popp + popu) * scale * cohort.living[last, 0]
        add(totals, p.segment, MA, last + 1, maturing)
        if guarantee_end > first:
            months, lives = (first, guarantee_end), (start + 1, guarantee_end - p.interval + 1)
            _note(p, shared, layout.GUARANTEED_PAYMENTS + p.interval_row, months, paid * scale)
            _note(p, shared, layout.GUARANTEED_LIVES, lives, (popp + popu) * scale)
            for side, sign in ((0, 1.0), (1, -1.0)):
                row = layout.DEATH_CHANGES + p.interval_row
                add(totals, p.segment, row, months[side], sign * paid)
                add(totals, p.segment, layout.BENEFICIARY, lives[side], sign * (popp + popu))
    return Sums(
        sums.premiums, sums.retirement + retirement, sums.death + death, sums.transfer, costs
    )


@inlined
def _note(p: Policy, shared: Shared, row: int, months: tuple[int, int], amount: float) -> None:
    """An amount per living member of the cohort, from one month until before another."""
    never = last_month(p.age) + 1
    shared.cohort.changes[row, min(months[0], never)] += amount
    shared.cohort.changes[row, min(months[1], never)] -= amount


@kernel
def _month_by_month(p: Policy, shared: Shared, terms: Terms, retired: Lives, sums: Sums) -> Sums:
    """Return the sums with the payout added, where lives also transfer or surrender."""
    k, _, f = terms
    tariffs, tables, cohort, totals = shared
    start, last, due = max(k, 0), _last_payment(p, terms), next_payment(p, k)
    last_guaranteed, segment = k + p.delay + f - p.interval, p.segment
    popp, popu = lane(retired.pp, 0), lane(retired.pu, 0)
    both, benefit = popp + popu, lane(retired.benefit, 0)

    alive = splat(1.0)
    bereaved = to_insured = to_beneficiary = to_leavers = costs = splat(0.0)
    for t in range(start, last + 1):
        value, guaranteed = weight(tables.claim_weights, segment, t), 1.0 * (t <= last_guaranteed)
        dying = leaving = paid_out = splat(0.0)
        if t > start:
            dying = alive * load(cohort.death_rates, t)
            w, leavers_pay = layout.leaving_in(p, shared, t)
            leaving = (alive - dying) * w
            paid_out = (alive - dying) * leavers_pay * reserves.unit_value(p, tariffs, terms, t)
            alive -= dying + leaving
        bereaved = (bereaved + dying) * guaranteed
        payment = p.payment_share * (t == due)
        due += p.interval * (t == due)
        to_insured += alive * payment * value
        to_beneficiary += bereaved * payment * value
        to_leavers += paid_out * value
        if tables.has_costs:
            costs += alive * weight(tables.cost_weights, segment, t)
            if guaranteed:
                costs += dying * certain_costs(p, tables, t, last_guaranteed + 1)
        if tables.keep_totals:
            share, dead = lane(alive, 0), both * lane(dying, 0)
            add(totals, segment, POPP, t, popp * share)
            add(totals, segment, POPU, t, popu * share)
            add(totals, segment, DE, t, dead)
            add(totals, segment, TR, t, both * lane(leaving, 0))
            add(totals, segment, layout.RETIREMENT, t, benefit * payment * share)
            add(totals, segment, layout.TRANSFER, t, benefit * lane(paid_out, 0))
            if guaranteed:
                to_come = (last_guaranteed + p.interval - due) / 12
                add(totals, segment, layout.COVER, t, benefit * share * to_come)
                add(totals, segment, layout.DEATH, t, benefit * payment * lane(bereaved, 0))
                add(totals, segment, layout.BENEFICIARY, t, dead)
                add(totals, segment, layout.BENEFICIARY, last_guaranteed + 1, -dead)
    if tables.keep_totals:
        add(totals, segment, MA, last + 1, both * lane(alive, 0))
    return Sums(
        sums.premiums,
        sums.retirement + retired.benefit * to_insured,
        sums.death + retired.benefit * to_beneficiary,
        sums.transfer + retired.benefit * to_leavers,
        sums.costs + (retired.pp + retired.pu) * costs,
    )
