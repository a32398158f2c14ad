"""What the fund's kernel is given, and what it records."""

from enum import IntEnum
from typing import NamedTuple

from ....core.arrays import Floats, Ints

# Lots are in order of id and then of purchase. Their amounts differ by scenario, and their terms
# do not.
KINDS = BONDS, EQUITY, PROPERTY = range(3)
AMOUNTS = MARKET, BOOK, NOMINAL, INCOME_RATE = range(4)
TERMS = YEARS_LEFT, SCHEDULE = range(2)
# What is never traded is one total in each year: its MARKET and BOOK values, and what it PAID.
PAID, UNTRADED_FIELDS = 2, 3


class FundItem(IntEnum):
    """A scenario's record is [time, entry]. Flows are those of the year that ends then."""

    GUARANTEED_OUTGO = 0
    INVESTMENT_EXPENSES = 1
    BONUSES_PAID = 2
    INTEREST_ON_BONUSES_PAID = 3
    PENALTIES = 4
    SHAREHOLDERS = 5
    TAX = 6
    LOSS = 7
    WITHDRAWN = 8
    PROFIT = 9
    DECLARED = 10
    BOOK_RETURN = 11
    TECHNICAL_INTEREST = 12
    DEFLATED_GAINS = 13
    RATE = 14
    GUARANTEED_STOCK = 15
    OLD_BONUSES = 16
    NEW_BONUSES = 17
    SURPLUS_FUND = 18
    MARKET_VALUE = 19
    BOOK_VALUE = 20
    CLAIMS = 21
    TERMINAL_BONUSES = 22
    HELD_BACK = 23


class Management(NamedTuple):
    """The fund's settings. `targets` is by class, and `new_income` by kind of lot."""

    policyholder_share: float
    tax_share: float
    investment_expenses: float
    amortised: bool
    bond_years: int
    depreciation_years: int
    allocation_band: float
    loss_years: int
    target_years: int
    corridor: float
    largest_release: float
    realise_for_target: bool
    gains_release: float
    gains_kept: float
    declare_without_surplus: bool
    terminal_bonus: float
    highest_rate: float
    surplus_fund_share: float
    share_is_of_all_provisions: bool
    years_to_declare: int  # 0 for no limit
    lapse_threshold: float
    lapse_slope: float
    lapse_cap: float
    targets: Floats
    new_income: Floats


class Liabilities(NamedTuple):
    """By crediting group, in order of technical rate. `matrices` is [group, s, t, quantity]."""

    technical_rate: Floats
    take_up_factor: Floats
    largest_take_up_fall: Floats
    compounding: Floats
    charge: Floats
    matrices: Floats


class Schedules(NamedTuple):
    """The bonds that are not plain, by [schedule, year] and per unit of today's nominal.

    A year pays the `fixed` amount and the one-year rate on the `floating` one, and leaves the
    nominal that is `owed`. `valued` are sure payments of the same value. Schedule 0 is empty.
    `follows` is a schedule's place in `Path.surprises`, or −1 if it has none.
    """

    last_year: Ints
    fixed: Floats
    floating: Floats
    owed: Floats
    valued: Floats
    follows: Ints


class Start(NamedTuple):
    """`lots` is [kind, lot, amount], and `terms` is [kind, lot, term]."""

    cash: float
    surplus_fund: float
    declared_rate: float
    lots: Floats
    terms: Ints
    counts: Ints
    cash_written_off: float  # what a shock took from the cash, which the first year's books bear
    schedules: Schedules


class Paths(NamedTuple):
    """By time first and by scenario last, in whole lanes. `growth` is by kind of lot.

    `market` is the rate that policyholders compare theirs with. `surprises[time, combination of
    factors, k]` is a payment that is due k years later, as it is expected then, over what is
    expected today.
    """

    rates: Floats
    market: Floats
    deflator: Floats
    growth: Floats
    prices: Floats
    untraded: Floats
    surprises: Floats


class Holdings(NamedTuple):
    """The assets as they change, and the year's zero bonds. Each table of floats ends in lanes.

    `scheduled[schedule]` has what it pays in the year, what is left of its nominal and what that is
    worth, all per unit of last year's nominal. `ranking` and `sale` are room for selling.
    """

    cash: Floats
    untraded: Floats
    lots: Floats
    terms: Ints
    counts: Ints
    prices: Floats
    annuities: Floats
    scheduled: Floats
    ranking: Floats
    sale: Floats


class Promises(NamedTuple):
    """By crediting group, in lanes.

    `rates[group, s]` is the bonus rate of year s, with what later bonuses have added to it, and
    `due[group, quantity]` is what all of them come to in the present year.
    """

    rates: Floats
    due: Floats
    staying: Floats
    bases: Floats
