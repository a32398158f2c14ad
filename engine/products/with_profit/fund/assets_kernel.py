"""One scenario's assets through a year: income and book values, and rules 1 to 3."""

import numpy as np

from ....core.arrays import Floats
from ....core.kernels.compile import inlined, kernel
from ....core.kernels.lanes import (
    WIDTH,
    above,
    first_equal,
    least,
    load,
    look_up,
    maximum,
    minimum,
    splat,
    store,
    total,
)
from .layout import (
    BLOCK,
    BONDS,
    BOOK,
    FIELDS,
    INCOME_RATE,
    MARKET,
    NOMINAL,
    PAID,
    PROPERTY,
    SCHEDULE,
    YEARS_LEFT,
    Holdings,
    Management,
    Path,
)

_FIELDS, _BLOCK_ROWS = len(FIELDS), BLOCK // WIDTH


@inlined
def _rows(count: int) -> int:
    """Lots are handled eight at a time. Those beyond the count are empty, and do no harm."""
    return (count + WIDTH - 1) // WIDTH


@inlined
def _sum(values: Floats, count: int) -> float:
    sums = splat(0.0)
    for row in range(_rows(count)):
        sums += load(values, row)
    return total(sums)


@inlined
def held(holdings: Holdings, kind: int, field: int) -> float:
    return _sum(holdings.lots[kind, field], holdings.counts[kind])


@inlined
def total_held(holdings: Holdings, field: int) -> float:
    cash: float = holdings.cash[0] + holdings.untraded[field]
    return cash + held(holdings, 0, field) + held(holdings, 1, field) + held(holdings, 2, field)


@kernel
def earn(holdings: Holdings, rules: Management, path: Path, t: int) -> tuple[float, float]:
    """Returns year t's book return, and what last year's assets have come to by their terms."""
    rate, growth, prices, untraded = (
        path.rates[t - 1],
        path.growth[t],
        path.prices[t],
        path.untraded[t],
    )
    annuities, so_far = holdings.annuities, 0.0
    for k in range(len(prices)):
        annuities[k] = so_far = so_far + prices[k]
    _follow_schedules(holdings, t, rate, prices, path.surprises)
    received = rate * holdings.cash[0] + untraded[PAID]
    revalued = untraded[BOOK] - holdings.untraded[BOOK]
    worth = (1 + rate) * holdings.cash[0] + untraded[PAID] + untraded[MARKET]
    holdings.untraded[MARKET], holdings.untraded[BOOK] = untraded[MARKET], untraded[BOOK]
    for kind in range(3):
        lots, count = holdings.lots[kind], holdings.counts[kind]
        if kind == BONDS:
            income, written = _age_bonds(holdings, prices, rules.amortised)
        else:
            income, written = _age_others(lots, count, growth[kind])
        received += income
        worth += income + held(holdings, kind, MARKET)
        revalued += written
        holdings.counts[kind] = _without_empty(lots, count)
    holdings.cash[0] += received
    return received + revalued, worth


@inlined
def _follow_schedules(
    holdings: Holdings, t: int, rate: float, prices: Floats, surprises: Floats
) -> None:
    schedules, found = holdings.schedules, holdings.scheduled
    for j in range(1, len(schedules.last_year)):
        paid = kept = worth = 0.0
        if t <= schedules.last_year[j]:
            unit, follows = 1 / schedules.owed[j, t - 1], schedules.follows[j]
            if follows < 0:
                worth = schedules.floating[j, t + 1]
                for k in range(schedules.last_year[j] - t):
                    worth += schedules.valued[j, t + 1 + k] * prices[k]
            else:
                now, earlier = surprises[t, follows], 1.0
                unit *= now[0] / surprises[t - 1, follows, 0]
                for k in range(schedules.last_year[j] - t):
                    floating = schedules.floating[j, t + 1 + k] * (earlier - prices[k])
                    worth += now[k + 1] * (schedules.fixed[j, t + 1 + k] * prices[k] + floating)
                    earlier = prices[k]
                worth /= now[0]
            paid = unit * (schedules.fixed[j, t] + rate * schedules.floating[j, t])
            kept, worth = unit * schedules.owed[j, t], unit * worth
        found[0, j], found[1, j], found[2, j] = paid, kept, worth


@inlined
def _age_bonds(holdings: Holdings, prices: Floats, amortised: bool) -> tuple[float, float]:
    """Returns the coupons and redemptions, and the change in book value."""
    lots, count, found = holdings.lots[BONDS], holdings.counts[BONDS], holdings.scheduled
    zero, one = splat(0.0), splat(1.0)
    due = change = zero
    for row in range(_rows(count)):
        book, nominal = load(lots[BOOK], row), load(lots[NOMINAL], row)
        coupon, years = load(lots[INCOME_RATE], row), load(lots[YEARS_LEFT], row)
        kept, last = above(years, one), maximum(years - 2.0, zero)
        paid = coupon + (1.0 - kept)
        price = kept * (coupon * look_up(holdings.annuities, last) + look_up(prices, last))
        if found.shape[1] > 1:
            schedule = load(lots[SCHEDULE], row)
            plain = above(one, schedule)
            paid = plain * paid + look_up(found[0], schedule)
            kept = plain * kept + look_up(found[1], schedule)
            price = plain * price + look_up(found[2], schedule)
        due += paid * nominal
        market = nominal * price
        if amortised:
            written = kept * (book + (nominal - book) / maximum(years, one))
        else:
            written = minimum(minimum(kept, one) * book, market)
        change += written - book
        store(lots[MARKET], row, market)
        store(lots[BOOK], row, written)
        store(lots[NOMINAL], row, kept * nominal)
        store(lots[YEARS_LEFT], row, years - 1.0)
    return total(due), total(change)


@inlined
def _age_others(lots: Floats, count: int, growth: float) -> tuple[float, float]:
    """Gives the dividends or rents, and the change in book value."""
    one = splat(1.0)
    due = change = splat(0.0)
    for row in range(_rows(count)):
        book, years = load(lots[BOOK], row), load(lots[YEARS_LEFT], row)
        grown = growth * load(lots[MARKET], row)
        income = load(lots[INCOME_RATE], row) * grown
        depreciation = (1.0 - above(one, years)) * book / maximum(years, one)
        written = minimum(book - depreciation, grown - income)
        due += income
        change += written - book
        store(lots[MARKET], row, grown - income)
        store(lots[BOOK], row, written)
        store(lots[YEARS_LEFT], row, years - 1.0)
    return total(due), total(change)


@inlined
def _without_empty(lots: Floats, count: int) -> int:
    """Empty lots are only cleared away once there are many."""
    market, book, zero = lots[MARKET], lots[BOOK], splat(0.0)
    full = zero
    for row in range(_rows(count)):
        worth, booked = load(market, row), load(book, row)
        full += above(worth * worth + booked * booked, zero)
    if 3 * total(full) >= 2 * count or count - total(full) < WIDTH:
        return count
    # Every lot is copied and only the place moves on, since a jump here cannot be foreseen.
    kept = np.uint64(0)
    for j in range(np.uint64(count)):
        is_full = (market[j] != 0) | (book[j] != 0)
        for field in range(_FIELDS):
            lots[field, kept] = lots[field, j]
        kept += np.uint64(is_full)
    for field in range(_FIELDS):
        for j in range(kept, np.uint64(count)):
            lots[field, j] = 0.0
    return int(np.int64(kept))


@inlined
def _lowest(keys: Floats, first_row: int, end_row: int) -> float:
    lowest = load(keys, first_row)
    for row in range(first_row + 1, end_row):
        lowest = minimum(lowest, load(keys, row))
    return least(lowest)


@inlined
def _first_at(keys: Floats, first_row: int, end_row: int, value: float) -> int:
    """From the back, so that the loop has no jump."""
    place = 0
    for row in range(end_row - 1, first_row - 1, -1):
        found = first_equal(load(keys, row), value)
        place = WIDTH * row + found if found < WIDTH else place
    return place


@kernel
def _sell(holdings: Holdings, kind: int, wanted: float, for_gains: bool) -> tuple[float, float]:
    """Raises `wanted` in cash or in gains, as far as it can. Gives the gains, and what it lacks.

    The lot with the lowest key goes first, and among equals the older. Few are sold, so the lots
    are not sorted: each block of them only keeps its lowest key.
    """
    lots, keys, lows = holdings.lots[kind], holdings.keys, holdings.lows
    market, book, nominal = lots[MARKET], lots[BOOK], lots[NOMINAL]
    blocks = -(-holdings.counts[kind] // BLOCK)
    for j in range(blocks * BLOCK):
        gain = market[j] - book[j]
        # Lots on one index can have the same ratio, and rounding must not order them.
        key = -gain if for_gains else np.rint(1e9 * abs(gain) / market[j])
        keys[j] = key if (gain if for_gains else market[j]) > 0 else np.inf
    store(lows, blocks // WIDTH, splat(np.inf))
    for block in range(blocks):
        lows[block] = _lowest(keys, block * _BLOCK_ROWS, (block + 1) * _BLOCK_ROWS)
    raised = realised = 0.0
    while wanted > 0:
        lowest = _lowest(lows, 0, _rows(blocks))
        if lowest == np.inf:
            break
        block = _first_at(lows, 0, _rows(blocks), lowest)
        first, end = block * _BLOCK_ROWS, (block + 1) * _BLOCK_ROWS
        lot = np.uint64(_first_at(keys, first, end, lowest))
        keys[lot] = np.inf
        lows[np.uint64(block)] = _lowest(keys, first, end)
        gain = market[lot] - book[lot]
        offered = gain if for_gains else market[lot]
        part, wanted = (wanted / offered, 0.0) if offered >= wanted else (1.0, wanted - offered)
        raised += part * market[lot]
        realised += part * gain
        market[lot] *= 1 - part
        book[lot] *= 1 - part
        nominal[lot] *= 1 - part
    holdings.cash[0] += raised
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
    holdings.untraded[MARKET] = holdings.untraded[BOOK] = 0.0
    for kind in range(3):
        for field in range(_FIELDS):
            for row in range(_rows(holdings.counts[kind])):
                store(holdings.lots[kind, field], row, splat(0.0))
        holdings.counts[kind] = 0
    return market - book
