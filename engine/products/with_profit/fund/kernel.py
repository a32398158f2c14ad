"""Runs the fund off, one scenario at a time. docs/with-profit.md numbers the steps of a year."""

from ....core.arrays import Floats
from ....core.kernels.compile import kernel
from ....core.kernels.lanes import splat, store
from ... import fund_members as owed
from . import assets_kernel as assets
from .bonus_kernel import declare, surplus_for_target
from .layout import BOOK, MARKET, FundItem, Holdings, Liabilities, Management, Path, Promises, Start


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
            Path(
                paths.rates[s],
                paths.deflator[s],
                paths.growth[s],
                paths.prices[s],
                paths.untraded[s],
                paths.surprises[s],
            ),
        )
        _open(start, liabilities, path, holdings, promises, record[0])
        losing_years = 0
        for t in range(1, len(record)):
            before, now = record[t - 1], record[t]
            surplus = _trade(
                t,
                rules,
                liabilities,
                path,
                holdings,
                promises,
                record,
                start.cash_written_off if t == 1 else 0.0,
            )
            now[FundItem.SURPLUS_FUND] = before[FundItem.SURPLUS_FUND]
            losing_years = losing_years + 1 if surplus < 0 else 0
            if losing_years >= rules.loss_years:
                now[FundItem.WITHDRAWN] = min(-surplus, now[FundItem.SURPLUS_FUND])
                now[FundItem.SURPLUS_FUND] -= now[FundItem.WITHDRAWN]
                surplus += now[FundItem.WITHDRAWN]
            now[FundItem.PROFIT], now[FundItem.LOSS] = profit, loss = (
                max(surplus, 0.0),
                max(-surplus, 0.0),
            )
            declare(t, rules, liabilities, path.prices[t], promises, record)

            now[FundItem.TAX] = rules.tax_share * profit
            now[FundItem.SHAREHOLDERS] = (
                (1 - rules.policyholder_share) * profit - now[FundItem.TAX] - loss
            )
            holdings.cash[0] -= now[FundItem.TAX] + now[FundItem.SHAREHOLDERS]
            holdings.cash[0] -= now[FundItem.TERMINAL_BONUSES]
            now[FundItem.MARKET_VALUE] = assets.total_held(holdings, MARKET)
            now[FundItem.BOOK_VALUE] = assets.total_held(holdings, BOOK)


@kernel
def _open(
    start: Start,
    liabilities: Liabilities,
    path: Path,
    holdings: Holdings,
    promises: Promises,
    today: Floats,
) -> None:
    holdings.cash[0] = start.cash
    for field in (MARKET, BOOK):
        holdings.untraded[field] = path.untraded[0, field]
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
        today[FundItem.GUARANTEED_STOCK] += liabilities.matrices[g, 0, 0, owed.STOCK]
        today[FundItem.OLD_BONUSES] += liabilities.matrices[g, 0, 0, owed.OLD_BONUSES]
    today[FundItem.RATE], today[FundItem.SURPLUS_FUND] = start.declared_rate, start.surplus_fund
    today[FundItem.MARKET_VALUE] = assets.total_held(holdings, MARKET)
    today[FundItem.BOOK_VALUE] = assets.total_held(holdings, BOOK) + start.cash_written_off


@kernel
def _trade(
    t: int,
    rules: Management,
    liabilities: Liabilities,
    path: Path,
    holdings: Holdings,
    promises: Promises,
    record: Floats,
    written_off: float,
) -> float:
    """Steps 1 to 4. Gives the gross surplus."""
    before, now, rate = record[t - 1], record[t], path.rates[t - 1]
    book_return, worth = assets.earn(holdings, rules, path, t)
    book_return -= written_off
    started = path.deflator[t - 1] * before[FundItem.MARKET_VALUE]
    now[FundItem.DEFLATED_GAINS] = path.deflator[t] * worth - started
    now[FundItem.INVESTMENT_EXPENSES] = rules.investment_expenses * max(
        before[FundItem.MARKET_VALUE], 0.0
    )

    market = path.prices[t - 1, rules.lapse_term - 1] ** (-1.0 / rules.lapse_term) - 1
    _settle(t, rules, liabilities, rate, market, promises, before[FundItem.RATE], now)
    outgo = (
        now[FundItem.GUARANTEED_OUTGO]
        + now[FundItem.BONUSES_PAID]
        + now[FundItem.INVESTMENT_EXPENSES]
    )
    holdings.cash[0] -= outgo
    rise = now[FundItem.GUARANTEED_STOCK] - before[FundItem.GUARANTEED_STOCK]
    rise += now[FundItem.NEW_BONUSES] - before[FundItem.NEW_BONUSES]

    if t == len(record) - 1:
        book_return += assets.sell_all(holdings)
    else:
        book_return += assets.rebalance(holdings, rules, path.prices[t])
    surplus: float = book_return - outgo - rise
    goal = 0.0
    if rules.realise_for_target:
        technical, prices = liabilities.technical_rate, path.prices[t]
        goal = surplus_for_target(rules, technical, promises.bases, prices, before, now)
    if rules.gains_release > 0:
        kept = (1 + rules.gains_kept) * assets.total_held(holdings, BOOK)
        beyond = max(assets.total_held(holdings, MARKET) - kept, 0.0)
        goal = max(goal, surplus + rules.gains_release * beyond)
    if surplus < goal:
        realised, lacking = assets.realise_gains(holdings, goal - surplus)
        book_return, surplus = book_return + realised, goal - lacking
    now[FundItem.BOOK_RETURN] = book_return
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
        gap = market - (max(last_rate, technical) - liabilities.charge[g]) - rules.lapse_threshold
        extra = min(rules.lapse_slope * max(gap, 0.0), rules.lapse_cap)
        least = extra - liabilities.largest_take_up_fall[g]
        extra = min(max(extra * liabilities.take_up_factor[g], least), 1.0)
        promises.staying[g] = staying = there * (1 - extra)

        sure, bonus = matrix[0, t], promises.pending[g, t]
        compounded = liabilities.compounding[g] * bonus[owed.STOCK]
        promises.bases[g] = staying * (matrix[t, t, owed.STOCK] + compounded)
        now[FundItem.CLAIMS] += there * (sure[owed.CLAIMS] + bonus[owed.CLAIMS])
        early = rate * (sure[owed.PAID_EARLY] + extra * sure[owed.EXTRA_EARLY])
        now[FundItem.GUARANTEED_OUTGO] += there * (
            sure[owed.PAID] + extra * sure[owed.EXTRA] + early
        )
        early = rate * (bonus[owed.PAID_EARLY] + extra * bonus[owed.EXTRA_EARLY])
        now[FundItem.BONUSES_PAID] += there * (bonus[owed.PAID] + extra * bonus[owed.EXTRA] + early)
        now[FundItem.INTEREST_ON_BONUSES_PAID] += there * early
        now[FundItem.PENALTIES] += there * (bonus[owed.KEPT] + extra * bonus[owed.EXTRA_KEPT])
        reserves = matrix[0, t - 1, owed.STOCK] - matrix[0, t - 1, owed.OLD_BONUSES]
        now[FundItem.TECHNICAL_INTEREST] += there * technical * reserves
        now[FundItem.GUARANTEED_STOCK] += staying * sure[owed.STOCK]
        now[FundItem.OLD_BONUSES] += staying * sure[owed.OLD_BONUSES]
        now[FundItem.NEW_BONUSES] += staying * bonus[owed.STOCK]
