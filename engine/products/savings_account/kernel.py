"""Each account's guaranteed path, and its bonuses. A cell's tables are [cell, year, …]."""

from typing import Any, NamedTuple

from ...core.arrays import Floats, Ints
from ...core.kernels.compile import kernel
from ...core.kernels.lanes import add_to, load, pack, splat, store, total

# Every flow of a year is linear in these amounts per life. ACCOUNT is the guaranteed one at the
# year's start, and INFLOW the premium less its charge and the withdrawal.
FACTORS = ACCOUNT, INFLOW, PREMIUM, WITHDRAWAL, LIFE = range(5)
_FACTORS = len(FACTORS)


class Rows(NamedTuple):
    """Years are the fund's, from 0. `premium_end` is the first one without a premium."""

    cell: Ints
    years: Ints
    lives: Floats
    account: Floats
    premium: Floats
    premium_share: Floats
    premium_end: Ints
    withdrawal: Floats
    withdrawal_start: Ints

    def take(self, which: Ints) -> "Rows":
        columns: list[Any] = [each[which] for each in self]
        return Rows(*columns)


@kernel
def project(
    rows: Rows, rate: float, left: Floats, worth: Floats, sums: Floats, values: Floats
) -> None:
    """Add each factor to its cell's `sums`. If `values` has rows, fill them by line from `worth`.

    `left` is the share of an account that partial surrenders leave.
    """
    width, available = left.shape[1], 1 + min(rate, 0.0)
    for i in range(len(rows.cell)):
        account, cell, value = rows.account[i], rows.cell[i], splat(0.0)
        lives, yearly, share = rows.lives[i], rows.premium[i], rows.premium_share[i]
        premium_end, wanted, start = (
            rows.premium_end[i],
            rows.withdrawal[i],
            rows.withdrawal_start[i],
        )
        for t in range(rows.years[i]):
            premium, kept = yearly if t < premium_end else 0.0, left[cell, t] * account
            withdrawal = 0.0
            if wanted > 0 and t >= start:
                withdrawal = min(wanted, share * premium + available * kept)
            inflow, place = share * premium - withdrawal, cell * width + t
            add_to(sums, place, lives * pack((account, inflow, premium, withdrawal, 1.0)))
            if len(values):
                first = _FACTORS * place
                value += (
                    (account * load(worth, first + ACCOUNT) + inflow * load(worth, first + INFLOW))
                    + premium * load(worth, first + PREMIUM)
                    + (withdrawal * load(worth, first + WITHDRAWAL) + load(worth, first + LIFE))
                )
            account = kept * (1 + rate) + inflow * (1 + rate / 2)
        if len(values):
            store(values, i, lives * value)


@kernel
def bonus_values(years: Ints, growth: Floats, unit: Floats, prices: Floats, values: Floats) -> None:
    """Fill values[cell, s − 1] with the value of a bonus rate declared in year s, on a base of 1.

    `unit` has the obligations for an account of 1 at a year's start, which becomes `growth`.
    """
    width = growth.shape[1]
    for cell in range(len(years)):
        for s in range(1, years[cell]):
            value, grown = splat(0.0), 1.0
            for t in range(s, years[cell]):
                value += grown * (load(unit, cell * width + t) * load(prices, s * len(prices) + t))
                grown *= growth[cell, t]
            values[cell, s - 1] = total(value)


@kernel
def add_bonuses(years: Ints, growth: Floats, unit: Floats, bases: Floats, matrix: Floats) -> None:
    """Add what a bonus rate of 1 on bases[cell, s − 1] comes to in each later year."""
    width = growth.shape[1]
    for cell in range(len(years)):
        for s in range(1, years[cell]):
            grown = bases[cell, s - 1]
            for t in range(s, years[cell]):
                add_to(matrix, s * len(matrix) + t + 1, grown * load(unit, cell * width + t))
                grown *= growth[cell, t]
