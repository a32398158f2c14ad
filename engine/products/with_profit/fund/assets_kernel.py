"""Eight scenarios' assets through a year: income and book values, and rules 1 to 3.

All lanes have the same lots. Where one has sold a lot, or never bought it, its amounts are 0.
"""

import numpy as np

from ....core.arrays import Floats
from ....core.kernels.compile import helper, kernel
from ....core.kernels.lanes import (
    WIDTH,
    Lanes,
    above,
    absolute,
    add_to,
    any_positive,
    load,
    maximum,
    minimum,
    rounded,
    splat,
    store,
    where_positive,
)
from . import layout
from .layout import (
    BONDS,
    BOOK,
    INCOME_RATE,
    MARKET,
    NOMINAL,
    PAID,
    PROPERTY,
    SCHEDULE,
    UNTRADED_FIELDS,
    YEARS_LEFT,
    FundItem,
    Holdings,
    Management,
    Paths,
    Schedules,
    Start,
)

_KINDS, _AMOUNTS = len(layout.KINDS), len(layout.AMOUNTS)
SALE = _WANTED, _RAISED, _REALISED = range(3)


@helper
def in_block(path: Floats, row: int, block: int) -> Lanes:
    """Return eight scenarios of a row, which is counted over all axes but the last."""
    return load(path, row * (path.shape[-1] // WIDTH) + block)


@helper
def _held(lots: Floats, count: int) -> tuple[Lanes, Lanes]:
    market = book = splat(0.0)
    for lot in range(count):
        market += load(lots, lot * _AMOUNTS + MARKET)
        book += load(lots, lot * _AMOUNTS + BOOK)
    return market, book


@helper
def total_held(holdings: Holdings) -> tuple[Lanes, Lanes]:
    """Return the market value and the book value of all assets."""
    cash = load(holdings.cash, 0)
    market, book = cash + load(holdings.untraded, MARKET), cash + load(holdings.untraded, BOOK)
    for kind in range(_KINDS):
        worth, booked = _held(holdings.lots[kind], holdings.counts[kind])
        market, book = market + worth, book + booked
    return market, book


@helper
def open_holdings(holdings: Holdings, start: Start, paths: Paths, block: int) -> None:
    store(holdings.cash, 0, splat(start.cash))
    for field in (MARKET, BOOK):
        store(holdings.untraded, field, in_block(paths.untraded, field, block))
    for kind in range(_KINDS):
        holdings.counts[kind] = start.counts[kind]
        for lot in range(start.counts[kind]):
            for field in range(_AMOUNTS):
                store(holdings.lots[kind, lot], field, splat(start.lots[kind, lot, field]))
            for field in (YEARS_LEFT, SCHEDULE):
                holdings.terms[kind, lot, field] = start.terms[kind, lot, field]


@kernel
def earn(
    holdings: Holdings,
    start: Start,
    rules: Management,
    paths: Paths,
    block: int,
    t: int,
    record: Floats,
) -> None:
    """Record year t's book return before sales, and the assets' gains over the bank account."""
    annuity, terms = splat(0.0), len(holdings.prices)
    for k in range(terms):
        price = in_block(paths.prices, t * terms + k, block)
        annuity += price
        store(holdings.prices, k, price)
        store(holdings.annuities, k, annuity)
    _follow_schedules(holdings, start.schedules, paths, block, t)

    cash, untraded = load(holdings.cash, 0), t * UNTRADED_FIELDS
    received = in_block(paths.rates, t - 1, block) * cash
    received += in_block(paths.untraded, untraded + PAID, block)
    worth = in_block(paths.untraded, untraded + MARKET, block)
    booked = in_block(paths.untraded, untraded + BOOK, block)
    revalued = booked - load(holdings.untraded, BOOK) - (start.cash_written_off if t == 1 else 0.0)
    store(holdings.untraded, MARKET, worth)
    store(holdings.untraded, BOOK, booked)
    for kind in range(_KINDS):
        growth = in_block(paths.growth, t * _KINDS + kind, block)
        income, written, market = _age(holdings, kind, growth, rules.amortised)
        received, revalued, worth = received + income, revalued + written, worth + market
    store(holdings.cash, 0, cash + received)

    started = in_block(paths.deflator, t - 1, block) * load(record[t - 1], FundItem.MARKET_VALUE)
    ended = in_block(paths.deflator, t, block) * (worth + cash + received)
    store(record[t], FundItem.DEFLATED_GAINS, ended - started)
    store(record[t], FundItem.BOOK_RETURN, received + revalued)


@helper
def _follow_schedules(
    holdings: Holdings, schedules: Schedules, paths: Paths, block: int, t: int
) -> None:
    rate, prices = in_block(paths.rates, t - 1, block), holdings.prices
    for j in range(1, len(schedules.last_year)):
        if t > schedules.last_year[j]:
            continue
        unit, follows = splat(1 / schedules.owed[j, t - 1]), schedules.follows[j]
        if follows < 0:
            worth = splat(schedules.floating[j, t + 1])
            for k in range(schedules.last_year[j] - t):
                worth += schedules.valued[j, t + 1 + k] * load(prices, k)
        else:
            now, earlier, worth = paths.surprises[t, follows], splat(1.0), splat(0.0)
            unit *= in_block(now, 0, block) / in_block(paths.surprises[t - 1, follows], 0, block)
            for k in range(schedules.last_year[j] - t):
                fixed = schedules.fixed[j, t + 1 + k] * load(prices, k)
                floating = schedules.floating[j, t + 1 + k] * (earlier - load(prices, k))
                worth += in_block(now, k + 1, block) * (fixed + floating)
                earlier = load(prices, k)
            worth /= in_block(now, 0, block)
        found = holdings.scheduled[j]
        store(found, 0, unit * (schedules.fixed[j, t] + rate * schedules.floating[j, t]))
        store(found, 1, unit * schedules.owed[j, t])
        store(found, 2, unit * worth)


@helper
def _per_nominal(
    holdings: Holdings, coupon: Lanes, years: int, schedule: int
) -> tuple[Lanes, Lanes, Lanes]:
    """Return what a bond pays in the year, the nominal that is left, and what that is worth."""
    if schedule:
        found = holdings.scheduled[schedule]
        return load(found, 0), load(found, 1), load(found, 2)
    if years <= 1:
        return coupon + 1.0, splat(0.0), splat(0.0)
    price = coupon * load(holdings.annuities, years - 2) + load(holdings.prices, years - 2)
    return coupon, splat(1.0), price


@helper
def _age(
    holdings: Holdings, kind: int, growth: Lanes, amortised: bool
) -> tuple[Lanes, Lanes, Lanes]:
    """Return the lots' income with redemptions, their change in book value, and their market value.

    A lot that is empty in all lanes is cleared away.
    """
    lots, terms, left = holdings.lots[kind], holdings.terms[kind], 0
    due = change = worth = splat(0.0)
    for j in range(holdings.counts[kind]):
        lot, years, schedule = lots[j], terms[j, YEARS_LEFT], terms[j, SCHEDULE]
        market, book = load(lot, MARKET), load(lot, BOOK)
        if not any_positive(absolute(market) + absolute(book)):
            continue
        nominal, rate = load(lot, NOMINAL), load(lot, INCOME_RATE)
        if kind == BONDS:
            paid, kept, price = _per_nominal(holdings, rate, years, schedule)
            income, market = paid * nominal, price * nominal
            if amortised:
                written = kept * (book + (nominal - book) * (1 / max(years, 1)))
            else:
                written = minimum(minimum(kept, 1.0) * book, market)
            nominal *= kept
        else:
            income = rate * (growth * market)
            market = growth * market - income
            written = minimum(book - book / years if years >= 1 else book, market)
        due, change, worth = due + income, change + (written - book), worth + market
        store(lots[left], MARKET, market)
        store(lots[left], BOOK, written)
        store(lots[left], NOMINAL, nominal)
        store(lots[left], INCOME_RATE, rate)
        terms[left, YEARS_LEFT], terms[left, SCHEDULE] = years - 1, schedule
        left += 1
    holdings.counts[kind] = left
    return due, change, worth


@helper
def _rank(lots: Floats, count: int, for_gains: bool, tree: Floats) -> int:
    """Fill a tournament, in which node n has the lower key of nodes 2n and 2n + 1.

    Return the node of the first lot. One that has nothing to offer has an infinite key.
    """
    leaves = 1
    while leaves < count:
        leaves *= 2
    for j in range(count):
        market = load(lots, j * _AMOUNTS + MARKET)
        gain = market - load(lots, j * _AMOUNTS + BOOK)
        if for_gains:
            key = where_positive(gain, 0.0 - gain, np.inf)
        else:  # lots on one index can have the same ratio, and rounding must not order them
            key = where_positive(market, rounded(1e9 * absolute(gain) / market), np.inf)
        store(tree, leaves + j, key)
    for j in range(count, leaves):
        store(tree, leaves + j, splat(np.inf))
    for node in range(leaves - 1, 0, -1):
        store(tree, node, minimum(load(tree, 2 * node), load(tree, 2 * node + 1)))
    return leaves


@helper
def _take_first(tree: Floats, leaves: int, scenario: int) -> np.uint64:
    """Return the lot with the lowest key, and among equals the older. It leaves the tournament.

    Unsigned places spare the test for a negative one.
    """
    node = one = np.uint64(1)
    while node < np.uint64(leaves):
        node += node
        node += np.uint64(tree[node + one, scenario] < tree[node, scenario])
    lot, lowest = node - np.uint64(leaves), np.inf
    while node:
        tree[node, scenario] = lowest
        lowest = min(lowest, tree[node ^ one, scenario])
        node >>= one
    return lot


@kernel
def _sell(holdings: Holdings, kind: int, wanted: Lanes, for_gains: bool) -> tuple[Lanes, Lanes]:
    """Raise `wanted` in cash or in gains, where it is above 0. Return the gains, and what lacks.

    The scenarios sell one lot each in turn, so that the processor can overlap their searches.
    """
    lots, tree, sale = holdings.lots[kind], holdings.ranking, holdings.sale
    leaves, selling = _rank(lots, holdings.counts[kind], for_gains, tree), True
    store(sale, _WANTED, maximum(wanted, 0.0))
    store(sale, _RAISED, splat(0.0))
    store(sale, _REALISED, splat(0.0))
    while selling:
        selling = False
        for s in range(np.uint64(WIDTH)):
            lacking = sale[_WANTED, s]
            if not (lacking > 0 and tree[1, s] < np.inf):
                continue
            lot, selling = lots[_take_first(tree, leaves, s)], True
            gain = lot[MARKET, s] - lot[BOOK, s]
            offered = gain if for_gains else lot[MARKET, s]
            part = min(lacking / offered, 1.0)
            sale[_WANTED, s] = max(lacking - offered, 0.0)
            sale[_RAISED, s] += part * lot[MARKET, s]
            sale[_REALISED, s] += part * gain
            for field in (MARKET, BOOK, NOMINAL):
                lot[field, s] *= 1 - part
    add_to(holdings.cash, 0, load(sale, _RAISED))
    return load(sale, _REALISED), load(sale, _WANTED)


@helper
def _buy(holdings: Holdings, rules: Management, kind: int, amount: Lanes) -> None:
    new, last = holdings.counts[kind], rules.bond_years - 1
    if kind == BONDS:
        rate, years = (1 - load(holdings.prices, last)) / load(holdings.annuities, last), last + 1
    else:
        rate = splat(rules.new_income[kind])
        years = rules.depreciation_years if kind == PROPERTY else 0
    for field in (MARKET, BOOK, NOMINAL):
        store(holdings.lots[kind, new], field, amount)
    store(holdings.lots[kind, new], INCOME_RATE, where_positive(amount, rate, 0.0))
    holdings.terms[kind, new, YEARS_LEFT], holdings.terms[kind, new, SCHEDULE] = years, 0
    holdings.counts[kind] += 1
    add_to(holdings.cash, 0, 0.0 - amount)


@helper
def rebalance(holdings: Holdings, rules: Management) -> Lanes:
    """Apply rules 1 and 2, and return the gains realised."""
    lots, counts, realised, breaches = holdings.lots, holdings.counts, splat(0.0), splat(0.0)
    values = (
        load(holdings.cash, 0),
        _held(lots[0], counts[0])[0],
        _held(lots[1], counts[1])[0],
        _held(lots[2], counts[2])[0],
    )
    whole = maximum(values[0] + values[1] + values[2] + values[3], 0.0)
    for place in range(4):
        target = rules.targets[place] * whole
        breaches += above(
            absolute(values[place] - target), rules.allocation_band * absolute(target)
        )
    for kind in range(_KINDS):
        excess = where_positive(breaches, values[kind + 1] - rules.targets[kind + 1] * whole, 0.0)
        if any_positive(excess):
            realised += _sell(holdings, kind, excess, False)[0]
        if any_positive(0.0 - excess):
            _buy(holdings, rules, kind, maximum(0.0 - excess, 0.0))
    return realised


@helper
def realise_gains(holdings: Holdings, loss: Lanes) -> tuple[Lanes, Lanes]:
    """Apply rule 3. Return the gains realised, and the loss left: exactly 0 if they cover it."""
    realised = splat(0.0)
    for kind in range(_KINDS):
        if any_positive(loss):
            gains, loss = _sell(holdings, kind, loss, True)
            realised += gains
    return realised, loss


@helper
def sell_all(holdings: Holdings) -> Lanes:
    market, book = total_held(holdings)
    store(holdings.cash, 0, market)
    store(holdings.untraded, MARKET, splat(0.0))
    store(holdings.untraded, BOOK, splat(0.0))
    for kind in range(_KINDS):
        holdings.counts[kind] = 0
    return market - book
