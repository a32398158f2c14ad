"""A compiled fund that keeps each policy's bonus, in each scenario and year.

It is given every advantage: Lidstone's own assets and rules, the guarantees already added up, and
each policy's decrements worked out beforehand, outside the time. It goes through the policies for
one scenario at a time, or for eight at once in vector registers.
"""

from collections.abc import Callable

import numpy as np
from numba import njit

from lidstone.engine.core.kernels.lanes import add_to, load, maximum
from lidstone.engine.products.fund_members import STOCK
from lidstone.engine.products.with_profit import kernel
from lidstone.engine.products.with_profit.fund.assets_kernel import earn
from lidstone.engine.products.with_profit.fund.bonus_kernel import declare
from lidstone.engine.products.with_profit.fund.kernel import close_books, open_books, settle, trade
from lidstone.engine.products.with_profit.fund.layout import FundItem
from lidstone.engine.products.with_profit.fund.opening import Fund
from lidstone.engine.products.with_profit.tariff import Tariff


@njit(nogil=True)
def _due_one_by_one(group, bonuses, per_unit, due):
    for scenario in range(8):
        sums = np.zeros(due.shape[:2])
        for p in range(len(per_unit)):
            for quantity in range(8):
                sums[group[p], quantity] += bonuses[scenario, p] * per_unit[p, quantity]
        due[..., scenario] = sums


@njit(nogil=True)
def _declare_one_by_one(group, bonuses, reserves, technical, rates):
    for scenario in range(8):
        for p in range(len(reserves)):
            bonuses[scenario, p] += max(rates[scenario] - technical[group[p]], 0) * reserves[p]


@njit(nogil=True)
def _due_in_lanes(group, bonuses, per_unit, due):
    due[:] = 0
    for p in range(len(per_unit)):
        bonus, first = load(bonuses, p), 8 * group[p]
        for quantity in range(8):
            add_to(due, first + quantity, bonus * per_unit[p, quantity])


@njit(nogil=True)
def _declare_in_lanes(group, bonuses, reserves, technical, rates):
    for p in range(len(reserves)):
        add_to(bonuses, p, maximum(load(rates, 0) - technical[group[p]], 0.0) * reserves[p])


@njit(nogil=True)
def _run_off(book, in_lanes, start, rules, owed, paths, held, promised, out):
    group, running, per_unit, reserves = book
    bonuses = np.empty((len(group), 8) if in_lanes else (8, len(group)))
    for block in range(len(out)):
        record = out[block]
        open_books(start, owed, paths, block, held, promised, record[0])
        bonuses[:] = 0
        for t in range(1, len(record)):
            earn(held, start, rules, paths, block, t, record)
            if in_lanes:
                _due_in_lanes(group, bonuses, per_unit[t, : running[t]], promised.due)
            else:
                _due_one_by_one(group, bonuses, per_unit[t, : running[t]], promised.due)
            settle(t, rules, owed, paths, block, promised, record)
            trade(t, rules, owed, held, promised, record)
            declare(t, rules, owed, held.prices, promised, record)
            declared = reserves[t, : running[t]], owed.technical_rate, record[t, FundItem.RATE]
            if in_lanes:
                _declare_in_lanes(group, bonuses, *declared)
            else:
                _declare_one_by_one(group, bonuses, *declared)
            close_books(rules, held, record[t])


def prepared(fund: Fund, *, in_lanes: bool) -> Callable[..., None]:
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
    return lambda *arguments: _run_off((group, running, per_unit, reserves), in_lanes, *arguments)
