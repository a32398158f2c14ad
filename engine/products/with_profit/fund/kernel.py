"""Runs the fund off, with eight scenarios as lanes. docs/with-profit.md numbers a year's steps.

`record` is [time, entry, lane], and `now` its row for the year. A `block` is eight scenarios.
"""

from ....core.arrays import Floats
from ....core.kernels.compile import kernel
from ....core.kernels.lanes import (
    above,
    add_to,
    any_positive,
    load,
    maximum,
    minimum,
    splat,
    store,
    where_positive,
)
from ... import fund_members as owed
from ...dynamic_lapse import shocked_share
from . import assets_kernel as assets
from .assets_kernel import in_block
from .bonus_kernel import add_up_bonuses, declare, surplus_for_target
from .layout import FundItem, Holdings, Liabilities, Management, Paths, Promises, Start


@kernel
def run_off(
    start: Start,
    rules: Management,
    liabilities: Liabilities,
    paths: Paths,
    holdings: Holdings,
    promises: Promises,
    records: Floats,
) -> None:
    """Fill records[block, time, entry, lane], which must be zero."""
    for block in range(len(records)):
        record = records[block]
        open_books(start, liabilities, paths, block, holdings, promises, record[0])
        for t in range(1, len(record)):
            assets.earn(holdings, start, rules, paths, block, t, record)
            add_up_bonuses(t, liabilities, promises)
            settle(t, rules, liabilities, paths, block, promises, record)
            trade(t, rules, liabilities, holdings, promises, record)
            declare(t, rules, liabilities, holdings.prices, promises, record)
            close_books(rules, holdings, record[t])


@kernel
def open_books(
    start: Start,
    liabilities: Liabilities,
    paths: Paths,
    block: int,
    holdings: Holdings,
    promises: Promises,
    today: Floats,
) -> None:
    assets.open_holdings(holdings, start, paths, block)
    for g in range(len(promises.staying)):
        store(promises.staying, g, splat(1.0))
        add_to(today, FundItem.GUARANTEED_STOCK, splat(liabilities.matrices[g, 0, 0, owed.STOCK]))
        add_to(today, FundItem.OLD_BONUSES, splat(liabilities.matrices[g, 0, 0, owed.OLD_BONUSES]))
    market, book = assets.total_held(holdings)
    store(today, FundItem.RATE, splat(start.declared_rate))
    store(today, FundItem.SURPLUS_FUND, splat(start.surplus_fund))
    store(today, FundItem.MARKET_VALUE, market)
    store(today, FundItem.BOOK_VALUE, book + start.cash_written_off)


@kernel
def settle(
    t: int,
    rules: Management,
    liabilities: Liabilities,
    paths: Paths,
    block: int,
    promises: Promises,
    record: Floats,
) -> None:
    """Record the policies' flows, and their provisions before the year's declaration."""
    now, last_rate = record[t], load(record[t - 1], FundItem.RATE)
    rate, market = in_block(paths.rates, t - 1, block), in_block(paths.market, t - 1, block)
    for g in range(len(promises.staying)):
        technical, matrix = liabilities.technical_rate[g], liabilities.matrices[g]
        credited = maximum(last_rate, technical) - liabilities.charge[g]
        rule = rules.lapse_threshold, rules.lapse_slope, rules.lapse_cap
        shock = liabilities.take_up_factor[g], liabilities.largest_take_up_fall[g]
        extra = shocked_share(market - credited, *rule, *shock)
        there = load(promises.staying, g)
        staying = there * (1 - extra)
        store(promises.staying, g, staying)

        sure, bonus = matrix[0, t], promises.due[g]
        compounded = liabilities.compounding[g] * load(bonus, owed.STOCK)
        store(promises.bases, g, staying * (matrix[t, t, owed.STOCK] + compounded))
        add_to(now, FundItem.CLAIMS, there * (sure[owed.CLAIMS] + load(bonus, owed.CLAIMS)))
        early = rate * (sure[owed.PAID_EARLY] + extra * sure[owed.EXTRA_EARLY])
        paid = sure[owed.PAID] + extra * sure[owed.EXTRA] + early
        add_to(now, FundItem.GUARANTEED_OUTGO, there * paid)
        early = rate * (load(bonus, owed.PAID_EARLY) + extra * load(bonus, owed.EXTRA_EARLY))
        paid = load(bonus, owed.PAID) + extra * load(bonus, owed.EXTRA) + early
        add_to(now, FundItem.BONUSES_PAID, there * paid)
        add_to(now, FundItem.INTEREST_ON_BONUSES_PAID, there * early)
        kept = load(bonus, owed.KEPT) + extra * load(bonus, owed.EXTRA_KEPT)
        add_to(now, FundItem.PENALTIES, there * kept)
        reserves = matrix[0, t - 1, owed.STOCK] - matrix[0, t - 1, owed.OLD_BONUSES]
        add_to(now, FundItem.TECHNICAL_INTEREST, there * technical * reserves)
        add_to(now, FundItem.GUARANTEED_STOCK, staying * sure[owed.STOCK])
        add_to(now, FundItem.OLD_BONUSES, staying * sure[owed.OLD_BONUSES])
        add_to(now, FundItem.NEW_BONUSES, staying * load(bonus, owed.STOCK))


@kernel
def trade(
    t: int,
    rules: Management,
    liabilities: Liabilities,
    holdings: Holdings,
    promises: Promises,
    record: Floats,
) -> None:
    """Pay the year's outgo, buy and sell by rules 1 to 3, and record the result after rule 4."""
    before, now = record[t - 1], record[t]
    expenses = rules.investment_expenses * maximum(load(before, FundItem.MARKET_VALUE), 0.0)
    store(now, FundItem.INVESTMENT_EXPENSES, expenses)
    outgo = load(now, FundItem.GUARANTEED_OUTGO) + load(now, FundItem.BONUSES_PAID) + expenses
    add_to(holdings.cash, 0, 0.0 - outgo)
    rise = load(now, FundItem.GUARANTEED_STOCK) - load(before, FundItem.GUARANTEED_STOCK)
    rise += load(now, FundItem.NEW_BONUSES) - load(before, FundItem.NEW_BONUSES)

    is_last = t == len(record) - 1
    realised = assets.sell_all(holdings) if is_last else assets.rebalance(holdings, rules)
    add_to(now, FundItem.BOOK_RETURN, realised)
    surplus, goal = load(now, FundItem.BOOK_RETURN) - outgo - rise, splat(0.0)
    if rules.realise_for_target:
        technical, prices = liabilities.technical_rate, holdings.prices
        goal = surplus_for_target(rules, technical, promises.bases, prices, before, now)
    if rules.gains_release > 0:
        market, book = assets.total_held(holdings)
        beyond = maximum(market - (1 + rules.gains_kept) * book, 0.0)
        goal = maximum(goal, surplus + rules.gains_release * beyond)
    if any_positive(goal - surplus):
        realised, lacking = assets.realise_gains(holdings, goal - surplus)
        add_to(now, FundItem.BOOK_RETURN, realised)
        surplus = where_positive(goal - surplus, goal - lacking, surplus)

    # The record's row for today has no loss, so no run of losses reaches further back.
    losing = above(0.0, surplus)
    for year in range(max(t - rules.loss_years + 1, 0), t):
        lost = load(record[year], FundItem.LOSS) + load(record[year], FundItem.WITHDRAWN)
        losing *= above(lost, 0.0)
    fund = load(before, FundItem.SURPLUS_FUND)
    withdrawn = where_positive(losing, minimum(0.0 - surplus, fund), 0.0)
    store(now, FundItem.WITHDRAWN, withdrawn)
    store(now, FundItem.SURPLUS_FUND, fund - withdrawn)
    store(now, FundItem.PROFIT, maximum(surplus + withdrawn, 0.0))
    store(now, FundItem.LOSS, maximum(0.0 - (surplus + withdrawn), 0.0))


@kernel
def close_books(rules: Management, holdings: Holdings, now: Floats) -> None:
    """Pay the tax, the shareholders and the terminal bonuses, and record what is left."""
    profit = load(now, FundItem.PROFIT)
    tax = rules.tax_share * profit
    shareholders = (1 - rules.policyholder_share) * profit - tax - load(now, FundItem.LOSS)
    add_to(holdings.cash, 0, 0.0 - (tax + shareholders + load(now, FundItem.TERMINAL_BONUSES)))
    market, book = assets.total_held(holdings)
    store(now, FundItem.TAX, tax)
    store(now, FundItem.SHAREHOLDERS, shareholders)
    store(now, FundItem.MARKET_VALUE, market)
    store(now, FundItem.BOOK_VALUE, book)
