"""Runs the fund off, one scenario at a time. docs/with-profit.md numbers the steps of a year."""

from lidstone.engine.arrays import Floats
from lidstone.engine.fund import assets_kernel as assets
from lidstone.engine.fund.layout import (
    BOOK,
    MARKET,
    Entry,
    Holdings,
    Liabilities,
    Management,
    Path,
    Promises,
    Start,
)
from lidstone.engine.kernels.compile import kernel
from lidstone.engine.kernels.lanes import add_to, load, splat, store
from lidstone.engine.products import fund_members as owed


@kernel
def run_off(
    start: Start,
    rules: Management,
    liabilities: Liabilities,
    paths: Path,
    holdings: Holdings,
    promises: Promises,
    records: Floats,
) -> None:
    """Fills records[scenario, time, entry], which must be zero."""
    for s in range(len(records)):
        record, path = (
            records[s],
            Path(paths.rates[s], paths.deflator[s], paths.growth[s], paths.prices[s]),
        )
        _open(start, liabilities, holdings, promises, record[0])
        losing_years = 0
        for t in range(1, len(record)):
            before, now = record[t - 1], record[t]
            surplus = _trade(t, rules, liabilities, path, holdings, promises, record)
            now[Entry.SURPLUS_FUND] = before[Entry.SURPLUS_FUND]
            losing_years = losing_years + 1 if surplus < 0 else 0
            if losing_years >= rules.loss_years:
                now[Entry.WITHDRAWN] = min(-surplus, now[Entry.SURPLUS_FUND])
                now[Entry.SURPLUS_FUND] -= now[Entry.WITHDRAWN]
                surplus += now[Entry.WITHDRAWN]
            now[Entry.PROFIT], now[Entry.LOSS] = profit, loss = (
                max(surplus, 0.0),
                max(-surplus, 0.0),
            )
            _declare(t, rules, liabilities, path.prices[t], promises, before[Entry.RATE], now)

            now[Entry.TAX] = rules.tax_share * profit
            now[Entry.SHAREHOLDERS] = (
                (1 - rules.policyholder_share) * profit - now[Entry.TAX] - loss
            )
            holdings.cash[0] -= now[Entry.TAX] + now[Entry.SHAREHOLDERS]
            now[Entry.MARKET_VALUE] = assets.total_held(holdings, MARKET)
            now[Entry.BOOK_VALUE] = assets.total_held(holdings, BOOK)


@kernel
def _open(
    start: Start, liabilities: Liabilities, holdings: Holdings, promises: Promises, today: Floats
) -> None:
    holdings.cash[0] = start.cash
    for kind in range(3):
        holdings.counts[kind] = start.counts[kind]
        for field in range(start.lots.shape[1]):
            held, opening = holdings.lots[kind, field], start.lots[kind, field]
            for j in range(start.counts[kind]):
                held[j] = opening[j]
    for row in range(promises.pending.shape[0] * promises.pending.shape[1]):
        store(promises.pending, row, splat(0.0))
    for g in range(len(promises.staying)):
        promises.staying[g] = 1.0
        today[Entry.GUARANTEED_STOCK] += liabilities.matrices[g, 0, 0, owed.STOCK]
        today[Entry.OLD_BONUSES] += liabilities.matrices[g, 0, 0, owed.OLD_BONUSES]
    today[Entry.RATE], today[Entry.SURPLUS_FUND] = start.declared_rate, start.surplus_fund
    today[Entry.MARKET_VALUE] = assets.total_held(holdings, MARKET)
    today[Entry.BOOK_VALUE] = assets.total_held(holdings, BOOK)


@kernel
def _trade(
    t: int,
    rules: Management,
    liabilities: Liabilities,
    path: Path,
    holdings: Holdings,
    promises: Promises,
    record: Floats,
) -> float:
    """Steps 1 to 4. Gives the gross surplus."""
    before, now, rate = record[t - 1], record[t], path.rates[t - 1]
    book_return, worth = assets.earn(holdings, rules, rate, path.growth[t], path.prices[t])
    started = path.deflator[t - 1] * before[Entry.MARKET_VALUE]
    now[Entry.DEFLATED_GAINS] = path.deflator[t] * worth - started
    now[Entry.INVESTMENT_EXPENSES] = rules.investment_expenses * max(
        before[Entry.MARKET_VALUE], 0.0
    )

    market = path.prices[t - 1, rules.lapse_term - 1] ** (-1.0 / rules.lapse_term) - 1
    _settle(t, rules, liabilities, rate, market, promises, before[Entry.RATE], now)
    outgo = now[Entry.GUARANTEED_OUTGO] + now[Entry.BONUSES_PAID] + now[Entry.INVESTMENT_EXPENSES]
    holdings.cash[0] -= outgo
    rise = now[Entry.GUARANTEED_STOCK] - before[Entry.GUARANTEED_STOCK]
    rise += now[Entry.NEW_BONUSES] - before[Entry.NEW_BONUSES]

    if t == len(record) - 1:
        book_return += assets.sell_all(holdings)
    else:
        book_return += assets.rebalance(holdings, rules, path.prices[t])
    surplus: float = book_return - outgo - rise
    if surplus < 0:
        realised, loss = assets.realise_gains(holdings, -surplus)
        book_return, surplus = book_return + realised, -loss
    now[Entry.BOOK_RETURN] = book_return
    return surplus


@kernel
def _settle(
    t: int,
    rules: Management,
    liabilities: Liabilities,
    rate: float,
    market: float,
    promises: Promises,
    last_rate: float,
    now: Floats,
) -> None:
    """The policies' flows, and their provisions before the year's declaration."""
    for g in range(len(promises.staying)):
        technical, matrix, there = (
            liabilities.technical_rate[g],
            liabilities.matrices[g],
            promises.staying[g],
        )
        gap = market - max(last_rate, technical) - rules.lapse_threshold
        extra = min(rules.lapse_slope * max(gap, 0.0), rules.lapse_cap)
        least = extra - liabilities.largest_take_up_fall[g]
        extra = min(max(extra * liabilities.take_up_factor[g], least), 1.0)
        promises.staying[g] = staying = there * (1 - extra)
        promises.bases[g] = staying * matrix[t, t, owed.STOCK]

        sure, bonus = matrix[0, t], promises.pending[g, t]
        early = rate * (sure[owed.PAID_EARLY] + extra * sure[owed.EXTRA_EARLY])
        now[Entry.GUARANTEED_OUTGO] += there * (sure[owed.PAID] + extra * sure[owed.EXTRA] + early)
        early = rate * (bonus[owed.PAID_EARLY] + extra * bonus[owed.EXTRA_EARLY])
        now[Entry.BONUSES_PAID] += there * (bonus[owed.PAID] + extra * bonus[owed.EXTRA] + early)
        now[Entry.INTEREST_ON_BONUSES_PAID] += there * early
        now[Entry.PENALTIES] += there * (bonus[owed.KEPT] + extra * bonus[owed.EXTRA_KEPT])
        reserves = matrix[0, t - 1, owed.STOCK] - matrix[0, t - 1, owed.OLD_BONUSES]
        now[Entry.TECHNICAL_INTEREST] += there * technical * reserves
        now[Entry.GUARANTEED_STOCK] += staying * sure[owed.STOCK]
        now[Entry.OLD_BONUSES] += staying * sure[owed.OLD_BONUSES]
        now[Entry.NEW_BONUSES] += staying * bonus[owed.STOCK]


@kernel
def _cost(rate: float, technical: Floats, bases: Floats) -> float:
    """B(τ)."""
    cost = 0.0
    for g in range(len(bases)):
        cost += max(rate - technical[g], 0.0) * bases[g]
    return cost


@kernel
def _rate_for(amount: float, technical: Floats, bases: Floats) -> float:
    """The τ with B(τ) = amount. B gets steeper at each technical rate that τ passes."""
    rate: float = technical[0]
    slope = 0.0
    for g in range(len(bases)):
        step = slope * (technical[g] - rate)
        if step >= amount:
            break
        amount, rate, slope = amount - step, technical[g], slope + bases[g]
    return rate + amount / slope if amount > 0 else rate


@kernel
def _declare(
    t: int,
    rules: Management,
    liabilities: Liabilities,
    prices: Floats,
    promises: Promises,
    last_rate: float,
    now: Floats,
) -> None:
    """Rule 5."""
    technical, bases, theta = liabilities.technical_rate, promises.bases, rules.surplus_fund_share
    share, fund, declared = (
        rules.policyholder_share * now[Entry.PROFIT],
        now[Entry.SURPLUS_FUND],
        0.0,
    )
    if now[Entry.PROFIT] > 0 and _cost(technical[-1] + 1, technical, bases) > 0:
        near = prices[rules.target_years - 1] if rules.target_years else 1.0
        target = (last_rate + near / prices[rules.target_years] - 1) / 2
        if share >= _cost(target, technical, bases):
            declared, support = min(share, _cost(target + rules.corridor, technical, bases)), 0.0
        else:
            missing = max(_cost(target - rules.corridor, technical, bases) - share, 0.0)
            declared, support = share, min(rules.largest_release * fund, missing)
        excess = (fund - theta * (now[Entry.GUARANTEED_STOCK] + declared)) / (1 + theta)
        declared += max(support, excess)
    now[Entry.DECLARED], now[Entry.SURPLUS_FUND] = declared, fund + share - declared
    now[Entry.RATE] = rate = _rate_for(declared, technical, bases)

    width = promises.pending.shape[1]
    for g in range(len(bases)):
        if rate > technical[g]:
            bonus_rate = rate - technical[g]
            now[Entry.NEW_BONUSES] += bonus_rate * bases[g]
            for later in range(t + 1, width):
                promised = load(liabilities.matrices, (g * width + t) * width + later)
                add_to(promises.pending, g * width + later, bonus_rate * promised)
