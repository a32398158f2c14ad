"""What a contract pays and receives in each policy month, before any decrement."""

import math

import numpy as np

from ....core.arrays import Floats
from ....core.kernels.compile import helper
from ..columns import DeathBenefit
from .layout import Contract, Conventions, Rates, Schedule, has_survivors

LINEAR, LOAN = int(DeathBenefit.LINEAR), int(DeathBenefit.LOAN)
INCOME, PREMIUMS = int(DeathBenefit.INCOME), int(DeathBenefit.PREMIUMS)


@helper
def is_plain_assurance(policy: Contract, conventions: Conventions, rates: Rates) -> bool:
    """Return whether a policy pays only lump sums on one status, under the usual conventions.

    Most do. The compiler makes shorter loops for them, from which it drops all the rest.
    """
    by_month = conventions.uniform_deaths or conventions.claims_at_anniversary
    instalments = policy.annuity_start < policy.end or policy.death_benefit == INCOME
    return not (by_month or instalments or conventions.keeps_books or has_survivors(policy, rates))


@helper
def risen(rate: float, years: int) -> float:
    return (1.0 + rate) ** years if rate else 1.0


@helper
def maturity_sum(policy: Contract) -> float:
    """Return the sum at the level of the last policy year, or 0 if nobody can reach the term."""
    if policy.end < policy.term:
        return 0.0
    return policy.maturity_sum * risen(
        policy.sum_indexation, policy.term // 12 - 1 - policy.level_year
    )


@helper
def _instalments(amounts: Floats, year: int, first: int, step: int, yearly: float) -> None:
    """Fill a policy year with equal parts, in its month `first` and every `step` months later."""
    part = yearly * step / 12
    other = part if step == 1 else 0.0
    for month in range(12):
        amounts[np.uint64(12 * year + month)] = other
    if step > 1:
        for month in range(first, 12, step):
            amounts[np.uint64(12 * year + month)] = part


@helper
def lay_out(policy: Contract, conventions: Conventions, schedule: Schedule) -> None:
    """Fill the premiums, death benefits and annuity, each for the years in which it can be due."""
    this_year, end_year = max(policy.duration, 0) // 12, policy.end // 12
    needs_past = policy.death_benefit == PREMIUMS or conventions.scale_is_of_premiums

    first_year = 0 if needs_past else this_year
    premium = policy.annual_premium * risen(
        policy.premium_indexation, first_year - policy.level_year
    )
    for year in range(first_year, min(policy.premium_end // 12, end_year)):
        _instalments(schedule.premium, year, 0, policy.premium_step, premium)
        premium *= 1.0 + policy.premium_indexation
    if needs_past:
        paid = schedule.premiums_paid[0] = 0.0
        for month in range(policy.end):
            paid += schedule.premium[month] if month < policy.premium_end else 0.0
            schedule.premiums_paid[month + 1] = paid

    if policy.cover_end > 12 * this_year:
        _death_benefits(policy, this_year, min(policy.cover_end // 12, end_year), schedule)

    first_year, flat_until = max(this_year, policy.annuity_start // 12), policy.escalation_year
    if first_year < end_year:
        rises = max(first_year, flat_until) - max(policy.level_year, flat_until)
        annuity = policy.annual_annuity * risen(policy.escalation, rises)
        first = policy.annuity_step - 1 if policy.in_arrears else 0
        for year in range(first_year, end_year):
            _instalments(schedule.annuity, year, first, policy.annuity_step, annuity)
            annuity *= 1.0 + policy.escalation


@helper
def _death_benefits(policy: Contract, first_year: int, end_year: int, schedule: Schedule) -> None:
    kind, months, benefits = policy.death_benefit, policy.cover_end, schedule.death_benefit
    if kind == PREMIUMS:
        for month in range(12 * first_year, 12 * end_year):
            benefits[month] = schedule.premiums_paid[month + 1]
        return
    assured = policy.sum_assured * risen(policy.sum_indexation, first_year - policy.level_year)
    for year in range(first_year, end_year):
        left = 1.0 - 12 * year / months if kind == LINEAR else 1.0
        for month in range(12):
            benefits[np.uint64(12 * year + month)] = assured * left
        assured *= 1.0 + policy.sum_indexation
    if kind == LOAN:
        # What is owed is the value of the instalments that are left, so it builds up backwards.
        force = math.log1p(policy.loan_rate) / 12
        discount, owed = math.exp(-force), 0.0
        instalment = math.expm1(-force) / math.expm1(-force * months) if force else 1.0 / months
        # From each year's end, so that its months do not wait for each other.
        for year in range(months // 12 - 1, first_year - 1, -1):
            due, later = 0.0, 1.0
            for month in range(12 * year + 11, 12 * year - 1, -1):
                due, later = instalment + discount * due, discount * later
                if year < end_year:
                    benefits[np.uint64(month)] *= due + later * owed
            owed = due + later * owed
