"""Projects unit-linked policies. The lanes hold bases, or else scenarios on one basis.

A row's lives are taken together, since all of them leave at the same rates whatever their fund.
"""

from typing import NamedTuple

from ...core.arrays import Floats, Ints
from ...core.kernels.compile import kernel
from ...core.kernels.lanes import WIDTH, Lanes, add_to, lane, load, splat
from ..anniversaries import death_rate, in_step
from ..rate_tables import Records

# Present values in the order of LINES, then the risk drivers.
QUANTITIES = PREMIUMS, DEATH, TRANSFER, SURRENDER, PAYOUT, EXPENSES, COMMISSIONS, LIVES, COVER = (
    range(9)
)


class Rows(NamedTuple):
    """Policies of one phase. Years are policy years; the moved ones hold if an option is used."""

    cell: Ints
    first_year: Ints
    lives: Floats
    premium: Floats
    fund: Floats
    equity_share: Floats
    start: Ints
    moved_start: Ints
    parts: Ints
    changed_parts: Ints
    may_transfer: Ints
    may_surrender: Ints
    may_stop: Ints
    may_change_term: Ints
    may_change_start: Ints


class Tariff(NamedTuple):
    single: bool
    boundary_months: float
    death_factor: float
    investment_expenses: float


class Tables(NamedTuple):
    """`pays` is 0 in a lane that values the policy as paid-up from today."""

    death: Floats
    inflation: Floats
    assumed: Records
    pays: Floats
    transfer: Floats
    surrender: Floats
    paid_up: Floats
    payout_term: Floats
    payout_start: Floats


class FundReturns(NamedTuple):
    """[step, scenario]: the deflator at a step's start, and each fund's deflated growth in it."""

    phase: int
    weights: Floats
    deflator: Floats
    equity: Floats
    bonds: Floats


class Output(NamedTuple):
    """In lanes, and summed over blocks of scenarios: by policy and quantity, by step and quantity,
    and the value by block. `lowest` is each policy's lowest deflated fund in the first lane."""

    by_policy: Floats
    by_step: Floats
    by_scenario: Floats
    lowest: Floats


@kernel
def project(rows: Rows, tariff: Tariff, tables: Tables, market: FundReturns, out: Output) -> None:
    for i in range(len(rows.lives)):
        start, moved = rows.start[i], rows.moved_start[i]
        fork = max(min(start, moved), rows.first_year[i])
        moves = rows.may_change_start[i] * load(tables.payout_start, 0)
        changes = rows.may_change_term[i] * load(tables.payout_term, 0)
        for block in range(len(market.weights) // WIDTH):
            weights = load(market.weights, block)
            lives = rows.lives[i] * weights
            state = (lives, lives * load(tables.pays, 0), lives * rows.fund[i])
            years = (rows.first_year[i], fork, start, rows.parts[i])
            lives, paying, fund = _run(rows, i, block, years, state, tariff, tables, market, out)
            for does_move in range(1 + rows.may_change_start[i]):
                for does_change in range(1 + rows.may_change_term[i]):
                    share = moves if does_move else 1.0 - moves
                    share *= changes if does_change else 1.0 - changes
                    first = moved if does_move else start
                    parts = rows.changed_parts[i] if does_change else rows.parts[i]
                    years = (fork, first + parts, first, parts)
                    state = (share * lives, share * paying, share * fund)
                    _run(rows, i, block, years, state, tariff, tables, market, out)


@kernel
def _book(out: Output, i: int, step: int, quantity: int, amount: Lanes) -> Lanes:
    add_to(out.by_policy, i * out.by_policy.shape[1] + quantity, amount)
    add_to(out.by_step, step * out.by_step.shape[1] + quantity, amount)
    return amount


@kernel
def _run(
    rows: Rows,
    i: int,
    block: int,
    years: tuple[int, int, int, int],
    state: tuple[Lanes, Lanes, Lanes],
    tariff: Tariff,
    tables: Tables,
    market: FundReturns,
    out: Output,
) -> tuple[Lanes, Lanes, Lanes]:
    """Project from one policy year up to another, and return the lives, payers and fund left."""
    (first, stop, start, parts), (lives, paying, fund) = years, state
    phase, blocks, value = market.phase, len(market.weights) // WIDTH, splat(0.0)
    today, first_length = phase * tables.inflation.shape[1], 1.0 - phase / 12
    for year in range(first, stop):
        k = year - rows.first_year[i]
        place, length = k * blocks + block, 1.0 if k else first_length
        cell = rows.cell[i] + k
        assumed = tables.assumed[cell]
        if not k or year < start + parts - 1:  # the last part is paid as its year begins
            _book(out, i, k, LIVES, lives)
        if k or not phase:
            deflator = load(market.deflator, place)
            if year >= start:
                part = fund / (start + parts - year)
                value += _book(out, i, k, PAYOUT, part)
                fund -= part
                if year == stop - 1:
                    break
            elif year < (1 if tariff.single else rows.start[i]):
                due = rows.premium[i] if 12 * k - phase < tariff.boundary_months else 0.0
                premiums = _book(out, i, k, PREMIUMS, due * paying * deflator)
                value += _book(out, i, k, COMMISSIONS, assumed.commission * premiums)
                value -= premiums
                fund += (1.0 - assumed.fees_on_premium) * premiums
            fund -= assumed.fees_fixed * lives * deflator
            costs = assumed.expenses_maintenance * load(tables.inflation, today + k)
            costs += (0.0 if year else assumed.expenses_acquisition) * load(tables.inflation, today)
            value += _book(out, i, k, EXPENSES, costs * lives * deflator)
            out.lowest[i] = min(out.lowest[i], lane(fund, 0))
        _book(out, i, k, COVER, fund)

        bonds = load(market.bonds, place)
        fund *= bonds + rows.equity_share[i] * (load(market.equity, place) - bonds)
        on_fund = assumed.expenses_on_fund + tariff.investment_expenses
        costs = length * on_fund * load(tables.inflation, today) * fund
        value += _book(out, i, k + 1, EXPENSES, costs)
        fund *= 1.0 - length * assumed.fees_on_fund
        q = death_rate(tables.death, cell, k, first_length)
        value += _book(out, i, k, DEATH, tariff.death_factor * q * fund)
        stays = 1.0 - q
        if year < start:
            rate = rows.may_transfer[i] * in_step(load(tables.transfer, cell), k, first_length)
            value += _book(out, i, k, TRANSFER, (1.0 - assumed.transfer_fee) * stays * rate * fund)
            stays *= 1.0 - rate
            rate = rows.may_surrender[i] * in_step(load(tables.surrender, cell), k, first_length)
            value += _book(
                out, i, k, SURRENDER, (1.0 - assumed.surrender_fee) * stays * rate * fund
            )
            stays *= 1.0 - rate
            paying *= 1.0 - rows.may_stop[i] * in_step(load(tables.paid_up, cell), k, first_length)
        lives, paying, fund = lives * stays, paying * stays, fund * stays
    add_to(out.by_scenario, block, value)
    return lives, paying, fund
