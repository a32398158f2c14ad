"""A contract with the tables that it names, and its rates by age."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ....basis.mortality import SEXES, scale_mortality
from ....basis.shift import BasisShift, Option
from ....core.arrays import Bools, Floats, Ints
from .cells import Cells
from .settings import ContractSettings, Edges, Rate, Transition


@dataclass(frozen=True, eq=False)
class RateTable:
    """`values[sex, age]` from age 0, NaN where the file gives none."""

    values: Floats
    holds_intensities: bool


@dataclass(frozen=True)
class TimeGrid:
    """Equal steps between two whole ages. In discrete time a step is a year."""

    first_age: int
    end_age: int
    steps_per_year: int

    def __len__(self) -> int:
        return (self.end_age - self.first_age) * self.steps_per_year

    def step_at(self, age: int) -> int:
        return (age - self.first_age) * self.steps_per_year

    @cached_property
    def ages(self) -> Floats:
        """Return the ages by [step, its start | middle | end]."""
        return (
            self.first_age + np.add.outer(np.arange(len(self)), [0, 0.5, 1]) / self.steps_per_year
        )


class Bands(NamedTuple):
    """Intensities or yearly probabilities, each [step, its start | middle | end, transition]."""

    best: Floats
    lower: Floats
    upper: Floats


@dataclass(frozen=True, eq=False)
class Contract:
    file: str
    settings: ContractSettings
    tables: Mapping[str, RateTable]

    @cached_property
    def cells(self) -> Cells:
        return Cells(self.settings)

    @cached_property
    def transitions(self) -> Sequence[Transition]:
        """The transition of each move, so one that depends on duration is there once a cell."""
        return [move.transition for move in self.cells.moves]

    @property
    def discrete(self) -> bool:
        return self.transitions[0].probability is not None

    @property
    def by_sex(self) -> bool:
        tables = self.tables.values()
        return any(not np.array_equal(t.values[0], t.values[1], equal_nan=True) for t in tables)

    @property
    def sex(self) -> int:
        return SEXES.index(self.settings.sex or SEXES[0])

    @cached_property
    def sources(self) -> Ints:
        return np.array([move.source for move in self.cells.moves])

    @cached_property
    def targets(self) -> Ints:
        return np.array([move.target for move in self.cells.moves])

    @cached_property
    def in_force(self) -> Bools:
        """Whether anything can still happen in each cell."""
        live = {t.source for t in self.transitions} | {p.state for p in self.settings.payment}
        return np.array([state in live for state in self.settings.states])[self.cells.state]

    def of_risk(self, *risks: str) -> Bools:
        return np.array([transition.risk in risks for transition in self.transitions])

    def leaving(self, rates: Floats) -> Floats:
        """Return the sums over the transitions out of each state, with the state as last axis."""
        return np.asarray(rates @ np.eye(len(self.cells))[self.sources])

    def law_ages(self, grid: TimeGrid) -> Floats:
        """Return the ages at which laws are read; for a probability, that at its year's start."""
        return grid.ages[:, [0, 0, 0]] if self.discrete else grid.ages

    def rate(self, rate: Rate, grid: TimeGrid, sex: int) -> Floats:
        if not rate.table:
            return rate.scale * (rate.a + rate.b * np.exp(rate.c * self.law_ages(grid)))
        whole_ages = grid.ages[:, [1, 1, 1]].astype(int)
        each = [self._by_age(self.tables[name], sex)[whole_ages] for name in rate.table]
        return self._scaled(np.mean(each, axis=0), rate.scale)

    def _by_age(self, table: RateTable, sex: int) -> Floats:
        if self.discrete or table.holds_intensities:
            return np.asarray(table.values[sex])
        with np.errstate(divide="ignore"):  # q = 1 has no intensity, and is refused by its age
            return np.asarray(-np.log1p(-table.values[sex]))

    def _scaled(self, rates: Floats, factor: Floats | float) -> Floats:
        """Return scaled rates. No probability exceeds 1, and a table's closing 1 stays."""
        with np.errstate(invalid="ignore"):
            return scale_mortality(rates, factor) if self.discrete else rates * factor

    def bands(self, grid: TimeGrid, sex: int) -> Bands:
        rates = {each.label: self.rate(each.rate, grid, sex) for each in self.settings.transition}
        best = np.stack([rates[each.label] for each in self.transitions], axis=-1)
        bands = [each.band for each in self.transitions]
        factors = np.array([(1.0, 1.0) if isinstance(band, Edges) else band for band in bands])
        lower, upper = (self._scaled(best, edge) for edge in factors.T)
        for k, band in enumerate(bands):
            if isinstance(band, Edges):
                lower[..., k], upper[..., k] = (
                    self.rate(e, grid, sex) for e in (band.lower, band.upper)
                )
        by_duration = np.array([move.factor for move in self.cells.moves])
        return (
            Bands(*(self._scaled(each, by_duration) for each in (best, lower, upper)))
            if (by_duration != 1).any()
            else Bands(best, lower, upper)
        )

    def stressed(self, best: Floats, stress: BasisShift, *, first_year: bool) -> Floats:
        """Return the stressed rates. A stress scales them as they are given (Balau §4.3)."""
        factors = {
            "mortality": stress.mortality_factor,
            "disability": stress.inception(first_year=first_year),
            "recovery": stress.recovery_factor,
        }
        rates = self._scaled(best, np.array([factors.get(t.risk, 1.0) for t in self.transitions]))
        if stress.recovery_threshold is not None:
            factor = stress.persistency_factor
            yearly = best if self.discrete else -np.expm1(-best)
            persisting = 1 - factor * (1 - best) if self.discrete else best - np.log(factor)
            is_high = self.of_risk("recovery") & (yearly >= stress.recovery_threshold)
            rates = np.where(is_high, persisting, rates)
        if Option.SURRENDER in stress.options:
            moved = np.maximum(best * stress.take_up_factor, best - stress.largest_take_up_fall)
            rates = np.where(self.of_risk("lapse"), moved, rates)
        if first_year:
            # A state with several causes of death takes the extra mortality once.
            deaths = self.of_risk("mortality").astype(float)
            causes = np.maximum(self.leaving(deaths)[self.sources], 1)
            rates = rates + stress.first_year_extra_mortality * deaths / causes
        if self.discrete:
            rates = rates / np.maximum(self.leaving(rates), 1)[..., self.sources]
        return rates
