"""One scenario's assets through a year: income and book values, and rules 1 to 3."""

import numpy as np

from lidstone.engine.arrays import Floats, Ints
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


@kernel
def held(holdings: Holdings, kind: int, field: int) -> float:
    values, so_far = holdings.lots[kind, field], 0.0
    for j in range(holdings.counts[kind]):
        so_far += values[j]
    return so_far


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
        lots, kept = holdings.lots[kind], 0
        for j in range(holdings.counts[kind]):
            market, book, nominal = lots[MARKET, j], lots[BOOK, j], lots[NOMINAL, j]
            income_rate, years = lots[INCOME_RATE, j], lots[YEARS_LEFT, j]
            if kind != BONDS:
                due = income_rate * market * growth[kind]
                market = market * growth[kind] - due
                book = min(book - book / years if years >= 1 else book, market)
            elif years > 1:
                due, k = income_rate * nominal, int(years) - 2
                market = nominal * (income_rate * annuities[k] + prices[k])
                book = book + (nominal - book) / years if rules.amortised else min(book, market)
            else:
                due, market, book = (1 + income_rate) * nominal, 0.0, 0.0
            received += due
            worth += market + due
            revalued += book - lots[BOOK, j]
            if market != 0 or book != 0:
                lots[MARKET, kept], lots[BOOK, kept], lots[NOMINAL, kept] = market, book, nominal
                lots[INCOME_RATE, kept], lots[YEARS_LEFT, kept] = income_rate, years - 1
                kept += 1
        holdings.counts[kind] = kept
    holdings.cash[0] += received
    return received + revalued, worth


@kernel
def _goes_first(keys: Floats, one: int, other: int) -> bool:
    """The lower key, and among equals the older lot."""
    return bool(keys[one] < keys[other] or (keys[one] == keys[other] and one < other))


@kernel
def _sift(keys: Floats, heap: Ints, size: int, place: int) -> None:
    """Restores the heap of lots below `place`."""
    lot = heap[place]
    while 2 * place + 1 < size:
        child = 2 * place + 1
        if child + 1 < size and _goes_first(keys, heap[child + 1], heap[child]):
            child += 1
        if _goes_first(keys, lot, heap[child]):
            break
        heap[place], place = heap[child], child
    heap[place] = lot


@kernel
def _sell(holdings: Holdings, kind: int, wanted: float, for_gains: bool) -> tuple[float, float]:
    """Raises `wanted` in cash or in gains, as far as it can. Gives the gains, and what it lacks."""
    lots, keys, heap, size = holdings.lots[kind], holdings.keys, holdings.heap, 0
    for j in range(holdings.counts[kind]):
        gain = lots[MARKET, j] - lots[BOOK, j]
        if (gain if for_gains else lots[MARKET, j]) > 0:
            # Lots on one index can have the same ratio, and rounding must not order them.
            keys[j] = -gain if for_gains else np.rint(1e9 * abs(gain) / lots[MARKET, j])
            heap[size] = j
            size += 1
    for place in range(size // 2 - 1, -1, -1):
        _sift(keys, heap, size, place)
    realised = 0.0
    while size and wanted > 0:
        j, size = heap[0], size - 1
        heap[0] = heap[size]
        _sift(keys, heap, size, 0)
        gain = lots[MARKET, j] - lots[BOOK, j]
        offered = gain if for_gains else lots[MARKET, j]
        part, wanted = (wanted / offered, 0.0) if offered >= wanted else (1.0, wanted - offered)
        holdings.cash[0] += part * lots[MARKET, j]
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
