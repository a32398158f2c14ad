"""An endowment's reserves and exits, as obligations for the fund and as values at its bonuses."""

from typing import NamedTuple

from ...core.arrays import Floats, Ints
from ...core.kernels.compile import inlined, kernel
from ...core.kernels.lanes import WIDTH, Lanes, add_to, lane, load, pack, splat, store
from ..anniversaries import death_rate, in_step
from ..rate_tables import Records

# Present values in the order of LINES, then the risk drivers.
QUANTITIES = PREMIUMS, DEATH, SURRENDER, MATURITY, BONUSES, EXPENSES, COMMISSIONS, LIVES, COVER = (
    range(9)
)
# Rows of the working space, by year: U, v, the sum assured, and three for the bonuses.
WORK_ROWS = 6


class Rows(NamedTuple):
    first_cell: Ints
    term_years: Ints
    duration_months: Ints
    lives: Floats
    sum_assured: Floats
    premium: Floats
    premium_years: Ints
    technical_rate: Floats
    bonus: Floats


class Tables(NamedTuple):
    """Up to eight bases, as lanes. `RateTables` describes the axes."""

    compounding: float
    boundary_months: float
    assumed: Records
    death: Floats
    lapse: Floats
    inflation: Floats


class Means(NamedTuple):
    """[s, t − 1], for one technical rate and phase: the value of 1 paid at year t's anniversary,
    times the bonus rate declared in year s (1 for s = 0). `extra` is for dynamic lapses, and
    `terminal` for the terminal bonus on a claim; it has no rows in a fund that pays none."""

    paid: Floats
    extra: Floats
    terminal: Floats
    staying: Floats


class Output(NamedTuple):
    """[basis, policy], and, if given, the first basis's [policy, quantity] and [step, …]."""

    best_estimates: Floats
    discretionary: Floats
    present_values: Floats
    totals: Floats


@inlined
def _within_boundary(rows: Rows, i: int, k: int, tables: Tables) -> bool:
    """Return whether a premium at the start of step k would belong to the contract."""
    return bool(12 * k - rows.duration_months[i] % 12 < tables.boundary_months)


@kernel
def _reserves(rows: Rows, i: int, tables: Tables, work: Floats) -> int:
    """Fill U, v and the sum assured for each year to come, and return the number of years."""
    after_premium, booked, assured = work[0], work[1], work[2]
    first_year, phase = divmod(rows.duration_months[i], 12)
    steps: int = rows.term_years[i] - first_year
    assumed = tables.assumed[rows.first_cell[i] :]
    benefit = owed = rows.sum_assured[i]
    discount = 1 / (1 + rows.technical_rate[i])
    booked[steps], paid_up_from, reserve = 0.0, steps, 0.0
    for k in range(steps - 1, -1, -1):
        year = first_year + k
        after = (owed + assumed[year].table_q * (benefit - owed)) * discount
        after_premium[k], booked[k] = max(after, 0.0), max(after + phase / 12 * (owed - after), 0.0)
        assured[k], pays = benefit, year < rows.premium_years[i]
        net = (1 - assumed[year].premium_loading) * rows.premium[i]
        owed = after - net if pays else after
        if pays and not _within_boundary(rows, i, k, tables):
            paid_up_from, reserve = k, max(owed, 0.0)

    # From the contract boundary on, the sum assured is what the reserve buys there.
    price = 1.0
    for k in range(steps - 1, paid_up_from - 1, -1):
        after = (price + assumed[first_year + k].table_q * (1 - price)) * discount
        after_premium[k], booked[k], price = after, after + phase / 12 * (price - after), after
    for k in range(paid_up_from, steps):
        assured[k] = reserve / price
        after_premium[k] *= assured[k]
        booked[k] *= assured[k]
    return steps


@kernel
def reserves_today(rows: Rows, tables: Tables, work: Floats, reserves: Floats) -> None:
    for i in range(len(reserves)):
        _reserves(rows, i, tables, work)
        reserves[i] = work[1, 0]


@inlined
def _anniversary(
    rows: Rows, i: int, k: int, lives: Lanes, tables: Tables
) -> tuple[Lanes, Lanes, Lanes, Lanes, float, float, float, Lanes]:
    """Return deaths, lapses, maturities and stayers; κ; and a life's premium, commission, cost."""
    first_year, phase = divmod(rows.duration_months[i], 12)
    year, length = first_year + k, 1.0 - phase / 12
    cell = rows.first_cell[i] + year
    next_year = tables.assumed[cell + 1]
    dead, goes_on = lives * death_rate(tables.death, cell, k, length), year + 1 < rows.term_years[i]
    matured = (lives - dead) * (0.0 if goes_on else 1.0)
    lapsed = (lives - dead - matured) * in_step(load(tables.lapse, cell), k, length)
    share = 1.0 - tables.assumed[cell].surrender_penalty * (1.0 - (year + 1) / rows.term_years[i])
    pays = year + 1 < rows.premium_years[i] and _within_boundary(rows, i, k + 1, tables)
    premium = rows.premium[i] if pays else 0.0
    inflation = load(tables.inflation, phase * tables.inflation.shape[1] + k + 1)
    cost = next_year.expenses_maintenance * inflation
    stay = lives - dead - matured - lapsed
    return dead, lapsed, matured, stay, share, premium, premium * next_year.commission, cost


@kernel
def add_obligations(
    rows: Rows, tables: Tables, leaving: float, work: Floats, per_unit: Floats, matrix: Floats
) -> None:
    """Add the first basis's obligations, for one technical rate. Their quantities are lanes."""
    after_premium, booked, assured, width = work[0], work[1], work[2], matrix.shape[1]
    for i in range(len(rows.lives)):
        steps = _reserves(rows, i, tables, work)
        early, bonus, count = rows.duration_months[i] % 12 / 12, rows.bonus[i], rows.lives[i]
        add_to(
            matrix,
            0,
            pack((count * (booked[0] + bonus), 0.0, 0.0, 0.0, 0.0, count * bonus)),
        )
        penalty = tables.assumed[
            rows.first_cell[i] + rows.duration_months[i] // 12
        ].surrender_penalty
        share = 1.0 - penalty * (1.0 - rows.duration_months[i] / 12 / rows.term_years[i])
        at_once = leaving * count * share * (booked[0] + bonus)
        add_to(matrix, 1, pack((0.0, at_once, at_once)))

        lives = splat(count * (1.0 - leaving))
        for k in range(steps):
            dead, lapsed, matured, lives, share, premium, commission, cost = _anniversary(
                rows, i, k, lives, tables
            )
            claims, lapses, stay = lane(dead + matured, 0), lane(lapsed, 0), lane(lives, 0)
            surrender, outgo = (
                share * (after_premium[k] + bonus),
                lane(cost, 0) + commission - premium,
            )
            claimed = claims * (assured[k] + bonus)
            paid = claimed + lapses * surrender + stay * outgo
            extra, stock = stay * (surrender - outgo), stay * (booked[k + 1] + bonus)
            add_to(
                matrix,
                k + 1,
                pack((stock, paid, early * paid, extra, early * extra, stay * bonus, 0.0, claimed)),
            )
            add_to(
                matrix,
                (k + 1) * width + k + 1,
                pack((stay * (booked[k] + tables.compounding * bonus),)),
            )
            paid, extra, lost = claims + share * lapses, share * stay, 1.0 - share
            store(
                per_unit,
                k + 1,
                pack(
                    (
                        stay,
                        paid,
                        early * paid,
                        extra,
                        early * extra,
                        lost * lapses,
                        lost * stay,
                        claims,
                    )
                ),
            )
        for s in range(1, steps):
            base = booked[s - 1] + tables.compounding * bonus
            for t in range(s + 1, steps + 1):
                add_to(matrix, s * width + t, base * load(per_unit, t))


@inlined
def _bonus_values(booked: Floats, old: float, steps: int, means: Floats, values: Floats) -> None:
    """Fill in, for each year, the value of one life's future bonuses if they are paid then."""
    row_blocks = means.shape[1] // WIDTH
    for b in range((steps + WIDTH - 1) // WIDTH):
        so_far = splat(0.0)
        for s in range(1, min(steps, WIDTH * (b + 1))):
            so_far += (booked[s - 1] + old) * load(means, s * row_blocks + b)
        store(values, b, so_far)


@kernel
def value(rows: Rows, tables: Tables, means: Means, work: Floats, out: Output) -> None:
    """Fill `out` for policies of one technical rate and phase."""
    after_premium, booked, assured = work[0], work[1], work[2]
    bonus_paid, bonus_extra, bonus_terminal = work[3], work[4], work[5]
    for i in range(len(rows.lives)):
        steps = _reserves(rows, i, tables, work)
        # No stress changes a life's bonuses, so this quadratic part serves all bases.
        old = tables.compounding * rows.bonus[i]
        _bonus_values(booked, old, steps, means.paid, bonus_paid)
        _bonus_values(booked, old, steps, means.extra, bonus_extra)
        if len(means.terminal):
            _bonus_values(booked, old, steps, means.terminal, bonus_terminal)

        lives, guaranteed, discretionary = splat(rows.lives[i]), splat(0.0), splat(0.0)
        for k in range(steps):
            benefit = assured[k] + rows.bonus[i]
            present = lane(lives, 0) * means.staying[k]
            dead, lapsed, matured, lives, share, premium, commission, cost = _anniversary(
                rows, i, k, lives, tables
            )
            now, leaving = means.paid[0, k], means.extra[0, k]
            stayers = lives * (now - leaving)
            surrenders = (lapsed * now + lives * leaving) * (
                share * (after_premium[k] + rows.bonus[i])
            )
            bonuses = (dead + matured + share * lapsed) * bonus_paid[k] + lives * (
                share * bonus_extra[k]
            )
            if len(means.terminal):
                bonuses += (dead + matured) * (benefit * means.terminal[0, k] + bonus_terminal[k])
            guaranteed += (dead + matured) * (benefit * now) + surrenders
            guaranteed += stayers * (cost + (commission - premium))
            discretionary += bonuses
            if len(out.totals):
                flows = pack(
                    (
                        lane(stayers, 0) * premium,
                        lane(dead, 0) * benefit * now,
                        lane(surrenders, 0),
                        lane(matured, 0) * benefit * now,
                        lane(bonuses, 0),
                        lane(stayers * cost, 0),
                        lane(stayers, 0) * commission,
                        present,
                    )
                )
                add_to(out.present_values, i, flows)
                add_to(out.totals, 2 * k, flows)
                out.totals[k, COVER] += present * (assured[k] - booked[k])
        for basis in range(len(out.best_estimates)):
            out.best_estimates[basis, i] = lane(guaranteed + discretionary, basis)
            out.discretionary[basis, i] = lane(discretionary, basis)
