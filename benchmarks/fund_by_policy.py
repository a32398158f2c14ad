"""A compiled fund that keeps each policy's bonus, in each scenario and year.

It is given every advantage: Lidstone's own assets and rules, the guarantees already added up, and
each policy's decrements worked out beforehand, outside the time.
"""

from collections.abc import Callable

import numpy as np
from numba import njit

from lidstone.engine.products.fund_members import STOCK
from lidstone.engine.products.with_profit import kernel
from lidstone.engine.products.with_profit.fund import assets_kernel as assets
from lidstone.engine.products.with_profit.fund.bonus_kernel import declare
from lidstone.engine.products.with_profit.fund.kernel import _open, _trade
from lidstone.engine.products.with_profit.fund.layout import BOOK, MARKET, FundItem, Path
from lidstone.engine.products.with_profit.fund.opening import Fund
from lidstone.engine.products.with_profit.tariff import Tariff


@njit(nogil=True)
def _run_off(group, running, per_unit, reserves, start, rules, owed, paths, held, promised, out):
    bonuses = np.empty(len(group))
    for s, record in enumerate(out):
        path = Path(
            paths.rates[s],
            paths.deflator[s],
            paths.growth[s],
            paths.prices[s],
            paths.untraded[s],
            paths.surprises[s],
        )
        _open(start, owed, path, held, promised, record[0])
        bonuses[:], losing = 0, 0
        for t in range(1, len(record)):
            now = record[t]
            promised.pending[:, t] = 0
            for p in range(running[t]):
                for quantity in range(8):
                    promised.pending[group[p], t, quantity] += bonuses[p] * per_unit[t, p, quantity]
            surplus = _trade(t, rules, owed, path, held, promised, record, 0.0)
            losing = losing + 1 if surplus < 0 else 0
            fund = record[t - 1, FundItem.SURPLUS_FUND]
            withdrawn = min(-surplus, fund) if losing >= rules.loss_years else 0.0
            now[FundItem.SURPLUS_FUND], surplus = fund - withdrawn, surplus + withdrawn
            now[FundItem.PROFIT] = max(surplus, 0.0)
            declare(t, rules, owed, path.prices[t], promised, record)
            for p in range(running[t]):
                bonuses[p] += (
                    max(now[FundItem.RATE] - owed.technical_rate[group[p]], 0) * reserves[t, p]
                )
            held.cash[0] -= surplus - rules.policyholder_share * now[FundItem.PROFIT]
            now[FundItem.MARKET_VALUE] = assets.total_held(held, MARKET)
            now[FundItem.BOOK_VALUE] = assets.total_held(held, BOOK)


def prepared(fund: Fund) -> Callable[..., None]:
    """A stand-in for the fund's kernel. Policies that have matured cost it nothing."""
    ((product, policies),) = fund.members.values()
    left = policies["term_years"] - policies["duration_months"] // 12
    policies = policies.take(np.argsort(-left, kind="stable"))
    tariff = Tariff(product.settings, product.basis, policies, fund.years)
    tables, work, times = tariff.tables(), tariff.work(), fund.years + 1
    per_unit, reserves = np.zeros((times, len(policies), 8)), np.zeros((times, len(policies)))
    for p in range(len(policies)):
        unit, matrix = np.zeros((times, 8)), np.zeros((times, times, 8))
        kernel.add_obligations(
            tariff.rows(policies.take(slice(p, p + 1))), tables, 0.0, work, unit, matrix
        )
        per_unit[:, p], lives = unit, unit[:, STOCK]
        np.divide(matrix[..., STOCK].diagonal(), lives, out=reserves[:, p], where=lives > 0)
    group = np.unique(policies["technical_rate"], return_inverse=True)[1]
    running = (left >= np.arange(times)[:, None]).sum(axis=1)
    return lambda *arguments: _run_off(group, running, per_unit, reserves, *arguments)
