"""Surrender values and paid-up shares in each policy month, from the tariff or from scales."""

import numpy as np

from ....core.kernels.compile import helper
from ..status import HOLDS
from .layout import (
    CERTAIN,
    CLAIMING,
    FULL,
    PAID_UP,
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
from .schedule import INCOME, is_plain_assurance, maturity_sum, risen


@helper
def add_exit_values(
    policy: Contract, conventions: Conventions, rates: Rates, schedule: Schedule
) -> None:
    """Fill the schedule's surrender values and paid-up shares, from today on."""
    today, profile = max(policy.duration, 0), policy.profile
    if conventions.uses_tariff and is_plain_assurance(policy, conventions, rates):
        _by_tariff(policy, conventions, rates, schedule, False)
    elif conventions.uses_tariff:
        _by_tariff(policy, conventions, rates, schedule, True)
    if conventions.has_surrender_scale and policy.may_surrender:
        base = policy.surrender_base * risen(policy.sum_indexation, today // 12 - policy.level_year)
        for month in range(today, policy.lapse_end):
            if month % 12 == 0 and month > today:
                base *= 1.0 + policy.sum_indexation
            amount = schedule.premiums_paid[month] if conventions.scale_is_of_premiums else base
            value = rates.surrender_scale[profile, month // 12] * amount
            schedule.surrender_value[month] = schedule.paid_up_surrender_value[month] = value
    if conventions.has_paid_up_scale:
        for month in range(today, policy.paid_up_end):
            schedule.paid_up_share[month] = rates.paid_up_scale[profile, month // 12]
    # Nothing has been paid in before the first premium.
    schedule.surrender_value[0] = schedule.paid_up_share[0] = 0.0


@helper
def keep_benefits_only(policy: Contract, conventions: Conventions, schedule: Schedule) -> None:
    """Turn the schedule into that of a bonus of 100%, which is like a paid-up share of 1."""
    for month in range(max(policy.duration, 0), policy.end):
        schedule.premium[month] = 0.0
        schedule.surrender_value[month] = schedule.paid_up_surrender_value[month]
        if conventions.is_vested and schedule.paid_up_share[month] > 0:
            schedule.paid_up_share[month] = 1.0


@helper
def _plus(values: Weights, amount: float, weights: Weights) -> Weights:
    return (
        values[0] + amount * weights[0],
        values[1] + amount * weights[1],
        values[2] + amount * weights[2],
    )


@helper
def _expected(values: Weights, moves: Moves, discount: float, survivors: bool) -> Weights:
    """Return the value in each state at a month's start, of these values at its end."""
    if not survivors:
        return discount * moves.both_stay * values[0], 0.0, 0.0
    bereaved = moves.to_first * values[1] + moves.to_second * values[2]
    return (
        discount * moves.both_stay * values[0] + discount * bereaved,
        discount * moves.first_stays * values[1],
        discount * moves.second_stays * values[2],
    )


@helper
def _by_tariff(
    policy: Contract, conventions: Conventions, rates: Rates, schedule: Schedule, general: bool
) -> None:
    """Value benefits and premiums in each state, backwards and with no decrement but death."""
    survivors = general and has_survivors(policy, rates)
    today, holds = max(policy.duration, 0), weights_of(policy, rates, HOLDS)
    ordinary, beside_guarantee, vesting = annuity_weights(policy, rates)
    discount = (1.0 + policy.technical_rate) ** (-1 / 12)
    claim_discount = discount**conventions.claim_delay_months
    premiums = (0.0, 0.0, 0.0)
    benefits = _plus(premiums, maturity_sum(policy), holds)
    certain = income = 0.0

    for year in range(policy.end // 12 - 1, today // 12 - 1, -1):
        first = rates.tariff_death[policy.first_life, year]
        second = rates.tariff_death[policy.second_life, year]
        moves, kept = (
            moves_of(first, second, holds),
            1.0 - rates.surrender_penalty[policy.profile, year],
        )
        if conventions.claims_at_anniversary:
            claim_discount = 1.0
        for month in range(12 * year + 11, 12 * year - 1, -1):
            d = np.uint64(month)  # an unsigned index spares the test for a negative one
            if general and conventions.uniform_deaths:
                dying = (
                    death_rate(first, month, conventions),
                    death_rate(second, month, conventions),
                )
                moves = moves_of(dying[0], dying[1], holds)
            if general and conventions.claims_at_anniversary:
                claim_discount *= discount
            in_payment = general and month >= policy.annuity_start
            guaranteed = general and month < policy.guarantee_end
            payees = beside_guarantee if guaranteed else ordinary

            if in_payment and policy.in_arrears:
                benefits = _plus(benefits, schedule.annuity[d], payees)
            benefits = _expected(benefits, moves, discount, survivors)
            if month < policy.cover_end:
                claim = schedule.death_benefit[d] * claim_discount
                if general and policy.death_benefit == INCOME:
                    claim = income = claim + discount * income
                benefits = _plus(benefits, claim, moves.failing)
            if in_payment and not policy.in_arrears:
                benefits = _plus(benefits, schedule.annuity[d], payees)
            if in_payment and guaranteed:
                part = schedule.annuity[d] * (discount if policy.in_arrears else 1.0)
                certain = part + discount * certain
            if month < policy.premium_end:
                premiums = _plus(
                    _expected(premiums, moves, discount, survivors), schedule.premium[d], holds
                )

            keeps_books = general and conventions.keeps_books
            if keeps_books and month >= today and (month - policy.duration) % 12 == 0:
                books = schedule.books[(month - policy.duration) // 12]
                net_share = 0.0 if conventions.is_bonus else conventions.net_premium_share
                for state in range(3):
                    books[FULL + state] = max(benefits[state] - net_share * premiums[state], 0.0)
                    books[PAID_UP + state] = benefits[state]
                books[CERTAIN], books[CLAIMING] = certain if in_payment else 0.0, income
            if guaranteed and month == policy.annuity_start:
                benefits = _plus(benefits, certain, vesting)

            reserve = max(benefits[0] - conventions.net_premium_share * premiums[0], 0.0)
            schedule.surrender_value[d] = kept * reserve
            if month < policy.paid_up_end:
                schedule.paid_up_share[d] = reserve / benefits[0] if reserve else 0.0
            schedule.paid_up_surrender_value[d] = kept * benefits[0]
