"""Values what the floors add to unit-linked policies, policy by policy and in every scenario.

No stress of the basis changes the fund of one life. So each shortfall is averaged with the
scenarios in the lanes, and is then weighted by the chance of its payment with the bases in them.
Those who stop paying in different years have different funds, and each year is a cohort.
"""

from typing import NamedTuple

from ...core.arrays import Floats
from ...core.kernels.compile import helper, kernel
from ...core.kernels.lanes import (
    WIDTH,
    Lanes,
    add_to,
    lane,
    least,
    load,
    maximum,
    splat,
    store,
    total,
)
from ..anniversaries import death_rate, in_step
from .kernel import FundReturns, Rows, Tables, Tariff

ON_DEATH, AT_MATURITY, COVER = QUANTITIES = range(3)


class Floors(NamedTuple):
    """By policy: today's floors per life, and their yearly growth."""

    death: Floats
    maturity: Floats
    roll_up: Floats


class Room(NamedTuple):
    """By cohort, the first being the payers: its share of the lives on each basis, the share of
    the floors that it has kept, and its deflated fund per life in each scenario.

    By scenario: the year's `growth`, what 1 paid in at the step's start has come to at the year's
    start, and one cohort's fund at the step's end.
    """

    shares: Floats
    kept: Floats
    funds: Floats
    growth: Floats
    paid_in: Floats
    at_the_end: Floats


class Output(NamedTuple):
    """`by_policy[policy, floor]` has the bases in its lanes. The rest is for the first basis."""

    by_policy: Floats
    by_step: Floats
    by_scenario: Floats


@kernel
def project(
    rows: Rows,
    floors: Floors,
    pro_rata: bool,
    tariff: Tariff,
    tables: Tables,
    market: FundReturns,
    room: Room,
    out: Output,
) -> None:
    """Add the floors' present values to `out`. `market` has the growth by scenario year."""
    phase, first_length = market.phase, 1.0 - market.phase / 12
    for i in range(len(rows.lives)):
        start, cohorts, level = rows.start[i], 1, 1.0
        lives, paying = splat(rows.lives[i]), load(tables.pays, 0)
        _open(room, rows.fund[i])
        if rows.first_year[i] == start:
            _pay(i, 0, AT_MATURITY, floors.maturity[i], 1.0, lives, market, room, out)
        for year in range(rows.first_year[i], start):
            k = year - rows.first_year[i]
            cell, length = rows.cell[i] + k, 1.0 if k else first_length
            assumed, premium, fee = tables.assumed[cell], 0.0, 0.0
            if year == rows.moved_start[i]:  # an earlier payout gives up the floors
                lives *= 1.0 - load(tables.payout_start, 0)
            if k or not phase:
                fee = assumed.fees_fixed
                if rows.premium[i] > 0 and not (year and tariff.single):
                    kept = year / start if pro_rata else min(year, 1.0)
                    if 12 * k - phase < tariff.boundary_months:
                        cohorts = _stop_paying(room, cohorts, paying, kept)
                        premium = (1.0 - assumed.fees_on_premium) * rows.premium[i]
                    else:
                        room.kept[0] = min(room.kept[0], kept)

            q = death_rate(tables.death, cell, k, first_length)
            transfer = rows.may_transfer[i] * in_step(load(tables.transfer, cell), k, first_length)
            lapse = rows.may_surrender[i] * in_step(load(tables.surrender, cell), k, first_length)
            staying = lives * (1.0 - q) * (1.0 - transfer) * (1.0 - lapse)
            level *= 1.0 + floors.roll_up[i] if k else (1.0 + floors.roll_up[i]) ** length
            _enter_year(room, market, k, rows.equity_share[i])
            for c in range(cohorts):
                inflow = -fee if c else premium - fee
                _grow(room, c, inflow, 1.0 - length * assumed.fees_on_fund, first_length)
                share, scale = load(room.shares, c), level * room.kept[c]
                floor, factor, dying = (
                    scale * floors.death[i],
                    tariff.death_factor,
                    lives * q * share,
                )
                shortfall = _pay(i, k + 1, ON_DEATH, floor, factor, dying, market, room, out)
                out.by_step[k, COVER] += lane(lives * share, 0) * shortfall
                if year == start - 1:
                    floor = scale * floors.maturity[i]
                    _pay(i, k + 1, AT_MATURITY, floor, 1.0, staying * share, market, room, out)
            lives = staying
            paying *= 1.0 - rows.may_stop[i] * in_step(load(tables.paid_up, cell), k, first_length)


@helper
def _open(room: Room, fund: float) -> None:
    store(room.shares, 0, splat(1.0))
    room.kept[0] = 1.0
    for block in range(len(room.growth)):
        store(room.funds, block, splat(fund))
        store(room.at_the_end, block, splat(fund))
        store(room.growth, block, splat(1.0))


@helper
def _stop_paying(room: Room, cohorts: int, paying: Lanes, kept: float) -> int:
    """Give those who miss this premium a cohort of their own, and return the number of cohorts."""
    stopped, blocks = load(room.shares, 0) - paying, len(room.growth)
    if least(0.0 - stopped) == 0:
        return cohorts
    store(room.shares, 0, paying)
    store(room.shares, cohorts, stopped)
    room.kept[cohorts] = kept
    for block in range(blocks):
        store(room.funds, cohorts * blocks + block, load(room.funds, block))
    return cohorts + 1


@helper
def _enter_year(room: Room, market: FundReturns, year: int, equity_share: float) -> None:
    """A part of a year has that part of its variance, and like the whole it has the mean 1."""
    blocks, part = len(market.weights) // WIDTH, (market.phase / 12) ** 0.5
    for block in range(blocks):
        place = year * blocks + block
        rest_of_last_year = 1.0 + part * (load(room.growth, block) - 1.0)
        store(room.paid_in, block, load(market.deflator, place) * rest_of_last_year)
        bonds = load(market.bonds, place)
        store(room.growth, block, bonds + equity_share * (load(market.equity, place) - bonds))


@helper
def _grow(room: Room, cohort: int, inflow: float, after_fee: float, part_of_year: float) -> None:
    blocks, part = len(room.growth), part_of_year**0.5
    for block in range(blocks):
        place = cohort * blocks + block
        fund = after_fee * (load(room.funds, place) + inflow * load(room.paid_in, block))
        grown = fund * load(room.growth, block)
        store(room.funds, place, grown)
        store(room.at_the_end, block, fund + part * (grown - fund))


@helper
def _pay(
    i: int,
    step: int,
    quantity: int,
    floor: float,
    factor: float,
    lives: Lanes,
    market: FundReturns,
    room: Room,
    out: Output,
) -> float:
    """Make `factor` times the fund up to the floor as a step starts. Return the value per life."""
    if floor == 0:
        return 0.0
    blocks, sums, first = len(room.growth), splat(0.0), lane(lives, 0)
    for block in range(blocks):
        promised = floor * load(market.deflator, step * blocks + block)
        gap = promised - factor * load(room.at_the_end, block)
        shortfall = load(market.weights, block) * maximum(gap, splat(0.0))
        sums += shortfall
        add_to(out.by_scenario, block, first * shortfall)
    value = total(sums)
    add_to(out.by_policy, 2 * i + quantity, value * lives)
    out.by_step[step - 1 if quantity == ON_DEATH else step, quantity] += value * first
    return value
