"""The monthly projection of traditional policies, on eight bases at once."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ....core.arrays import Floats
from ....core.kernels.compile import helper, kernel
from ....core.kernels.lanes import Lanes, lane, load, splat, store
from ....core.kernels.records import local
from ...investment_expenses import on_provision
from ..status import DEPENDANT, HOLDS, OPEN
from .exits import add_exit_values, keep_benefits_only
from .layout import (
    CERTAIN,
    CLAIMING,
    FULL,
    PAID_UP,
    Bases,
    Contract,
    Conventions,
    Moves,
    Rates,
    Schedule,
    Weights,
    annuity_weights,
    death_rate,
    has_survivors,
    moves_of,
    weights_of,
)
from .schedule import INCOME, is_plain_assurance, lay_out, maturity_sum, risen

# The monthly totals: what falls due at a month's start, with a death claim, and at its end.
PREMIUMS, COMMISSIONS, COSTS, ADVANCE, DEATHS, DEATH_COSTS = range(6)
SURRENDERS, MATURITIES, ARREARS, EXIT_COSTS, CLAWBACK, LIVES, COVER = range(6, 13)
MAINTENANCE, INVESTMENT, RESERVE, TOTALS = 13, 14, 15, 16
# MAINTENANCE and EXIT_COSTS are in today's prices, and INVESTMENT is discounted already. RESERVE is
# booked only if books are kept, and then at whole years from today.

# What a row would be paid, cost and give back on death or surrender today, and its reserve.
TODAY = DEATH_TODAY, SURRENDER_TODAY, EXIT_COST_TODAY, CLAWBACK_TODAY, RESERVE_TODAY = range(5)

States = tuple[Lanes, Lanes, Lanes]
"""Policies whose lives are as today, with only the first life left, and with only the second."""


class Output(NamedTuple):
    """The first axis has the groups of bases. All but the best estimates are of a group's first."""

    best_estimates: Floats  # [policy, basis]
    present_values: Floats  # [line, policy], in the order of `projection.LINES`
    totals: Floats  # [month, total]
    today: Floats  # [amount, policy], without the axis of the groups
    outgo: Floats  # [month, basis], likewise: room for one policy's discounted net outgo


@kernel
def project(
    contracts: Sequence[Contract],
    conventions: Conventions,
    rates: Rates,
    bases: Bases,
    schedule: Schedule,
    out: Output,
) -> None:
    for i in range(len(contracts)):
        policy = local(contracts[i])
        if policy.end <= max(policy.duration, 0) or (conventions.is_bonus and not policy.policies):
            continue
        lay_out(policy, conventions, schedule)
        if policy.may_surrender or policy.paid_up_end or conventions.keeps_books:
            add_exit_values(policy, conventions, rates, schedule)
        if conventions.is_bonus:
            keep_benefits_only(policy, conventions, schedule)
        _today(policy, conventions, rates, schedule, out.today[:, i])
        has_extras = conventions.has_investment_expenses or conventions.has_paid_up_rate
        is_plain = is_plain_assurance(policy, conventions, rates) and not has_extras
        for group in range(len(out.totals)):
            given = (policy, conventions, rates, bases, schedule, out, group, i)
            may_stop = policy.paid_up_end > 0
            # With constant flags, the compiler drops the states that a simple contract lacks.
            if bases.needs_paid_up_right[group] and not may_stop:
                value = splat(out.best_estimates[0, i, 0])
            elif has_survivors(policy, rates) and may_stop:
                value = _months(*given, True, True, True)
            elif has_survivors(policy, rates):
                value = _months(*given, True, True, False)
            elif not is_plain:
                value = _months(*given, True, False, may_stop)
            elif may_stop:
                value = _months(*given, False, False, True)
            else:
                value = _months(*given, False, False, False)
            store(out.best_estimates, group * len(contracts) + i, value)


@helper
def _initial_commission(policy: Contract, rates: Rates) -> float:
    premium = policy.annual_premium * risen(policy.premium_indexation, -policy.level_year)
    return (
        float(rates.initial_commission[policy.profile, 0] * premium) if policy.premium_end else 0.0
    )


@helper
def _today(
    policy: Contract, conventions: Conventions, rates: Rates, schedule: Schedule, today: Floats
) -> None:
    month = policy.duration
    if 0 <= month < policy.cover_end and policy.death_benefit != INCOME:
        insured = policy.policies * rates.weights[policy.case, HOLDS, 0]
        today[DEATH_TODAY] = insured * schedule.death_benefit[month]
    if month >= 0 and conventions.keeps_books:
        books, failed = schedule.books[0], 1.0 - rates.weights[policy.case, HOLDS, 0]
        each = books[FULL] + books[CERTAIN] + failed * books[CLAIMING]
        today[RESERVE_TODAY] = policy.policies * each
    if month > 0 and policy.may_surrender:
        today[SURRENDER_TODAY] = policy.policies * schedule.surrender_value[month]
        today[EXIT_COST_TODAY] = policy.policies * rates.per_claim[policy.profile, month // 12]
    if 0 < month < min(conventions.clawback_months, policy.premium_end):
        unearned = _initial_commission(policy, rates) * (1.0 - month / conventions.clawback_months)
        today[CLAWBACK_TODAY] = policy.policies * unearned


@helper
def _count(states: States, weights: tuple[float | Lanes, ...], survivors: bool) -> Lanes:
    if survivors:
        return states[0] * weights[0] + (states[1] * weights[1] + states[2] * weights[2])
    return states[0] * weights[0]


@helper
def _aged(states: States, moves: Moves, survivors: bool) -> States:
    if survivors:
        first = states[1] * moves.first_stays + states[0] * moves.to_first
        second = states[2] * moves.second_stays + states[0] * moves.to_second
        return states[0] * moves.both_stay, first, second
    return states[0] * moves.both_stay, states[1], states[2]


@helper
def _plus(states: States, others: States, factor: float) -> States:
    return (
        states[0] + factor * others[0],
        states[1] + factor * others[1],
        states[2] + factor * others[2],
    )


@helper
def _both(states: States, others: States) -> States:
    return states[0] + others[0], states[1] + others[1], states[2] + others[2]


@helper
def _where(states: States, weights: Weights) -> States:
    return states[0] * weights[0], states[1] * weights[1], states[2] * weights[2]


@helper
def _by_state(books: Floats, first: int) -> Weights:
    return books[first], books[first + 1], books[first + 2]


@helper
def _book(totals: Floats, month: int, total: int, amount: Lanes) -> Lanes:
    """Return the amount, after adding that of the first basis to a monthly total."""
    totals[np.uint64(month), total] += lane(amount, 0)
    return amount


@helper
def _months(
    policy: Contract,
    conventions: Conventions,
    rates: Rates,
    bases: Bases,
    schedule: Schedule,
    out: Output,
    group: int,
    row: int,
    general: bool,
    survivors: bool,
    may_stop: bool,
) -> Lanes:
    """Return one policy's best estimates on a group of bases, and book the first's cash flows."""
    totals, annuity_factor = out.totals[group], load(bases.annuity_factor, group)
    duration, profile, discount = policy.duration, policy.profile, rates.discount
    _, lives_tabled, years, _, _ = bases.death.shape
    first_life = (group * lives_tabled + policy.first_life) * years
    second_life = (group * lives_tabled + policy.second_life) * years
    take_up = (group * bases.lapse.shape[1] + profile) * years
    inflation_now = group * bases.inflation.shape[1]
    holds, on_books = weights_of(policy, rates, HOLDS), weights_of(policy, rates, OPEN)
    ordinary, beside_guarantee, vesting = annuity_weights(policy, rates)
    is_income = general and policy.death_benefit == INCOME
    initial_commission = _initial_commission(policy, rates)
    clawback_end = min(conventions.clawback_months, policy.premium_end)

    # `full` policies have their whole benefits. `paid_up` counts the others, and `reduced` adds up
    # their paid-up shares. `claiming` are incomes in payment, and `certain` guaranteed annuities.
    nothing, month = splat(0.0), max(duration, 0)
    dead = nothing if may_stop else policy.policies * load(bases.what_if, group)
    full = (policy.policies - dead, nothing, dead * rates.weights[policy.case, DEPENDANT, 2])
    paid_up = reduced = (nothing, nothing, nothing)
    if may_stop:
        stopping, share = full[0] * load(bases.what_if, group), schedule.paid_up_share[month]
        full = (full[0] - stopping, full[1], full[2])
        paid_up = (stopping if share else nothing, nothing, nothing)
        reduced = (stopping * share, nothing, nothing)
    claiming = dead if holds[0] else splat(policy.policies)
    certain = guaranteed_policies = splat(policy.policies)

    premiums = deaths = surrenders = maturities = annuities = costs = commissions = nothing
    cost_level = load(bases.inflation, inflation_now)
    if duration <= 0:
        acquisition = full[0] * rates.acquisition[profile, 0] * cost_level
        costs = _book(totals, -duration, COSTS, acquisition) * discount[-duration]
        initial = full[0] * initial_commission
        commissions = _book(totals, -duration, COMMISSIONS, initial) * discount[-duration]

    while month < policy.end:
        # Rates hold until the next anniversary, or until a first-year shock ends.
        year, shock_end = month // 12, duration + 12
        stop = month + 1 if conventions.uniform_deaths else 12 * year + 12
        for event in (shock_end, policy.guarantee_end, policy.boundary):
            stop = min(stop, event) if event > month else stop
        cell = 2 * year + (month >= shock_end)
        first_dies = death_rate(load(bases.death, 2 * first_life + cell), month, conventions)
        second_dies = death_rate(load(bases.death, 2 * second_life + cell), month, conventions)
        moves = moves_of(first_dies, second_dies, holds)
        lapse, stop_rate = load(bases.lapse, take_up + year), load(bases.paid_up, take_up + year)
        maintenance, per_claim = (
            rates.maintenance[profile, year] / 12,
            rates.per_claim[profile, year],
        )
        commission = rates.commission[profile, year]
        on_premium = rates.on_premium[profile, year] * cost_level

        if month == policy.annuity_start and month > duration:
            certain = _count(_both(full, reduced), vesting, survivors)
            guaranteed_policies = _count(_both(full, paid_up), on_books, survivors)
        in_payment = general and month >= policy.annuity_start
        guaranteed = in_payment and month < policy.guarantee_end
        payees = beside_guarantee if guaranteed else ordinary
        paying, covered = month < policy.premium_end, month < policy.cover_end
        received = nothing

        for policy_month in range(month, stop):
            # An unsigned index spares the test for a negative one.
            t, d, following = policy_month - duration, np.uint64(policy_month), policy_month + 1
            at_start, at_end = discount[np.uint64(t)], rates.end_discount[np.uint64(t)]
            inflation = load(bases.inflation, inflation_now + t)
            in_force = _both(full, paid_up) if may_stop else full
            insured = _both(full, reduced) if may_stop else full

            if general and conventions.has_investment_expenses:
                claims = deaths + surrenders + annuities * annuity_factor
                net = costs + commissions + received * (on_premium + (commission - 1.0)) - premiums
                store(out.outgo, t, claims + net)

            if general and conventions.keeps_books and t % 12 == 0:
                books = schedule.books[t // 12]
                reserve = certain * books[CERTAIN] + claiming * books[CLAIMING]
                reserve += _count(full, _by_state(books, FULL), survivors)
                reserve += _count(reduced, _by_state(books, PAID_UP), survivors)
                _book(totals, t, RESERVE, reserve)

            # The start of the month.
            lives = guaranteed_policies if guaranteed else _count(in_force, on_books, survivors)
            running_costs = _book(totals, t, LIVES, lives) * maintenance
            costs += _book(totals, t, MAINTENANCE, running_costs) * (inflation * at_start)
            if paying and schedule.premium[d]:
                premium = _count(full, holds, survivors) * schedule.premium[d]
                received += _book(totals, t, PREMIUMS, premium) * at_start
                _book(totals, t, COMMISSIONS, premium * commission)
                _book(totals, t, COSTS, premium * on_premium)
            annuity = schedule.annuity[d] if in_payment else 0.0
            if annuity and not policy.in_arrears:
                paid = _count(insured, payees, survivors) + (certain if guaranteed else nothing)
                annuities += _book(totals, t, ADVANCE, paid * annuity) * at_start

            # Deaths.
            if covered:
                is_late = general and conventions.claims_at_anniversary
                due = 12 * year + 11 - duration if is_late else t
                at_claim, benefit = rates.claim_discount[np.uint64(due)], schedule.death_benefit[d]
                dying = _count(insured, moves.failing, survivors)
                claiming = claiming + dying if is_income else dying
                deaths += _book(totals, due, DEATHS, claiming * benefit) * at_claim
                if per_claim:
                    handling = _count(in_force, moves.failing, survivors) * (per_claim * inflation)
                    costs += _book(totals, due, DEATH_COSTS, handling) * at_claim
                cover = benefit * (policy.cover_end - policy_month) if is_income else benefit
                _book(totals, t, COVER, _count(insured, holds, survivors) * cover)
            full = _aged(full, moves, survivors)
            if may_stop:
                paid_up, reduced = (
                    _aged(paid_up, moves, survivors),
                    _aged(reduced, moves, survivors),
                )

            # The end of the month.
            if annuity and policy.in_arrears:
                paid = _count(_both(full, reduced) if may_stop else full, payees, survivors)
                paid += certain if guaranteed else nothing
                annuities += _book(totals, t, ARREARS, paid * annuity) * at_end
            if following >= policy.lapse_end:
                continue
            then, leaving = np.uint64(following), full[0] * lapse
            staying, discontinuing = full[0] * (1.0 - lapse), leaving
            if policy.may_surrender:
                paid = leaving * schedule.surrender_value[then]
                if may_stop:
                    paid += reduced[0] * lapse * schedule.paid_up_surrender_value[then]
                    leaving += paid_up[0] * lapse
                    paid_up = (paid_up[0] * (1.0 - lapse), paid_up[1], paid_up[2])
                    reduced = (reduced[0] * (1.0 - lapse), reduced[1], reduced[2])
                surrenders += (
                    _book(totals, t, SURRENDERS, paid) * rates.surrender_discount[np.uint64(t)]
                )
                if per_claim:
                    costs += _book(totals, t, EXIT_COSTS, leaving * per_claim) * (
                        inflation * at_end
                    )
            has_paid_up_rate = general and may_stop and conventions.has_paid_up_rate
            if has_paid_up_rate and following < policy.paid_up_end:
                stopping, share = staying * stop_rate, schedule.paid_up_share[then]
                staying, discontinuing = staying * (1.0 - stop_rate), discontinuing + stopping
                paid_up = (paid_up[0] + stopping if share else paid_up[0], paid_up[1], paid_up[2])
                reduced = (reduced[0] + stopping * share, reduced[1], reduced[2])
            full = (staying, full[1], full[2])
            if following < clawback_end:
                unearned = initial_commission * (1.0 - following / conventions.clawback_months)
                commissions -= _book(totals, t, CLAWBACK, discontinuing * unearned) * at_end

        premiums += received
        commissions += received * commission
        costs += received * on_premium
        month, t = stop, stop - 1 - duration
        if month == policy.boundary:
            stopped = _where(full, holds)
            full = _plus(full, stopped, -1.0)
            if month < policy.paid_up_end:
                share = schedule.paid_up_share[month]
                paid_up = _plus(paid_up, stopped, 1.0 if share else 0.0)
                reduced = _plus(reduced, stopped, share)
            elif policy.may_surrender and month < policy.lapse_end:
                paid = _count(stopped, holds, survivors) * schedule.surrender_value[month]
                surrenders += _book(totals, t, SURRENDERS, paid) * rates.surrender_discount[t]

    matured = maturity_sum(policy)
    if matured > 0:
        t = policy.end - 1 - duration
        paid = _count(_both(full, reduced), holds, survivors) * matured
        maturities = _book(totals, t, MATURITIES, paid) * rates.end_discount[t]
        handling = (
            _count(_both(full, paid_up), holds, survivors)
            * rates.per_claim[profile, policy.end // 12 - 1]
        )
        inflation = load(bases.inflation, inflation_now + t)
        costs += _book(totals, t, EXIT_COSTS, handling) * (inflation * rates.end_discount[t])

    annuities *= annuity_factor
    value = deaths + surrenders + maturities + annuities + costs + commissions - premiums
    investing = nothing
    if conventions.has_investment_expenses:
        investing = _investment_expenses(policy, value, bases, out, group)
    lines = (premiums, deaths, surrenders, maturities, annuities, costs, commissions, investing)
    for line in range(len(lines)):
        out.present_values[group, line, row] = lane(lines[line], 0)
    return value + investing


@helper
def _investment_expenses(
    policy: Contract, value: Lanes, bases: Bases, out: Output, group: int
) -> Lanes:
    """Return their present value. `out.outgo` has the policy's net outgo before each month."""
    outgo, months = out.outgo, policy.end - policy.duration
    for t in range(max(-policy.duration, 0) + 1):
        store(outgo, t, splat(0.0))
    store(outgo, months, value)
    for t in range(months):
        store(outgo, t, load(outgo, t + 1) - load(outgo, t))
    rates = bases.investment_rate[group : group + 1]
    return on_provision(outgo, months, rates, out.totals[group, :, INVESTMENT])
