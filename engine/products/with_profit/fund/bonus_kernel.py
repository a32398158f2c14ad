"""Eight scenarios' bonuses in one year: the terminal bonus, and the declaration of rule 5."""

from ....core.arrays import Floats
from ....core.kernels.compile import helper, kernel
from ....core.kernels.lanes import (
    WIDTH,
    Lanes,
    above,
    add_to,
    load,
    maximum,
    minimum,
    splat,
    store,
    where_positive,
)
from .layout import FundItem, Liabilities, Management, Promises


@kernel
def add_up_bonuses(t: int, liabilities: Liabilities, promises: Promises) -> None:
    """Fill in what the bonuses declared so far come to in year t."""
    for g in range(len(promises.due)):
        rates, matrix = promises.rates[g], liabilities.matrices[g]
        for first in range(0, WIDTH, 4):  # four sums at a time, so that no addition waits
            one = two = three = four = splat(0.0)
            for s in range(1, t):
                rate, owed = load(rates, s), matrix[s, t, first:]
                one, two = one + rate * owed[0], two + rate * owed[1]
                three, four = three + rate * owed[2], four + rate * owed[3]
            for quantity, amount in enumerate((one, two, three, four)):
                store(promises.due[g], first + quantity, amount)


@helper
def _cost(rate: Lanes, technical: Floats, bases: Floats) -> Lanes:
    """Return B(τ), what a total rate declares. The rate may be infinite."""
    cost = splat(0.0)
    for g in range(len(bases)):
        base = load(bases, g)
        cost += where_positive(base, maximum(rate - technical[g], 0.0) * base, 0.0)
    return cost


@helper
def _rate_for(amount: Lanes, technical: Floats, bases: Floats) -> Lanes:
    """Return the τ with B(τ) = amount. B gets steeper at each technical rate that τ passes."""
    rate, slope, passes = splat(technical[0]), splat(0.0), splat(1.0)
    for g in range(len(bases)):
        step = slope * (technical[g] - rate)
        passes *= above(amount, step)
        amount, slope = amount - passes * step, slope + passes * load(bases, g)
        rate = where_positive(passes, technical[g], rate)
    return where_positive(amount, rate + amount / slope, rate)


@helper
def _target_rate(rules: Management, prices: Floats, before: Floats) -> Lanes:
    near = load(prices, rules.target_years - 1) if rules.target_years else splat(1.0)
    return (load(before, FundItem.RATE) + near / load(prices, rules.target_years) - 1) / 2


@helper
def _terminal_share(rules: Management, now: Floats) -> Lanes:
    """Return the share of all that is undeclared which the year's claims get."""
    claims = load(now, FundItem.CLAIMS)
    owed = claims + load(now, FundItem.GUARANTEED_STOCK) + load(now, FundItem.NEW_BONUSES)
    return where_positive(claims, rules.terminal_bonus * claims / owed, 0.0)


@helper
def surplus_for_target(
    rules: Management, technical: Floats, bases: Floats, prices: Floats, before: Floats, now: Floats
) -> Lanes:
    """Return the gross surplus that pays for the target rate, or for the cap if that is lower."""
    target = minimum(_target_rate(rules, prices, before), rules.highest_rate)
    share = rules.policyholder_share * (1 - _terminal_share(rules, now))
    return where_positive(share, _cost(target, technical, bases) / share, 0.0)


@helper
def _by_target(
    rules: Management,
    technical: Floats,
    bases: Floats,
    target: Lanes,
    share: Lanes,
    fund: Lanes,
    now: Floats,
) -> Lanes:
    """Return what is declared from the policyholders' share and the surplus fund, before a cap."""
    short = _cost(target, technical, bases) - share
    most = _cost(target + rules.corridor, technical, bases)
    missing = maximum(_cost(target - rules.corridor, technical, bases) - share, 0.0)
    declared = where_positive(short, share, minimum(share, most))
    support = where_positive(short, minimum(rules.largest_release * fund, missing), 0.0)
    provisions, theta = load(now, FundItem.GUARANTEED_STOCK) + declared, rules.surplus_fund_share
    if rules.share_is_of_all_provisions:
        provisions += load(now, FundItem.NEW_BONUSES)
    return declared + maximum(support, (fund - theta * provisions) / (1 + theta))


@helper
def _within_time_limit(t: int, rules: Management, record: Floats) -> Lanes:
    """Return the most that may stay in the surplus fund, whose oldest amounts leave first."""
    years = rules.years_to_declare
    young = load(record[0], FundItem.SURPLUS_FUND) * max(years - t, 0) / years
    for year in range(max(t - years + 1, 1), t + 1):
        young += rules.policyholder_share * load(record[year], FundItem.PROFIT)
    return young


@kernel
def declare(
    t: int,
    rules: Management,
    liabilities: Liabilities,
    prices: Floats,
    promises: Promises,
    record: Floats,
) -> None:
    """Record the year's terminal bonus and declaration, and add the latter to the promises."""
    technical, bases, now = liabilities.technical_rate, promises.bases, record[t]
    profit, fund = load(now, FundItem.PROFIT), load(now, FundItem.SURPLUS_FUND)
    share, terminal = rules.policyholder_share * profit, _terminal_share(rules, now)
    store(now, FundItem.TERMINAL_BONUSES, terminal * (share + fund))
    share, fund, due = (1 - terminal) * share, (1 - terminal) * fund, splat(0.0)

    target = _target_rate(rules, prices, record[t - 1])
    declared = _by_target(rules, technical, bases, target, share, fund, now)
    if not rules.declare_without_surplus:
        declared = where_positive(profit, declared, 0.0)
    if rules.years_to_declare:
        due = fund + share - _within_time_limit(t, rules, record)
    uncapped, cap = maximum(declared, due), _cost(splat(rules.highest_rate), technical, bases)
    in_force = _cost(splat(technical[-1] + 1), technical, bases)
    declared = where_positive(in_force, maximum(minimum(declared, cap), due), 0.0)
    rate = _rate_for(declared, technical, bases)
    store(now, FundItem.HELD_BACK, where_positive(in_force, uncapped - declared, 0.0))
    store(now, FundItem.DECLARED, declared)
    store(now, FundItem.SURPLUS_FUND, fund + share - declared)
    store(now, FundItem.RATE, rate)

    for g in range(len(bases)):
        rates, bonus_rate = promises.rates[g], maximum(rate - technical[g], 0.0)
        add_to(now, FundItem.NEW_BONUSES, bonus_rate * load(bases, g))
        store(rates, t, bonus_rate)
        growth = 1 + liabilities.compounding[g] * bonus_rate
        for earlier in range(1, t if liabilities.compounding[g] else 0):
            store(rates, earlier, growth * load(rates, earlier))
