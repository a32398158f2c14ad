"""What the kernel is given, what it hands back, and how it finds its way in both."""

from typing import NamedTuple

import numpy as np

from ....core.arrays import Bools, Floats, Ints
from ....core.kernels.compile import inlined
from ....core.kernels.lanes import Lanes, lane_table, load
from ..contracts import OLDEST

INTERVALS = (1, 2, 3, 4, 6, 12)

# The length of every time axis. The end of a run of payments is noted up to a year after it.
MONTHS = OLDEST + 32

# Rows of totals[segment, row, month], after the seven states. TR, MA, DE and BENEFICIARY hold
# changes. So do the last rows: changes to the beneficiaries' payments, for each of INTERVALS.
BENEFICIARY, PREMIUMS, RETIREMENT, DEATH, TRANSFER, COVER, DEATH_CHANGES = range(7, 14)
TOTALS = DEATH_CHANGES + len(INTERVALS)

# Rows of Tables.take_up[segment, row, basis]. The first two are monthly rates.
TAKE_UPS = 5
TRANSFERS, STOPS, CHANGES_TERM, ENDS_LIFE_LONG, MOVES_START = range(TAKE_UPS)

# Rows of Cohort.changes. The last two have one row for each of INTERVALS.
IN_POPP, IN_POPU, MAY_DIE, GUARANTEED_LIVES, PAYMENTS = range(5)
GUARANTEED_PAYMENTS = PAYMENTS + len(INTERVALS)


class Places(NamedTuple):
    """Where each policy finds its rates in the tables."""

    death_rates: Ints
    months_per_rate: Ints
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
    take_up: Floats
    surrenders: Floats  # [segment, policy year, basis]: monthly rates, of which the last goes on
    claim_weights: Floats  # [segment, month, basis]
    premium_weights: Floats
    claim_tails: Floats  # [segment, interval, month, basis]: this month's and each later payment's
    cost_weights: Floats  # [segment, month, basis]: of one life in force at the month's end
    cost_tails: Floats  # the same for this month and all later ones
    has_costs: bool
    boundary_month: int  # after its premium, all become paid-up
    revision: Floats  # [1, basis]
    paid_up_at_once: Floats  # [1, basis]: 1 on a basis that values the policy as paid-up today
    keep_totals: bool


class Outputs(NamedTuple):
    values: Floats  # [policy, basis]
    parts: Floats  # [premiums | retirement | death | transfer, policy], on the second basis
    reserves: Floats
    death_benefits: Floats


class Cohort(NamedTuple):
    """Working space for the policies of one segment, mortality table and age."""

    death_rates: Floats  # [month, basis]
    living: Floats  # [month, basis]: survival from today
    tails: Floats  # like claim_tails, but paid to the living only
    cost_tails: Floats  # like Tables.cost_tails, but for the living only
    has_tails: Bools  # [interval]
    changes: Floats  # [row, month]: to what is still to be multiplied by `living`


def working_space() -> Cohort:
    count = len(INTERVALS)
    tables = lane_table(MONTHS), lane_table(MONTHS), lane_table(count, MONTHS), lane_table(MONTHS)
    return Cohort(*tables, np.zeros(count, bool), np.zeros((GUARANTEED_PAYMENTS + count, MONTHS)))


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
    factors: int
    basis: int
    duration: int
    may_transfer: bool
    may_surrender: bool
    stopping: Lanes  # u
    changing_term: Lanes


class Leaving(NamedTuple):
    rate: Lanes  # w
    paid: Lanes  # w, less what the fees keep


class Shared(NamedTuple):
    """Everything but the policy."""

    tariffs: Tariffs
    tables: Tables
    cohort: Cohort
    totals: Floats  # on the first basis; flat, so that a row lies at a constant distance


class Terms(NamedTuple):
    retirement: int  # k
    term: int  # s
    beneficiary_term: int  # f


class Lives(NamedTuple):
    """The probabilities of PP and PU, or of POPP and POPU, and a yearly benefit times probability.

    While they save, that benefit is PU's alone. From retirement on it is that of both.
    """

    pp: Lanes
    pu: Lanes
    benefit: Lanes


class Sums(NamedTuple):
    premiums: Lanes
    retirement: Lanes
    death: Lanes
    transfer: Lanes
    costs: Lanes


@inlined
def add(totals: Floats, segment: int, row: int, t: int, amount: float) -> None:
    # An unsigned index spares the test for a negative one.
    totals[np.uint64((segment * TOTALS + row) * MONTHS + t)] += amount


@inlined
def weight(weights: Floats, segment: int, t: int) -> Lanes:
    return load(weights, segment * MONTHS + t)


@inlined
def leaving_in(p: Policy, shared: Shared, t: int) -> Leaving:
    """Return the rates of transfer and surrender in month t, as they compete."""
    tables, tariffs, years = shared.tables, shared.tariffs, shared.tables.surrenders.shape[1]
    year = min((p.duration + t - 1) // 12, years - 1)
    transfer = load(tables.take_up, TAKE_UPS * p.segment + TRANSFERS) * p.may_transfer
    surrender = load(tables.surrenders, years * p.segment + year) * p.may_surrender
    transfer, surrender = transfer * (1.0 - surrender * 0.5), surrender * (1.0 - transfer * 0.5)
    paid = transfer * tariffs.after_transfer_fee + surrender * tariffs.after_surrender_fee
    return Leaving(transfer + surrender, paid)


@inlined
def level_until(p: Policy, tables: Tables, t: int) -> int:
    """Return the last month that has the rates of month t."""
    year = (p.duration + t - 1) // 12 + 1
    return 12 * year - p.duration if year < tables.surrenders.shape[1] else MONTHS


@inlined
def certain_payments(p: Policy, tables: Tables, first: int, end: int) -> Lanes:
    """Return the value of 1 in month `first` and at each interval after it, before month `end`."""
    row = (p.segment * len(INTERVALS) + p.interval_row) * MONTHS
    return load(tables.claim_tails, row + first) - load(tables.claim_tails, row + end)


@inlined
def certain_costs(p: Policy, tables: Tables, first: int, end: int) -> Lanes:
    """Return the value of one life's costs from month `first` until before month `end`."""
    return weight(tables.cost_tails, p.segment, first) - weight(tables.cost_tails, p.segment, end)


@inlined
def next_payment(p: Policy, retirement: int) -> int:
    """Return the month of the first payment that has not been made yet."""
    first = retirement + p.delay
    return first if first >= 1 else (first - 1) % p.interval + 1
