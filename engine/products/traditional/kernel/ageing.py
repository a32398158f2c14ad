"""Follows each policy up to a later month, and notes who is left with which share of benefits."""

from collections.abc import Sequence

from ....core.arrays import Floats
from ....core.kernels.compile import helper, kernel
from ..status import HOLDS, OPEN
from .exits import add_exit_values
from .layout import (
    Bases,
    Contract,
    Conventions,
    Rates,
    Schedule,
    Weights,
    annuity_weights,
    death_rate,
    has_survivors,
    moves_of,
    weights_of,
)
from .schedule import INCOME, lay_out

# Policies with their whole benefits, those that are paid-up, and the sum of the latter's shares.
FULL, PAID_UP, REDUCED = range(3)
NOBODY = 3  # after the three states of `status`: what is paid although no life is left


@kernel
def age(
    contracts: Sequence[Contract],
    conventions: Conventions,
    rates: Rates,
    bases: Bases,
    schedule: Schedule,
    months: int,
    left: Floats,
) -> None:
    """Fill `left[policy, state, FULL | PAID_UP | REDUCED]`, which starts as zeros."""
    for i in range(len(contracts)):
        policy = contracts[i]
        if policy.end <= max(policy.duration + months, 0):
            continue
        if policy.paid_up_end:
            lay_out(policy, conventions, schedule)
            add_exit_values(policy, conventions, rates, schedule)
        _follow(policy, conventions, rates, bases, schedule, policy.duration + months, left[i])


@helper
def _weighted(left: Floats, kind: int, weights: Weights) -> float:
    """Return the policies (for PAID_UP) or their benefits (for REDUCED) in the weighted states."""
    total = 0.0
    for state in range(NOBODY):
        total += weights[state] * (left[state, FULL] + left[state, kind])
    return total


@helper
def _make_paid_up(left: Floats, state: int, part: float, share: float) -> None:
    stopping = part * left[state, FULL]
    left[state, FULL] -= stopping
    left[state, PAID_UP] += stopping if share else 0.0
    left[state, REDUCED] += stopping * share


@helper
def _follow(
    policy: Contract,
    conventions: Conventions,
    rates: Rates,
    bases: Bases,
    schedule: Schedule,
    end: int,
    left: Floats,
) -> None:
    """The steps are those of `months._months`, on the first basis."""
    holds, on_books = weights_of(policy, rates, HOLDS), weights_of(policy, rates, OPEN)
    survivors, left[0, FULL] = has_survivors(policy, rates), policy.policies
    guaranteed = certain = policy.policies
    claiming = 0.0
    for month in range(max(policy.duration, 0), end):
        year, following = month // 12, month + 1
        if month == policy.annuity_start and month > policy.duration:
            guaranteed = _weighted(left, PAID_UP, on_books)
            certain = _weighted(left, REDUCED, annuity_weights(policy, rates)[2])
        moves = moves_of(
            death_rate(bases.death[0, policy.first_life, year, 1, 0], month, conventions),
            death_rate(bases.death[0, policy.second_life, year, 1, 0], month, conventions),
            holds,
        )
        claiming += _weighted(left, REDUCED, moves.failing)
        for kind in range(3):
            if survivors:
                left[1, kind] = left[1, kind] * moves.first_stays + left[0, kind] * moves.to_first
                left[2, kind] = left[2, kind] * moves.second_stays + left[0, kind] * moves.to_second
            left[0, kind] *= moves.both_stay
            if following < policy.lapse_end and (kind == FULL or policy.may_surrender):
                left[0, kind] *= 1.0 - bases.lapse[0, policy.profile, year, 0]
        share = schedule.paid_up_share[following] if following < policy.paid_up_end else 0.0
        if following < min(policy.paid_up_end, policy.lapse_end):
            _make_paid_up(left, 0, bases.paid_up[0, policy.profile, year, 0], share)
        for state in range(NOBODY if following == policy.boundary else 0):
            _make_paid_up(left, state, holds[state], share)

    # A row of its own draws the guarantee or the income again, so the living are taken off.
    if policy.annuity_start < end < policy.guarantee_end:
        left[NOBODY, PAID_UP] = guaranteed - _weighted(left, PAID_UP, (1.0, 1.0, 1.0))
        left[NOBODY, REDUCED] = certain - _weighted(left, REDUCED, (1.0, 1.0, 1.0))
    elif policy.death_benefit == INCOME and end < policy.cover_end and holds[0]:
        failed = (0.0, 1.0 - holds[1], 1.0 - holds[2])
        left[NOBODY, FULL] = claiming - _weighted(left, REDUCED, failed)
