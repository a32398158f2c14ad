"""The state model of Lundahl (2017, A.2), for one policy on eight bases at once.

Every payment is linear in the benefit, so those who became paid-up at different times need one
number between them: their yearly benefits, weighted by probability.
"""

from typing import NamedTuple

import numpy as np

from lidstone.engine.arrays import Floats, Ints
from lidstone.engine.kernels.compile import inlined, kernel
from lidstone.engine.kernels.lanes import Lanes, lane, load, splat, store
from lidstone.engine.products.annuity.commutation import GRID
from lidstone.engine.products.annuity.contracts import (
    DE,
    LIFE_LONG,
    MA,
    OLDEST,
    POPP,
    POPU,
    PP,
    PU,
    TR,
    Contracts,
)

INTERVALS = (1, 2, 3, 4, 6, 12)

# Rows of totals[segment, row, month], after the seven states. TR, MA, DE and BENEFICIARY hold
# changes. So do the last rows: changes to the beneficiaries' payments, for each of INTERVALS.
BENEFICIARY, PREMIUMS, RETIREMENT, DEATH, TRANSFER, COVER, DEATH_CHANGES = range(7, 14)
TOTALS = DEATH_CHANGES + len(INTERVALS)

# Rows of Tables.take_up[segment, row, basis]. The first three are monthly rates.
TRANSFERS, SURRENDERS, STOPS, CHANGES_TERM, ENDS_LIFE_LONG, MOVES_START = range(6)


class Places(NamedTuple):
    """Where each policy finds its rates in the tables."""

    death_rates: Ints
    age_steps: Ints
    factors: Ints
    basis: Ints


class Tariffs(NamedTuple):
    d: Floats  # [table, technical age in months]
    n: Floats
    inverse_d: Floats  # 0 where D is
    certain: Floats  # [technical basis, term in months]
    delta: Floats  # [technical basis]
    net_premium_share: Floats
    after_transfer_fee: float
    after_surrender_fee: float
    leave_in_payout: bool


class Tables(NamedTuple):
    """A last axis of 8 holds the bases. A weight is the value today of 1 paid in a month."""

    death_rates: Floats  # [place + 2·step of age + (0 in the first 12 months, else 1), basis]
    age_steps: Ints  # [0 for yearly rates and 1 for monthly ones, age in months]
    take_up: Floats
    claim_weights: Floats  # [segment, month, basis]
    premium_weights: Floats
    claim_tails: Floats  # [segment, interval, month, basis]: this month's and each later payment's
    revision: Floats  # [1, basis]
    paid_up_at_once: Floats  # [1, basis]: 1 on a basis that values that way out
    keep_totals: bool


class Outputs(NamedTuple):
    values: Floats  # [policy, basis]
    parts: Floats  # [premiums | retirement | death | transfer, policy], on the second basis
    reserves: Floats
    death_benefits: Floats
    totals: Floats  # on the first basis


class Policy(NamedTuple):
    """What stays the same for a policy from month to month."""

    segment: int
    age: int
    technical_age: int
    interval: int
    interval_row: int
    delay: int
    payment_share: float  # of the yearly benefit
    benefit: float
    premium: float
    last_premium: int
    changed_term: int
    death_rates: int
    age_steps: int
    factors: int
    basis: int
    leaving: Lanes  # w
    leavers_pay: Lanes  # w, less what the fees keep
    stopping: Lanes  # u
    changing_term: Lanes


class Terms(NamedTuple):
    retirement: int  # k
    term: int  # s
    beneficiary_term: int  # f


class Savers(NamedTuple):
    pp: Lanes
    pu: Lanes
    pu_benefit: Lanes


class Sums(NamedTuple):
    premiums: Lanes
    retirement: Lanes
    death: Lanes
    transfer: Lanes


@inlined
def _add(totals: Floats, p: Policy, row: int, t: int, amount: float) -> None:
    totals[np.uint64(p.segment), np.uint64(row), np.uint64(t)] += amount


@inlined
def _death_rate(p: Policy, tables: Tables, t: int) -> Lanes:
    step = tables.age_steps[np.uint64(p.age_steps), np.uint64(p.age + t - 1)]
    return load(tables.death_rates, p.death_rates + 2 * step + (t > 12))


@inlined
def _weight(weights: Floats, p: Policy, t: int) -> Lanes:
    return load(weights, p.segment * weights.shape[1] + t)


@inlined
def _certain_payments(p: Policy, tables: Tables, first: int, end: int) -> Lanes:
    """The value of 1 in month `first` and at each interval after it, before month `end`."""
    row = (p.segment * len(INTERVALS) + p.interval_row) * tables.claim_tails.shape[2]
    return load(tables.claim_tails, row + first) - load(tables.claim_tails, row + end)


@inlined
def _factor(table: Floats, p: Policy, t: int) -> float:
    value: float = table[np.uint64(p.factors), np.uint64(min(p.technical_age + t, GRID - 1))]
    return value


@inlined
def _unit_value(p: Policy, tariffs: Tariffs, terms: Terms, t: int) -> float:
    """A(y): the technical value, at the end of month t, of a benefit of 1 a year."""
    k, s, f = terms
    inverse_d, n = _factor(tariffs.inverse_d, p, t), tariffs.n
    if p.interval == 0:
        return _factor(tariffs.d, p, k) * inverse_d
    life = (_factor(n, p, max(t, k + f)) - _factor(n, p, k + s)) * inverse_d
    certain: float = tariffs.certain[p.basis, min(max(k + f - t, 0), f)]
    if t < k:
        certain *= 1 - tariffs.delta[p.basis] * (_factor(n, p, t) - _factor(n, p, k)) * inverse_d
    return certain + life


@inlined
def _paying_reserve(p: Policy, tariffs: Tariffs, unit_value: float, t: int) -> float:
    """V(t), the reserve in state PP."""
    to_come = _factor(tariffs.n, p, t) - _factor(tariffs.n, p, max(p.last_premium, t))
    net_premium: float = p.premium * tariffs.net_premium_share[p.basis]
    return max(p.benefit * unit_value - net_premium * to_come * _factor(tariffs.inverse_d, p, t), 0)


@inlined
def _per(amount: float, unit_value: float) -> float:
    return amount / unit_value if unit_value > 0 else 0.0


@kernel
def _save(
    p: Policy,
    tariffs: Tariffs,
    tables: Tables,
    totals: Floats,
    terms: Terms,
    savers: Savers,
    months: tuple[int, int],
    sums: Sums,
) -> tuple[Savers, Sums]:
    """From just after the retirements of one month to just before those of a later one."""
    pp, pu, pu_benefit = savers
    premiums, _, death, transfer = sums
    f = terms.beneficiary_term
    staying = 1.0 - p.leaving
    for t in range(months[0] + 1, months[1] + 1):
        # The payments of month t − 1 had to wait for its retirements.
        held = pp * p.benefit + pu_benefit
        pays = 1 <= t - 1 <= p.last_premium
        if pays:
            premiums += pp * (p.premium / 12) * _weight(tables.premium_weights, p, t - 1)
        if tables.keep_totals:
            _add(totals, p, PP, t - 1, lane(pp, 0))
            _add(totals, p, PU, t - 1, lane(pu, 0))
            _add(totals, p, PREMIUMS, t - 1, lane(pp, 0) * (p.premium / 12) * pays)
        if p.interval == 0 and t == terms.retirement:
            break  # a single payout matures, and maturity comes before death

        q = _death_rate(p, tables, t)
        surviving = 1.0 - q
        dying = lane((pp + pu) * q, 0)
        if f:
            bequeathed, first = held * q * p.payment_share, t + p.delay
            death += bequeathed * _certain_payments(p, tables, first, first + f)
            if tables.keep_totals:
                _add(totals, p, DEATH_CHANGES + p.interval_row, first, lane(bequeathed, 0))
                _add(totals, p, DEATH_CHANGES + p.interval_row, first + f, -lane(bequeathed, 0))
                _add(totals, p, BENEFICIARY, t, dying)
                _add(totals, p, BENEFICIARY, first + f - p.interval + 1, -dying)
                _add(totals, p, COVER, t - 1, lane(held, 0) * (f / 12))

        unit_value = _unit_value(p, tariffs, terms, t)
        reserve = _paying_reserve(p, tariffs, unit_value, t)
        stopping = p.stopping if t <= p.last_premium else splat(0.0)
        may_leave = surviving * (1.0 - stopping * 0.5)
        stops = surviving * stopping * (1.0 - p.leaving * 0.5)
        paid_out = p.leavers_pay * (pp * may_leave * reserve + pu_benefit * surviving * unit_value)
        transfer += paid_out * _weight(tables.claim_weights, p, t)
        if tables.keep_totals:
            _add(totals, p, DE, t, dying)
            _add(totals, p, TR, t, lane((pp * may_leave + pu * surviving) * p.leaving, 0))
            _add(totals, p, TRANSFER, t, lane(paid_out, 0))
        pu = pu * (surviving * staying) + pp * stops
        pu_benefit = pu_benefit * (surviving * staying) + pp * stops * _per(reserve, unit_value)
        pp *= surviving - may_leave * p.leaving - stops
    return Savers(pp, pu, pu_benefit), Sums(premiums, sums.retirement, death, transfer)


@kernel
def _pay_out(
    p: Policy,
    tariffs: Tariffs,
    tables: Tables,
    totals: Floats,
    terms: Terms,
    retired: Savers,
    sums: Sums,
) -> Sums:
    """From retirement, or from today, to maturity. `retired.pu_benefit` is that of them all."""
    k, s, f = terms
    start, payment = max(k, 0), retired.pu_benefit * p.payment_share
    last_guaranteed = k + p.delay + f - p.interval
    last = max(min(k + p.delay + s - p.interval, OLDEST + 1 - p.age), start)
    due = _next_payment(p, k)
    leaves = tariffs.leave_in_payout
    popp, popu, first_payment = lane(retired.pp, 0), lane(retired.pu, 0), lane(payment, 0)
    both = popp + popu

    alive = splat(1.0)
    bereaved = to_insured = to_beneficiary = to_leavers = splat(0.0)
    for t in range(start, last + 1):
        weight = _weight(tables.claim_weights, p, t)
        if t > start:
            q = _death_rate(p, tables, t)
            dying = alive * q
            alive *= 1.0 - q
            if tables.keep_totals:
                _add(totals, p, DE, t, both * lane(dying, 0))
            if t <= last_guaranteed:
                bereaved += dying
                if tables.keep_totals:
                    _add(totals, p, BENEFICIARY, t, both * lane(dying, 0))
                    _add(totals, p, BENEFICIARY, last_guaranteed + 1, -both * lane(dying, 0))
            if leaves:
                reserves = (
                    alive * p.leavers_pay * (_unit_value(p, tariffs, terms, t) / p.payment_share)
                )
                to_leavers += reserves * weight
                if tables.keep_totals:
                    _add(totals, p, TR, t, both * lane(alive * p.leaving, 0))
                    _add(totals, p, TRANSFER, t, first_payment * lane(reserves, 0))
                alive *= 1.0 - p.leaving
        paid = t == due
        if paid:
            due += p.interval
            to_insured += alive * weight
            if t <= last_guaranteed:
                to_beneficiary += bereaved * weight
        if tables.keep_totals:
            share = lane(alive, 0)
            _add(totals, p, POPP, t, popp * share)
            _add(totals, p, POPU, t, popu * share)
            if paid:
                _add(totals, p, RETIREMENT, t, first_payment * share)
            if t <= last_guaranteed:
                to_come = (last_guaranteed + p.interval - due) * (1 / 12) / p.payment_share
                _add(totals, p, COVER, t, first_payment * share * to_come)
                _add(totals, p, DEATH, t, first_payment * lane(bereaved, 0) * paid)
    if tables.keep_totals:
        _add(totals, p, MA, last + 1, both * lane(alive, 0))
    return Sums(
        sums.premiums,
        sums.retirement + payment * to_insured,
        sums.death + payment * to_beneficiary,
        sums.transfer + payment * to_leavers,
    )


@inlined
def _next_payment(p: Policy, retirement: int) -> int:
    """The month of the first payment that has not been made yet."""
    first = retirement + p.delay
    return first if first >= 1 else (first - 1) % p.interval + 1


@inlined
def _share(savers: Savers, share: Lanes) -> Savers:
    return Savers(savers.pp * share, savers.pu * share, savers.pu_benefit * share)


@inlined
def _with_all_benefits(p: Policy, savers: Savers) -> Savers:
    return Savers(savers.pp, savers.pu, savers.pp * p.benefit + savers.pu_benefit)


@kernel
def _retire(
    p: Policy,
    tariffs: Tariffs,
    tables: Tables,
    totals: Floats,
    terms: Terms,
    retired: Savers,
    sums: Sums,
) -> Sums:
    """Pay out on the old term and, to those who choose it, on the changed one."""
    k, s, f = terms
    if p.changed_term != s:
        new = Terms(k, p.changed_term, p.changed_term if f == s else min(f, p.changed_term))
        rate = _per(_unit_value(p, tariffs, terms, k), _unit_value(p, tariffs, new, k))
        pp, pu, benefit = _share(retired, p.changing_term)
        sums = _pay_out(p, tariffs, tables, totals, new, Savers(pp, pu, benefit * rate), sums)
        retired = _share(retired, 1.0 - p.changing_term)
    return _pay_out(p, tariffs, tables, totals, terms, retired, sums)


@kernel
def _from_saving(
    p: Policy,
    tariffs: Tariffs,
    tables: Tables,
    totals: Floats,
    terms: Terms,
    moved: int,
    savers: Savers,
    sums: Sums,
) -> Sums:
    """A policy in PP or PU, to its end. Some retire in month `moved` instead."""
    k, s, f = terms
    decision = min(k, moved)
    savers, sums = _save(p, tariffs, tables, totals, terms, savers, (0, decision), sums)
    if p.interval == 0:
        paid = _with_all_benefits(p, savers).pu_benefit
        if tables.keep_totals:
            _add(totals, p, MA, k, lane(savers.pp + savers.pu, 0))
            _add(totals, p, RETIREMENT, k, lane(paid, 0))
        value = paid * _weight(tables.claim_weights, p, k)
        return Sums(sums.premiums, value, sums.death, sums.transfer)

    if moved != k:
        new, share = Terms(moved, s, f), load(tables.take_up, 6 * p.segment + MOVES_START)
        pp, pu, pu_benefit = _share(savers, share)
        unit_value = _unit_value(p, tariffs, terms, decision)
        reserve = pp * _paying_reserve(p, tariffs, unit_value, decision) + pu_benefit * unit_value
        movers = Savers(pp, pu, reserve * _per(1.0, _unit_value(p, tariffs, new, decision)))
        if moved > k:
            movers = Savers(splat(0.0), pp + pu, movers.pu_benefit)
            movers, sums = _save(p, tariffs, tables, totals, new, movers, (k, moved), sums)
        sums = _retire(p, tariffs, tables, totals, new, movers, sums)
        savers = _share(savers, 1.0 - share)
        savers, sums = _save(p, tariffs, tables, totals, terms, savers, (decision, k), sums)
    return _retire(p, tariffs, tables, totals, terms, _with_all_benefits(p, savers), sums)


@inlined
def _policy(rows: Contracts, places: Places, tariffs: Tariffs, tables: Tables, i: int) -> Policy:
    rates, interval = 6 * rows.segment[i], rows.interval[i]
    transfer = load(tables.take_up, rates + TRANSFERS) * rows.may_transfer[i]
    surrender = load(tables.take_up, rates + SURRENDERS) * rows.may_surrender[i]
    transfer, surrender = transfer * (1.0 - surrender * 0.5), surrender * (1.0 - transfer * 0.5)
    changes = ENDS_LIFE_LONG if rows.term[i] == LIFE_LONG else CHANGES_TERM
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
        places.death_rates[i],
        places.age_steps[i],
        places.factors[i],
        places.basis[i],
        transfer + surrender,
        transfer * tariffs.after_transfer_fee + surrender * tariffs.after_surrender_fee,
        load(tables.take_up, rates + STOPS) * rows.may_stop_paying[i],
        load(tables.take_up, rates + changes),
    )


@kernel
def project(
    rows: Contracts, places: Places, tariffs: Tariffs, tables: Tables, out: Outputs
) -> None:
    """Fill the outputs, which start as zeros."""
    zero = splat(0.0)
    for i in range(len(rows.status)):
        p, status = _policy(rows, places, tariffs, tables, i), rows.status[i]
        terms = Terms(rows.retirement[i], rows.term[i], rows.beneficiary_term[i])
        k, s, f = terms
        if status > POPU:
            _add(out.totals, p, status, 0, 1.0)
            continue
        unit_value = _unit_value(p, tariffs, terms, 0) if k + s > 0 else 0.0
        out.reserves[i] = reserve = _paying_reserve(p, tariffs, unit_value, 0)
        paying = splat(1.0) * (status in (PP, POPP))
        sums = Sums(zero, zero, zero, zero)
        if status <= PU:
            if p.last_premium:
                paying -= load(tables.paid_up_at_once, 0)
            kept = _per(reserve, unit_value) if p.last_premium else p.benefit
            savers = Savers(paying, 1.0 - paying, (1.0 - paying) * kept)
            moved = rows.moved_retirement[i]
            sums = _from_saving(p, tariffs, tables, out.totals, terms, moved, savers, sums)
            first, end = p.delay, p.delay + f
        else:
            retired = Savers(paying, 1.0 - paying, splat(p.benefit))
            sums = _pay_out(p, tariffs, tables, out.totals, terms, retired, sums)
            first, end = _next_payment(p, k), k + p.delay + f
        if first < end:
            on_death = lane(_certain_payments(p, tables, first, end), 0)
            out.death_benefits[i] = p.benefit * p.payment_share * on_death

        revision = load(tables.revision, 0) if rows.revisable[i] else splat(1.0)
        benefits = (sums.retirement + sums.death) * revision
        store(out.values, i, benefits + sums.transfer - sums.premiums)
        for part in range(4):
            out.parts[part, i] = lane(sums[part], 1)
