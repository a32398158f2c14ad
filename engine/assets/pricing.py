"""Positions with their instruments, calibrated so that today's market gives their market values."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from typing import Any

import numpy as np
import pandas as pd

from ..core.arrays import Bools, Floats, Ints
from ..market.curves.curve import Curve
from ..market.market import Market
from .instruments import debt
from .instruments.catalogue import INSTRUMENTS
from .instruments.protocol import CashFlows, Conditions, Instrument
from .positions import ASSET_ID, Positions

HOME = ""  # the key of the close's own currency
_BASIS_POINT = 1e-4


@dataclass(frozen=True, eq=False)
class Group:
    """The `rows` of one instrument that are priced on the curve of one currency."""

    instrument: Instrument
    currency: str
    rows: Ints
    held: Positions
    today: Conditions

    @cached_property
    def implied(self) -> Floats:
        return self.instrument.calibrate(self.held, self.today)

    @cached_property
    def model_values(self) -> Floats:
        """They miss a market value only where no implied figure reaches it."""
        return self.instrument.value(self.held, self.today, self.implied)

    def conditions(self, curves: Mapping[str, Curve], index: Floats | float) -> Conditions:
        """Returns the market in which these curves replace today's."""
        curve, home = curves.get(self.currency, self.today.curve), curves.get(HOME, self.today.home)
        return replace(self.today, curve=curve, home=home, index=index)


class Pricing:
    """Arrays have an element for each position. `curves` are without the VA, by currency."""

    def __init__(self, positions: Positions, curves: Mapping[str, Curve], inflation: Curve) -> None:
        self.positions, self.curves, self.groups = positions, curves, list[Group]()
        self._currencies = pd.Categorical(positions["currency"])
        self.on_curve_of = {code: self.in_currency(code) for code in curves if code != HOME}
        self.on_curve_of[HOME] = ~np.any([np.zeros(len(positions)), *self.on_curve_of.values()], 0)
        for instrument, classes in INSTRUMENTS.items():
            priced = positions.of(*classes) & ~positions.supplied
            for code, curve in curves.items():
                if len(rows := np.flatnonzero(priced & self.on_curve_of[code])):
                    today = Conditions(curve, curves[HOME], inflation)
                    self.groups.append(Group(instrument, code, rows, positions.take(rows), today))

    def in_currency(self, code: str) -> Bools:
        return np.asarray(self._currencies == code)

    def by_id(self, amounts: Mapping[str, float]) -> Floats:
        """Returns these amounts in the places of their positions, and 0 in the others."""
        places = self._ids.get_indexer_for(pd.Index(list(amounts), dtype=object))
        found = np.zeros(len(self.positions))
        if (places >= 0).any():
            found[places[places >= 0]] = np.array(list(amounts.values()))[places >= 0]
        return found

    @cached_property
    def _ids(self) -> "pd.Index[Any]":
        ids: pd.Index[Any] = pd.Index(self.positions[ASSET_ID], dtype=object)
        return ids

    def changes(
        self, curves: Mapping[str, Curve], index: Floats | None = None, widening: float = 0.0
    ) -> Floats:
        """Returns the changes of value if these curves replace today's, the equity index under
        each option moves to `index` times its level, and `widening` is added to each spread."""
        changes = np.zeros(len(self.positions))
        for group in self.groups:
            level = np.ones(1) if index is None else index[group.rows]
            two_legs = group.instrument.foreign_leg and HOME in curves
            wider = widening if group.instrument is debt.DEBT else 0.0
            if group.currency in curves or two_legs or wider or (level != 1).any():
                market = group.conditions(curves, level)
                values = group.instrument.value(group.held, market, group.implied + wider)
                changes[group.rows] = values - group.model_values
        return changes

    def in_foreign_currency(self, values: Floats, curves: Mapping[str, Curve]) -> Floats:
        """Returns the part of each of these values that follows its position's currency."""
        amounts = values.copy()
        for group in self.groups:
            if foreign_leg := group.instrument.foreign_leg:
                amounts[group.rows] = foreign_leg(group.held, group.conditions(curves, 1.0))
        return amounts

    @cached_property
    def durations(self) -> Floats:
        """The modified durations of spread risk, in years. They are NaN for what is no debt."""
        durations = np.full(len(self.positions), np.nan)
        for group in self.debts:
            durations[group.rows] = debt.modified_durations(group.held, group.today)
        return durations.round(9)  # so that 20 is 20, where a band ends

    @cached_property
    def rate_sensitivities(self) -> Floats:
        """The slope of each value, without its sign, as all spot rates rise: value × duration."""
        down, up = (
            self.changes({code: curve.shifted(move) for code, curve in self.curves.items()})
            for move in (-_BASIS_POINT, _BASIS_POINT)
        )
        return (down - up) / (2 * _BASIS_POINT)

    @property
    def implied(self) -> Floats:
        """The figure to which each position is calibrated, or NaN."""
        figures = np.full(len(self.positions), np.nan)
        for group in self.groups:
            figures[group.rows] = group.implied
        return figures

    @property
    def debts(self) -> list[Group]:
        return [group for group in self.groups if group.instrument is debt.DEBT]

    def implausible(self, instrument: Instrument) -> Bools:
        """Returns the instrument's positions whose market value no plausible figure explains."""
        marked = np.zeros(len(self.positions), dtype=bool)
        for group in self.groups:
            if group.instrument is instrument:
                marked[group.rows] = instrument.implausible(group.held, group.today, group.implied)
        return marked

    def cash_flows(self, batch: int = 2_000) -> Iterator[CashFlows]:
        """Yields the payments of `batch` positions at a time, since a loan can have hundreds."""
        for group in self.groups:
            for first in range(0, len(group.rows), batch):
                some = np.arange(first, min(first + batch, len(group.rows)))
                held, implied = group.held.take(some), group.implied[some]
                flows = group.instrument.cash_flows(held, group.today, implied)
                yield flows._replace(position=group.rows[some][flows.position])


def priced(positions: Positions, market: Market) -> Pricing:
    """Returns the positions' pricing. It is kept, so that all stresses share one calibration."""
    curves = {code: each.basic for code, each in market.foreign.items()}
    return _kept(positions, market.inflation, (HOME, market.risk_free.basic), *curves.items())


@lru_cache(maxsize=8)
def _kept(positions: Positions, inflation: Curve, *curves: tuple[str, Curve]) -> Pricing:
    return Pricing(positions, dict(curves), inflation)
