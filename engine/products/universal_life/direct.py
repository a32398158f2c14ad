"""The route that projects each policy in each scenario, with scenarios as lanes."""

from typing import NamedTuple

import numpy as np

from ...core.arrays import Floats
from ...core.kernels.compile import kernel
from ...core.kernels.lanes import WIDTH, add_to, lane_table, load, maximum, splat, store, total
from ..anniversaries import death_rate, in_step
from . import layout
from .layout import Output, Rows, Tables, Tariff, cell_today, due, investment_rate
from .paths import GroupPaths

_PLANNED = _PREMIUM, _SAVING, _RISK, _COMMISSION, _EXPENSES, _DEATH, _LAPSE, _ON_FUND, _KEPT = (
    range(9)
)
_SUMMED = _AT_START, _DEATHS, _SURRENDERS, _MATURED, _INVESTMENT, _LIVES, _COVER = range(7)


class _Scenarios(NamedTuple):
    weights: Floats
    deflator: Floats
    step_growth: Floats
    extra: Floats
    parts_of_mean: Floats


def policy_by_policy(
    rows: Rows, tariff: Tariff, tables: Tables, paths: GroupPaths, out: Output
) -> Floats:
    """Fill `out`, and return each scenario's part of the mean."""
    growth = paths.growth[1:] / paths.growth[:-1]
    extra = np.zeros(growth.shape) if paths.extra is None else paths.extra
    scenarios = _Scenarios(paths.weights, paths.deflator, growth, extra, 0 * paths.weights)
    plan, sums = lane_table(len(growth), len(_PLANNED)), lane_table(len(growth), len(_SUMMED))
    _project(rows, tariff, tables, scenarios, out, plan, sums)
    return scenarios.parts_of_mean


@kernel
def _project(
    rows: Rows,
    tariff: Tariff,
    tables: Tables,
    scenarios: _Scenarios,
    out: Output,
    plan: Floats,
    sums: Floats,
) -> None:
    for i in range(len(rows.lives)):
        steps = _plan(rows, i, tariff, tables, plan)
        for basis in range(len(out.best_estimates)):
            detailed = out.detailed and basis == 0
            out.best_estimates[basis, i] = _value(
                rows, i, plan[:steps], basis, scenarios, sums, detailed
            )
        if out.detailed:
            _report(i, plan[:steps], sums, out)


@kernel
def _plan(rows: Rows, i: int, tariff: Tariff, tables: Tables, plan: Floats) -> int:
    """Fill what no scenario changes, by [step, quantity, basis], and return the number of steps."""
    first_year, phase = divmod(rows.duration_months[i], 12)
    steps: int = rows.term_years[i] - first_year
    cell, length = cell_today(rows, i), 1.0 - phase / 12
    for k in range(steps):
        year, now = first_year + k, plan[k]
        premium, charges, risk, commission, expenses = due(rows, i, year, k, phase, tariff, tables)
        store(now, _PREMIUM, splat(premium))
        store(now, _SAVING, splat(premium - charges))
        store(now, _RISK, splat(risk))
        store(now, _COMMISSION, splat(commission))
        store(now, _EXPENSES, expenses)
        store(now, _DEATH, death_rate(tables.death, cell + k, k, length))
        store(now, _LAPSE, in_step(load(tables.lapse, cell + k), k, length))
        store(now, _KEPT, splat(1.0 - tables.assumed[cell + k].surrender_fee))
        store(now, _ON_FUND, investment_rate(k, phase, tariff, tables))
    return steps


@kernel
def _value(
    rows: Rows,
    i: int,
    plan: Floats,
    basis: int,
    scenarios: _Scenarios,
    sums: Floats,
    detailed: bool,
) -> float:
    blocks, assured = len(scenarios.weights) // WIDTH, splat(rows.sum_assured[i])
    greater, mean = rows.takes_greater[i], splat(0.0)
    for b in range(blocks):
        lives, value = rows.lives[i] * load(scenarios.weights, b), splat(0.0)
        fund, deflator = splat(rows.fund_value[i]), load(scenarios.deflator, b)
        for k in range(len(plan)):
            place, last = k * blocks + b, 1.0 if k == len(plan) - 1 else 0.0
            at_start, deflator = lives * deflator, load(scenarios.deflator, place + blocks)
            at_risk = maximum(assured - fund, splat(0.0)) if greater else assured
            fund += plan[k, _SAVING, basis] - plan[k, _RISK, basis] * at_risk
            fund *= load(scenarios.step_growth, place)
            benefit = deflator * (maximum(assured, fund) if greater else assured + fund)

            q, lapse = plan[k, _DEATH, basis], plan[k, _LAPSE, basis]
            stays = (1.0 - q) * (1.0 - lapse)
            extra = (stays - last * stays) * load(scenarios.extra, place)
            deaths, matured = q * lives * benefit, last * stays * lives * benefit
            surrenders = (
                ((1.0 - q) * lapse + extra) * lives * (plan[k, _KEPT, basis] * fund * deflator)
            )
            outgo = plan[k, _EXPENSES, basis] + plan[k, _COMMISSION, basis]
            value += (outgo - plan[k, _PREMIUM, basis]) * at_start + deaths + matured + surrenders
            investment = plan[k, _ON_FUND, basis] * lives * fund * deflator
            value += investment
            if detailed:
                step = k * sums.shape[1]
                add_to(sums, step + _AT_START, at_start)
                add_to(sums, step + _DEATHS, deaths)
                add_to(sums, step + _SURRENDERS, surrenders)
                add_to(sums, step + _MATURED, matured)
                add_to(sums, step + _INVESTMENT, investment)
                add_to(sums, step + _LIVES, lives)
                add_to(sums, step + _COVER, lives * at_risk)
            lives *= stays - extra
        mean += value
        if detailed:
            add_to(scenarios.parts_of_mean, b, value)
    return total(mean)


@kernel
def _report(i: int, plan: Floats, sums: Floats, out: Output) -> None:
    """Move one policy's sums over the scenarios to the output, and clear them."""
    for k in range(len(plan)):
        now = sums[k]
        at_start = total(load(now, _AT_START))
        for quantity, amount in (
            (layout.PREMIUMS, at_start * plan[k, _PREMIUM, 0]),
            (layout.DEATH, total(load(now, _DEATHS))),
            (layout.SURRENDER, total(load(now, _SURRENDERS))),
            (layout.MATURITY, total(load(now, _MATURED))),
            (layout.EXPENSES, at_start * plan[k, _EXPENSES, 0] + total(load(now, _INVESTMENT))),
            (layout.COMMISSIONS, at_start * plan[k, _COMMISSION, 0]),
            (layout.LIVES, total(load(now, _LIVES))),
            (layout.COVER, total(load(now, _COVER))),
        ):
            out.totals[k, quantity] += amount
            if quantity < len(out.present_values):
                out.present_values[quantity, i] += amount
        for quantity in range(len(now)):
            store(now, quantity, splat(0.0))
