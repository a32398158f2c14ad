"""What the kernels read and write, and the steps that they share."""

from typing import Any, NamedTuple

import numpy as np

from ....core.arrays import Bools, Floats
from ....core.kernels.compile import helper
from ..status import ANNUITANT, DEPENDANT, HOLDS


class Contract(NamedTuple):
    """One row of a record array. Months count from the policy's start, as in `Timeline`."""

    policies: float
    duration: int
    end: int
    term: int
    case: int
    # Places in the tables: of the assumptions, and of each life's mortality.
    profile: int
    first_life: int
    second_life: int
    level_year: int  # the policy year whose level the amounts have

    death_benefit: int
    cover_end: int
    sum_assured: float
    maturity_sum: float
    sum_indexation: float
    loan_rate: float

    annuity_start: int
    guarantee_end: int
    annual_annuity: float
    annuity_step: int
    in_arrears: bool
    escalation: float
    escalation_year: int  # the last policy year at the first level
    dependant_share: float
    overlap: bool

    premium_end: int
    annual_premium: float
    premium_step: int
    premium_indexation: float
    boundary: int

    technical_rate: float
    may_surrender: bool
    lapse_end: int
    paid_up_end: int
    surrender_base: float  # what a surrender scale is a share of, unless that is the premiums


CONTRACT = np.dtype(list(Contract.__annotations__.items()), align=True)


class Conventions(NamedTuple):
    uniform_deaths: bool
    claims_at_anniversary: bool
    claim_delay_months: float
    clawback_months: int
    uses_tariff: bool
    net_premium_share: float
    has_surrender_scale: bool
    scale_is_of_premiums: bool
    has_paid_up_scale: bool
    has_paid_up_rate: bool
    has_investment_expenses: bool
    # In a with-profit fund. A bonus is projected as the contract's benefits alone, and a vested
    # one is not reduced when its policy becomes paid-up.
    keeps_books: bool = False
    is_bonus: bool = False
    is_vested: bool = False


class Rates(NamedTuple):
    """What no stress changes, by [profile, policy year]."""

    commission: Floats
    initial_commission: Floats
    maintenance: Floats
    acquisition: Floats
    on_premium: Floats
    per_claim: Floats
    surrender_penalty: Floats
    surrender_scale: Floats
    paid_up_scale: Floats
    tariff_death: Floats  # [life, policy year], as in `death_rate`
    weights: Floats  # of the statuses
    discount: Floats  # [month], for what is due at its start
    claim_discount: Floats
    end_discount: Floats  # for a maturity or an annuity at its end
    surrender_discount: Floats


class Bases(NamedTuple):
    """The first axis has the groups of eight bases, and the last the bases of a group."""

    death: Floats  # [life, policy year, 0 in the first 12 months and 1 later], as in `death_rate`
    lapse: Floats  # [profile, policy year], monthly
    paid_up: Floats
    inflation: Floats  # [month]: what a cost of 1 today comes to
    investment_rate: Floats  # monthly
    annuity_factor: Floats
    what_if: Floats  # 1 in the lane whose policies become paid-up today, or if they may not, claim
    needs_paid_up_right: Bools  # a policy without it has the first basis's value in all lanes


class Schedule(NamedTuple):
    """One policy's amounts by policy month. Values and shares hold at the month's start."""

    premium: Floats
    death_benefit: Floats
    annuity: Floats
    premiums_paid: Floats  # before the month
    surrender_value: Floats
    paid_up_surrender_value: Floats  # for each unit of paid-up share
    paid_up_share: Floats
    books: Floats  # [year from today, item], if they are kept


# The reserve of a policy in each state, the same for a paid-up share of 1, and that of a
# guaranteed annuity and of an income in payment.
FULL, PAID_UP, CERTAIN, CLAIMING, BOOK_ITEMS = 0, 3, 6, 7, 8


Weights = tuple[float, float, float]


class Moves(NamedTuple):
    """A month's chances, as floats or lanes. `failing` has, for each state, that of a claim."""

    both_stay: Any
    to_first: Any
    to_second: Any
    first_stays: Any
    second_stays: Any
    failing: tuple[Any, Any, Any]


@helper
def weights_of(policy: Contract, rates: Rates, kind: int) -> Weights:
    weights = rates.weights
    return (
        weights[policy.case, kind, 0],
        weights[policy.case, kind, 1],
        weights[policy.case, kind, 2],
    )


@helper
def annuity_weights(policy: Contract, rates: Rates) -> tuple[Weights, Weights, Weights]:
    """Return the share of the annuity that each state is paid: ordinarily; in the guaranteed
    period, beside what is certain; and as the certain amount, if it starts in that state."""
    own, dependant = weights_of(policy, rates, ANNUITANT), weights_of(policy, rates, DEPENDANT)
    share = policy.dependant_share
    reversion = (share * dependant[0], share * dependant[1], share * dependant[2])
    both = (own[0] + reversion[0], own[1] + reversion[1], own[2] + reversion[2])
    if policy.overlap:
        return both, reversion, own
    return both, (0.0, 0.0, 0.0), both


@helper
def has_survivors(policy: Contract, rates: Rates) -> bool:
    """Return whether anything can be paid while only one of today's two lives is left."""
    weights, case = rates.weights, policy.case
    return bool(weights[case, HOLDS, 1] + weights[case, DEPENDANT, 2] > 0)


@helper
def death_rate(tabled: Any, month: int, conventions: Conventions) -> Any:
    """Return the rate of a policy month, from the monthly rate or, if uniform, the yearly one."""
    if conventions.uniform_deaths:
        return tabled / (12.0 - month % 12 * tabled)
    return tabled


@helper
def moves_of(first_dies: Any, second_dies: Any, holds: Weights) -> Moves:
    first_stays, second_stays = 1.0 - first_dies, 1.0 - second_dies
    to_first, to_second = first_stays * second_dies, first_dies * second_stays
    fails = holds[0] * first_dies * second_dies
    fails += (holds[0] - holds[1]) * to_first + (holds[0] - holds[2]) * to_second
    failing = (fails, holds[1] * first_dies, holds[2] * second_dies)
    return Moves(
        first_stays * second_stays, to_first, to_second, first_stays, second_stays, failing
    )
