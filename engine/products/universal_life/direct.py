"""The route that projects each policy in each scenario, with scenarios as lanes."""

from typing import NamedTuple

import numpy as np

from ...core.arrays import Floats
from ...core.kernels.compile import helper, kernel
from ...core.kernels.lanes import WIDTH, add_to, lane_table, load, maximum, splat, store, total
from ..anniversaries import death_rate, in_step
from . import layout
from .layout import Output, Rows, Tables, Tariff, cell_today, due, investment_rate
from .paths import GroupPaths

_PLANNED = _PREMIUM, _SAVING, _RISK, _COMMISSION, _EXPENSES, _DEATH, _LAPSE, _ON_FUND, _KEPT = (
    range(9)
)


class _Scenarios(NamedTuple):
    weights: Floats
    deflator: Floats
    step_growth: Floats
    extra: Floats
    parts_of_mean: Floats
    state: Floats  # room for one policy's lives and fund


def policy_by_policy(
    rows: Rows, tariff: Tariff, tables: Tables, paths: GroupPaths, out: Output
) -> Floats:
    """Fill `out`, and return each scenario's part of the mean."""
    growth = paths.growth[1:] / paths.growth[:-1]
    extra = np.zeros(growth.shape) if paths.extra is None else paths.extra
    room = 0 * paths.weights, lane_table(2, len(paths.weights) // WIDTH)
    scenarios = _Scenarios(paths.weights, paths.deflator, growth, extra, *room)
    _project(rows, tariff, tables, scenarios, out, lane_table(len(growth), len(_PLANNED)))
    return scenarios.parts_of_mean


@kernel
def _project(
    rows: Rows, tariff: Tariff, tables: Tables, scenarios: _Scenarios, out: Output, plan: Floats
) -> None:
    for i in range(len(rows.lives)):
        steps = _plan(rows, i, tariff, tables, plan)
        for basis in range(len(out.best_estimates)):
            if out.detailed and basis == 0:
                out.best_estimates[basis, i] = _value(
                    rows, i, plan[:steps], 0, scenarios, out, True
                )
            else:
                value = _value(rows, i, plan[:steps], basis, scenarios, out, False)
                out.best_estimates[basis, i] = value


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


@helper
def _value(
    rows: Rows, i: int, plan: Floats, basis: int, scenarios: _Scenarios, out: Output, detailed: bool
) -> float:
    """Return one policy's best estimate. All scenarios take each step before any takes the next."""
    blocks, assured = len(scenarios.weights) // WIDTH, rows.sum_assured[i]
    greater, all_lives, funds, mean = (
        rows.takes_greater[i],
        scenarios.state[0],
        scenarios.state[1],
        0.0,
    )
    for b in range(blocks):
        store(all_lives, b, rows.lives[i] * load(scenarios.weights, b))
        store(funds, b, splat(rows.fund_value[i]))
    for k in range(len(plan)):
        now, last = plan[k, :, basis], 1.0 if k == len(plan) - 1 else 0.0
        saving, risk, q, kept, on_fund = (
            now[_SAVING],
            now[_RISK],
            now[_DEATH],
            now[_KEPT],
            now[_ON_FUND],
        )
        lapsing, stays = (1.0 - q) * now[_LAPSE], (1.0 - q) * (1.0 - now[_LAPSE])
        outgo = now[_EXPENSES] + now[_COMMISSION] - now[_PREMIUM]
        values = starting = benefits = surrendered = invested = present = cover = splat(0.0)
        for b in range(blocks):
            place, lives, fund = k * blocks + b, load(all_lives, b), load(funds, b)
            at_start = lives * load(scenarios.deflator, place)
            at_end = lives * load(scenarios.deflator, place + blocks)
            at_risk = maximum(assured - fund, 0.0) if greater else splat(assured)
            fund = (fund + (saving - risk * at_risk)) * load(scenarios.step_growth, place)
            benefit = at_end * (maximum(assured, fund) if greater else assured + fund)
            extra = (stays - last * stays) * load(scenarios.extra, place)
            surrenders = (lapsing + extra) * kept * (at_end * fund)
            value = outgo * at_start + (q + last * stays) * benefit + surrenders
            value += on_fund * (at_end * fund)
            values += value
            store(all_lives, b, lives * (stays - extra))
            store(funds, b, fund)
            if detailed:
                add_to(scenarios.parts_of_mean, b, value)
                starting, benefits = starting + at_start, benefits + benefit
                surrendered, invested = surrendered + surrenders, invested + at_end * fund
                present, cover = present + lives, cover + lives * at_risk
        mean += total(values)
        if not detailed:
            continue
        for quantity, amount in (
            (layout.PREMIUMS, total(starting) * now[_PREMIUM]),
            (layout.DEATH, total(benefits) * q),
            (layout.SURRENDER, total(surrendered)),
            (layout.MATURITY, total(benefits) * last * stays),
            (layout.EXPENSES, total(starting) * now[_EXPENSES] + total(invested) * on_fund),
            (layout.COMMISSIONS, total(starting) * now[_COMMISSION]),
            (layout.LIVES, total(present)),
            (layout.COVER, total(cover)),
        ):
            out.totals[k, quantity] += amount
            if quantity < len(out.present_values):
                out.present_values[quantity, i] += amount
    return mean
