"""The proxy (Kuzminskaya 2017, (2.2)): a part for each policy times a part for each scenario."""

from typing import NamedTuple

import numpy as np

from ...core.arrays import Floats
from ...core.kernels.compile import kernel
from ...core.kernels.lanes import WIDTH, add_to, lane, load, pack, splat, store, total
from ...core.kernels.triangles import carried, pair_sums, whole_lanes
from ..anniversaries import death_rate, in_step
from .layout import Output, Rows, Tables, Tariff, cell_today, due, investment_rate
from .paths import GroupPaths


class Terms(NamedTuple):
    """Scenario means, or the policies' coefficients on them.

    `fund[s, t]` is for 1 saved at the start of step s and paid at the end of step t, and
    `extra[s, t]` for the same paid to dynamic lapses. `start[t]` and `end[t]` are for fixed
    amounts, and `staying[t]` is the share of lives that dynamic lapses have left.
    """

    dynamic: bool
    fund: Floats
    extra: Floats
    start: Floats
    end: Floats
    staying: Floats


def by_proxy(rows: Rows, tariff: Tariff, tables: Tables, paths: GroupPaths, out: Output) -> Floats:
    """Fill `out`, and return each scenario's part of the mean."""
    steps, dynamic = len(paths.growth) - 1, paths.extra is not None
    extra = np.zeros((0, 0)) if paths.extra is None else paths.extra
    weighted = _Weighted(*np.empty((4, steps, len(paths.weights))))
    start, end, staying = np.empty((3, steps))
    _weigh(paths.weights, paths.deflator, paths.growth, extra, weighted, (start, end, staying))
    fund = pair_sums(weighted.saved, weighted.paid)
    lapsed = pair_sums(weighted.saved, weighted.paid_extra) if dynamic else fund
    means = Terms(dynamic, fund, lapsed, start, end, staying)

    sums = Terms(dynamic, *np.zeros((2, *fund.shape)), *np.zeros((3, steps)))
    _apply(rows, tariff, tables, means, sums, out, np.zeros((5, whole_lanes(steps))))
    if not out.detailed:
        return np.zeros(0)
    parts = np.einsum("ts,ts->s", carried(sums.fund, weighted.saved), weighted.paid)
    if dynamic:
        parts += np.einsum("ts,ts->s", carried(sums.extra, weighted.saved), weighted.paid_extra)
    for amounts, deflator in ((sums.start, paths.deflator[:-1]), (sums.end, paths.deflator[1:])):
        parts += np.einsum("t,ts,ts->s", amounts, deflator, weighted.staying)
    return np.asarray(parts)


class _Weighted(NamedTuple):
    """[step, scenario]. 1 saved at step s and paid at t is worth `saved[s]` times `paid[t]`.

    All but `saved` hold the scenario's weight, and the share that dynamic lapses have left.
    """

    staying: Floats
    saved: Floats
    paid: Floats
    paid_extra: Floats


@kernel
def _weigh(
    weights: Floats,
    deflator: Floats,
    growth: Floats,
    extra: Floats,
    out: _Weighted,
    means: tuple[Floats, Floats, Floats],
) -> None:
    """Fill `out`, and the `start`, `end` and `staying` of `Terms`. `extra` may have no rows."""
    blocks = len(weights) // WIDTH
    for t in range(len(out.paid)):
        start = end = left = splat(0.0)
        for b in range(blocks):
            place, staying = t * blocks + b, load(weights, b)
            if t and len(extra):
                staying = load(out.staying, place - blocks) * (1 - load(extra, place - blocks))
            at_end = staying * load(deflator, place + blocks)
            paid = at_end * load(growth, place + blocks)
            store(out.staying, place, staying)
            store(out.saved, place, 1 / load(growth, place))
            store(out.paid, place, paid)
            if len(extra):
                store(out.paid_extra, place, paid * load(extra, place))
            start, end, left = start + staying * load(deflator, place), end + at_end, left + staying
        means[0][t], means[1][t], means[2][t] = total(start), total(end), total(left)


@kernel
def _apply(
    rows: Rows, tariff: Tariff, tables: Tables, means: Terms, sums: Terms, out: Output, work: Floats
) -> None:
    saving, fund, lapsed, on_fund, on_extra = work[0], work[1], work[2], work[3], work[4]
    row_blocks = len(saving) // WIDTH
    phase = rows.duration_months[0] % 12
    length = 1.0 - phase / 12
    for i in range(len(rows.lives)):
        first_year, assured = rows.duration_months[i] // 12, rows.sum_assured[i]
        steps, cell = rows.term_years[i] - first_year, cell_today(rows, i)
        blocks = (steps + WIDTH - 1) // WIDTH
        for k in range(steps):
            premium, charges, risk, _, _ = due(rows, i, first_year + k, k, phase, tariff, tables)
            saving[k] = premium - charges - risk * assured
        saving[0] += rows.fund_value[i]

        # No stress changes what is saved, so this quadratic part serves all bases.
        for b in range(blocks):
            in_force = leaving = splat(0.0)
            for s in range(min(steps, WIDTH * (b + 1))):
                in_force += saving[s] * load(means.fund, s * row_blocks + b)
                if means.dynamic:
                    leaving += saving[s] * load(means.extra, s * row_blocks + b)
            store(fund, b, in_force)
            store(lapsed, b, leaving)
            store(on_fund, b, splat(0.0))
            store(on_extra, b, splat(0.0))

        lives, value, by_line = splat(rows.lives[i]), splat(0.0), splat(0.0)
        for k in range(steps):
            year, kept = first_year + k, 1.0 - tables.assumed[cell + k].surrender_fee
            premium, _, _, commission, expenses = due(rows, i, year, k, phase, tariff, tables)
            dead = lives * death_rate(tables.death, cell + k, k, length)
            lapses = (lives - dead) * in_step(load(tables.lapse, cell + k), k, length)
            left = lives - dead - lapses
            last = 1.0 if k == steps - 1 else 0.0
            outgo = lives * (expenses + (commission - premium))
            benefit = assured * means.end[k] + fund[k]
            surrenders = kept * (lapses * fund[k] + left * ((1.0 - last) * lapsed[k]))
            value += outgo * means.start[k] + (dead + last * left) * benefit + surrenders
            investment = lives * investment_rate(k, phase, tariff, tables)
            value += investment * fund[k]
            if out.detailed:
                alive, deaths, matured = lane(lives, 0), lane(dead, 0), last * lane(left, 0)
                on_fund[k] = deaths + matured + kept * lane(lapses, 0) + lane(investment, 0)
                on_extra[k] = kept * (lane(left, 0) - matured)
                sums.start[k] += lane(outgo, 0)
                sums.end[k] += assured * (deaths + matured)
                at_start, present = alive * means.start[k], alive * means.staying[k]
                flows = pack(
                    (
                        at_start * premium,
                        deaths * benefit,
                        lane(surrenders, 0),
                        matured * benefit,
                        at_start * lane(expenses, 0) + lane(investment, 0) * fund[k],
                        at_start * commission,
                        present,
                        present * assured,
                    )
                )
                by_line += flows
                add_to(out.totals, k, flows)
            lives = left
        for basis in range(len(out.best_estimates)):
            out.best_estimates[basis, i] = lane(value, basis)
        if not out.detailed:
            continue

        for line in range(len(out.present_values)):
            out.present_values[line, i] = lane(by_line, line)
        for b in range(blocks):
            for s in range(min(steps, WIDTH * (b + 1))):
                place = s * row_blocks + b
                add_to(sums.fund, place, saving[s] * load(on_fund, b))
                if means.dynamic:
                    add_to(sums.extra, place, saving[s] * load(on_extra, b))
