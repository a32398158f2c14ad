"""A fund's traded positions as the lots of its projection, in yearly steps."""

from dataclasses import dataclass
from enum import IntEnum
from functools import lru_cache

import numpy as np

from ....assets.bond_factors import factors_followed
from ....assets.positions import AssetClass, Positions
from ....assets.terms import RateType, Redemption
from ....core.arrays import Floats, Ints
from ....market.curves.curve import Curve
from . import layout

PERPETUAL_YEARS = 50


class FundClass(IntEnum):
    """The first four have a target share. Derivatives and receivables are held until they end."""

    CASH = 0
    BOND = 1
    EQUITY = 2
    PROPERTY = 3
    UNTRADED = 4


LOT_CLASSES = (FundClass.BOND, FundClass.EQUITY, FundClass.PROPERTY)


@dataclass(frozen=True, eq=False)
class Lots:
    """The positions in `rows` make up the lots. `lot` has the lot of each, and the other arrays
    are by lot. `schedule` is a row of the `schedules`, or 0 for a plain bond or no bond.
    `followed` has the combinations of the scenarios' factors that some schedule follows."""

    rows: Ints
    lot: Ints
    classes: Ints
    years: Ints
    income_rate: Floats
    schedule: Ints
    schedules: layout.Schedules
    followed: list[tuple[str, ...]]

    @property
    def are_grouped(self) -> bool:
        return len(self.years) < len(self.rows)

    def totals(self, amounts: Floats) -> Floats:
        """Returns each lot's sum of an amount that is given for all of the fund's positions."""
        return np.bincount(self.lot, amounts[self.rows], len(self.years)).astype(float)

    def bond_prices(self, curve: Curve) -> Floats:
        """Returns each bond lot's risk-free value, per unit of nominal."""
        bonds, schedules = self.classes == FundClass.BOND, self.schedules
        years, schedule = self.years[bonds], self.schedule[bonds]
        discount = curve.discount(np.arange(1, years.max(initial=0) + 1))
        plain = self.income_rate[bonds] * discount.cumsum()[years - 1] + discount[years - 1]
        later = schedules.valued[:, 1 : len(discount) + 1]
        scheduled = schedules.floating[:, 1] + later @ discount[: later.shape[1]]
        return np.asarray(np.where(schedule > 0, scheduled[schedule], plain))


def fund_classes(positions: Positions) -> Ints:
    groups = [positions.of(AssetClass.CASH), positions.dated, positions.shares]
    groups.append(positions.of(AssetClass.PROPERTY))
    return np.select(groups, [FundClass.CASH, *LOT_CLASSES], FundClass.UNTRADED)


def whole_years(years: Floats) -> Ints:
    """Returns the nearest whole years, at least 1. NaN counts as 1."""
    return np.asarray(np.fmax(np.floor(years + 0.5), 1), dtype=np.int64)


def whole_terms(positions: Positions) -> Ints:
    """Returns the years until each position is repaid or expires, in the projection."""
    years = whole_years(positions.term_years)
    perpetual = positions["redemption"] == Redemption.PERPETUAL
    return np.where(perpetual, np.minimum(years, PERPETUAL_YEARS), years)


@lru_cache(maxsize=8)  # every stress starts from the same lots
def lots_of(
    positions: Positions, inflation: Curve, group_above: float, factors: tuple[str, ...] = ()
) -> Lots:
    """Returns a lot for each position, or for like positions if there are over `group_above`."""
    classes = fund_classes(positions)
    rows = np.flatnonzero(np.isin(classes, LOT_CLASSES))
    held, classes = positions.take(rows), classes[rows]
    bond, building = classes == FundClass.BOND, classes == FundClass.PROPERTY
    written_off = building * np.nan_to_num(held["depreciation_years"]).astype(np.int64)
    years, shapes = np.where(bond, whole_terms(held), written_off), bond * _shapes(held)
    followed, place = factors_followed(held, factors)
    shapes, lot = shapes * len(followed) + place, np.arange(len(held))
    if len(held) > group_above:
        size = int(np.ceil(2 * len(held) / group_above))
        lot = _grouped(held, np.stack([classes, shapes, years]), size)
    first = np.unique(lot, return_index=True)[1]

    weights = np.maximum(np.where(bond & ~held.listed, held["nominal"], held.market_value), 1e-9)
    weights /= np.bincount(lot, weights)[lot]
    rates = np.nan_to_num(np.where(bond, held["coupon"], held["income_yield"]))
    schedule, own = np.cumsum(shapes[first] > 0) * (shapes[first] > 0), shapes > 0
    schedules = _schedules(held.take(own), weights[own], schedule[lot[own]], inflation)
    schedules.follows[schedule[lot[own]]] = place[own] - 1
    income_rate = np.bincount(lot, weights * rates).astype(float)
    return Lots(
        rows, lot, classes[first], years[first], income_rate, schedule, schedules, followed[1:]
    )


def _shapes(held: Positions) -> Ints:
    """Returns a number for each pattern of payments. It is 0 for a plain bond."""
    redemption = np.where(held["redemption"] == Redemption.PERPETUAL, 0, held["redemption"])
    return np.asarray(held.listed + 2 * (held["rate_type"] + len(RateType) * redemption))


def _grouped(held: Positions, keys: Ints, size: int) -> Ints:
    """Returns each position's lot. Up to `size` share one, if they agree in their keys and are
    neighbours in book over market value, on which write-downs and sales depend."""
    order = np.lexsort((held["book_value"] / np.maximum(held.market_value, 1e-9), *keys))
    is_new = np.append(True, np.diff(keys[:, order]).any(axis=0))
    place = np.arange(len(order))
    place -= np.maximum.accumulate(place * is_new)
    lot = np.empty_like(order)
    lot[order] = np.cumsum(place % size == 0) - 1
    return lot


def _schedules(bonds: Positions, weights: Floats, rows: Ints, inflation: Curve) -> layout.Schedules:
    """Returns the bonds' payments per unit of nominal, added up with these weights in `rows`."""
    terms = whole_terms(bonds)
    time, years = np.arange(terms.max(initial=0) + 2), terms[:, None]
    coupon = np.nan_to_num(np.where(np.isnan(bonds["coupon"]), bonds["fixing"], bonds["coupon"]))
    redemption, rate_type = bonds["redemption"][:, None], bonds["rate_type"][:, None]

    # Repayments are level, or grow by the interest that they save, or all come at the end.
    growth = np.where(redemption == Redemption.ANNUITY, 1 + coupon[:, None], 1.0)
    amortising = np.isin(redemption, (Redemption.LINEAR, Redemption.ANNUITY))
    repaid = np.where(amortising, growth**time * (time > 0) * (time <= years), time == years)
    for i in np.flatnonzero(bonds.listed):
        when, amounts = bonds["cash_flows"][i].T
        repaid[i] = np.bincount(whole_years(when), amounts, len(time))
    repaid /= repaid.sum(axis=1, keepdims=True)
    before = repaid[:, ::-1].cumsum(axis=1)[:, ::-1] * (time > 0)  # owed during each year

    floats = rate_type == RateType.FLOATING
    rate = np.where(floats, np.nan_to_num(bonds["margin"])[:, None], coupon[:, None])
    indexed = rate_type == RateType.INFLATION
    index = np.where(indexed, 1 / inflation.extended(time[-1]).discount(time), 1)
    by_bond = (
        index * (rate * ~bonds.listed[:, None] * before + repaid),
        floats * before,
        index * np.roll(before, -1, axis=1),
    )
    fixed, floating, owed = tables = np.zeros((3, rows.max(initial=0) + 1, len(time)))
    for table, amounts in zip(tables, by_bond, strict=True):
        np.add.at(table, rows, weights[:, None] * amounts)
    last = np.zeros(len(fixed), dtype=np.int64)
    last[rows] = terms
    return layout.Schedules(
        last,
        fixed,
        floating,
        owed,
        valued_payments(fixed.T, floating.T).T.copy(),
        np.full(len(last), -1),
    )


def valued_payments(fixed: Floats, floating: Floats) -> Floats:
    """Returns, by year, the sure payments that are worth as much as these fixed payments and the
    market rate on these `floating` amounts, once the coming year's floating amount is added."""
    return np.asarray(fixed - floating + np.roll(floating, -1, axis=0))
