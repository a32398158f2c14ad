"""One scenario's assets through a year: income and book values, and rules 1 to 3."""

import numpy as np

from lidstone.engine.arrays import Floats
from lidstone.engine.fund.layout import (
    BONDS,
    BOOK,
    INCOME_RATE,
    MARKET,
    NOMINAL,
    PROPERTY,
    YEARS_LEFT,
    Holdings,
    Management,
)
from lidstone.engine.kernels.compile import kernel
from lidstone.engine.kernels.lanes import WIDTH, lane, load, splat

_BLOCK = 16


@kernel
def _sum(values: Floats, count: int) -> float:
    """Eight running sums side by side, so that no addition waits for the one before."""
    lanes, so_far = splat(0.0), 0.0
    for row in range(count // WIDTH):
        lanes += load(values, row)
    for j in range(count - count % WIDTH, count):
        so_far += values[j]
    for place in range(WIDTH):
        so_far += lane(lanes, place)
    return so_far


@kernel
def held(holdings: Holdings, kind: int, field: int) -> float:
    return _sum(holdings.lots[kind, field], holdings.counts[kind])


@kernel
def total_held(holdings: Holdings, field: int) -> float:
    cash: float = holdings.cash[0]
    return cash + held(holdings, 0, field) + held(holdings, 1, field) + held(holdings, 2, field)


@kernel
def earn(
    holdings: Holdings, rules: Management, rate: float, growth: Floats, prices: Floats
) -> tuple[float, float]:
    """Gives the book return, and what last year's assets have come to by their own terms."""
    annuities, so_far = holdings.annuities, 0.0
    for k in range(len(prices)):
        annuities[k] = so_far = so_far + prices[k]
    received, revalued, worth = rate * holdings.cash[0], 0.0, (1 + rate) * holdings.cash[0]
    for kind in range(3):
        lots, count, due = holdings.lots[kind], holdings.counts[kind], holdings.keys
        revalued -= held(holdings, kind, BOOK)
        if kind == BONDS:
            _age_bonds(lots, count, due, annuities, prices, rules.amortised)
        else:
            _age_others(lots, count, due, growth[kind])
        income = _sum(due, count)
        received += income
        worth += income + held(holdings, kind, MARKET)
        revalued += held(holdings, kind, BOOK)
        holdings.counts[kind] = _without_empty(lots, count)
    holdings.cash[0] += received
    return received + revalued, worth


# These two loops have no sums and no jumps, so the compiler runs them on several lots at once.
@kernel
def _age_bonds(
    lots: Floats, count: int, due: Floats, annuities: Floats, prices: Floats, amortised: bool
) -> None:
    market, book, nominal = lots[MARKET], lots[BOOK], lots[NOMINAL]
    coupon, years = lots[INCOME_RATE], lots[YEARS_LEFT]
    for j in range(count):
        k = np.uint64(max(years[j] - 2, 0.0))
        market[j] = nominal[j] * (coupon[j] * annuities[k] + prices[k])
    for j in range(count):
        running = 1.0 if years[j] > 1 else 0.0
        due[j] = (coupon[j] + (1 - running)) * nominal[j]
        market[j] *= running
        written = book[j] + (nominal[j] - book[j]) / max(years[j], 1.0)
        nominal[j] *= running
        book[j] = running * (written if amortised else min(book[j], market[j]))
        years[j] -= 1


@kernel
def _age_others(lots: Floats, count: int, due: Floats, growth: float) -> None:
    market, book, income_rate, years = lots[MARKET], lots[BOOK], lots[INCOME_RATE], lots[YEARS_LEFT]
    for j in range(count):
        due[j] = income_rate[j] * market[j] * growth
        market[j] = market[j] * growth - due[j]
        book[j] = min(book[j] - book[j] / years[j] if years[j] >= 1 else book[j], market[j])
        years[j] -= 1


@kernel
def _without_empty(lots: Floats, count: int) -> int:
    """An empty lot does no harm, so they are only cleared away once there are many."""
    market, book, empty, kept = lots[MARKET], lots[BOOK], 0, 0
    for j in range(count):
        empty += (market[j] == 0) & (book[j] == 0)
    if 4 * empty <= count:
        return count
    for j in range(count):
        if market[j] != 0 or book[j] != 0:
            for field in range(len(lots)):
                lots[field, kept] = lots[field, j]
            kept += 1
    return kept


@kernel
def _lowest(keys: Floats, start: int, end: int) -> float:
    lowest = np.inf
    for j in range(start, end):
        lowest = min(lowest, keys[np.uint64(j)])
    return lowest


@kernel
def _first_at(keys: Floats, start: int, value: float) -> int:
    while keys[np.uint64(start)] != value:
        start += 1
    return start


@kernel
def _sell(holdings: Holdings, kind: int, wanted: float, for_gains: bool) -> tuple[float, float]:
    """Raises `wanted` in cash or in gains, as far as it can. Gives the gains, and what it lacks.

    The lot with the lowest key goes first, and among equals the older. Few are sold, so the lots
    are not sorted: each block of them only keeps its lowest key.
    """
    lots, keys, count = holdings.lots[kind], holdings.keys, holdings.counts[kind]
    market, book, lows, blocks = lots[MARKET], lots[BOOK], holdings.lows, -(-count // _BLOCK)
    for j in range(count):
        gain = market[j] - book[j]
        # Lots on one index can have the same ratio, and rounding must not order them.
        key = -gain if for_gains else np.rint(1e9 * abs(gain) / market[j])
        keys[j] = key if (gain if for_gains else market[j]) > 0 else np.inf
    for block in range(blocks):
        lows[block] = _lowest(keys, block * _BLOCK, min((block + 1) * _BLOCK, count))
    realised = 0.0
    while wanted > 0:
        lowest = _lowest(lows, 0, blocks)
        if lowest == np.inf:
            break
        block = _first_at(lows, 0, lowest)
        j = _first_at(keys, block * _BLOCK, lowest)
        keys[j] = np.inf
        lows[block] = _lowest(keys, block * _BLOCK, min((block + 1) * _BLOCK, count))
        gain = market[j] - book[j]
        offered = gain if for_gains else market[j]
        part, wanted = (wanted / offered, 0.0) if offered >= wanted else (1.0, wanted - offered)
        holdings.cash[0] += part * market[j]
        realised += part * gain
        for field in (MARKET, BOOK, NOMINAL):
            lots[field, j] *= 1 - part
    return realised, wanted


@kernel
def _buy(holdings: Holdings, rules: Management, kind: int, amount: float, prices: Floats) -> None:
    lot, last = holdings.lots[kind, :, holdings.counts[kind]], rules.bond_years - 1
    lot[MARKET] = lot[BOOK] = lot[NOMINAL] = amount
    if kind == BONDS:
        lot[INCOME_RATE], lot[YEARS_LEFT] = (1 - prices[last]) / holdings.annuities[last], last + 1
    else:
        lot[INCOME_RATE] = rules.new_income[kind]
        lot[YEARS_LEFT] = rules.depreciation_years if kind == PROPERTY else 0
    holdings.counts[kind] += 1
    holdings.cash[0] -= amount


@kernel
def rebalance(holdings: Holdings, rules: Management, prices: Floats) -> float:
    """Rules 1 and 2. Gives the gains realised."""
    cash, realised, breached = holdings.cash[0], 0.0, False
    values = (cash, held(holdings, 0, MARKET), held(holdings, 1, MARKET), held(holdings, 2, MARKET))
    whole = max(values[0] + values[1] + values[2] + values[3], 0.0)
    for place in range(4):
        target = rules.targets[place] * whole
        breached |= abs(values[place] - target) > rules.allocation_band * abs(target)
    for kind in range(3 if breached else 0):
        excess = values[kind + 1] - rules.targets[kind + 1] * whole
        if excess > 0:
            realised += _sell(holdings, kind, excess, False)[0]
        elif excess < 0:
            _buy(holdings, rules, kind, -excess, prices)
    return realised


@kernel
def realise_gains(holdings: Holdings, loss: float) -> tuple[float, float]:
    """Rule 3. Gives the gains realised, and the loss that is left: exactly 0 if they cover it."""
    realised = 0.0
    for kind in range(3):
        if loss > 0:
            gains, loss = _sell(holdings, kind, loss, True)
            realised += gains
    return realised, loss


@kernel
def sell_all(holdings: Holdings) -> float:
    market, book = total_held(holdings, MARKET), total_held(holdings, BOOK)
    holdings.cash[0] = market
    for kind in range(3):
        holdings.counts[kind] = 0
    return market - book
