"""The deaths and lapses that a product expects, so that actual ones can be set against them."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass
from enum import StrEnum
from typing import Any, ClassVar

import numpy as np

from ..basis.assumptions import AssumptionTable
from ..basis.mortality import scale_mortality
from ..core.arrays import Floats, Ints
from .policies import Policies
from .profiles import Profiles


class Cause(StrEnum):
    """Why a life leaves. A surrender counts as a lapse."""

    DEATH = "death"
    LAPSE = "lapse"
    TRANSFER = "transfer"
    MATURITY = "maturity"
    OTHER = "other"


@dataclass(frozen=True, eq=False)
class AtRisk:
    """The first lives of each row, and the `amount` that each of them weighs.

    Rates change with each twelfth month of a clock, which stands at `months` today and at `end`
    when the contract ends. It starts with the policy, or without an `age_at_entry` at birth.
    """

    lives: Floats
    amount: Floats
    months: Ints
    end: Ints
    age_at_entry: Ints | None
    not_at_risk: Floats | float = 0.0  # alive, but with payments that are certain

    @property
    def alive(self) -> Floats:
        return self.lives + self.not_at_risk


@dataclass(frozen=True, eq=False)
class Decrement:
    """A yearly rate by row, which applies until the clock reaches `until`.

    If a `setting` can take a table, the rate is `base` times the value of its present `table`.
    """

    rate: Floats
    until: Ints
    base: Floats | float = 1.0
    setting: str = ""
    table: AssumptionTable | None = None


class HasDecrements(ABC):
    """Its lives leave at yearly rates."""

    months_per_step: ClassVar[int] = 1
    """Of its projection. In each step, deaths come before lapses."""

    @abstractmethod
    def at_risk(self, policies: Policies) -> AtRisk: ...

    @abstractmethod
    def decrements(self, policies: Policies, year: Ints) -> Mapping[Cause, Decrement]:
        """Return the rates in a year of each row's clock, which counts from 0. Death is first."""


class DecrementsByPolicyYear(HasDecrements):
    """For a product whose `basis` has the `insured` and the `assumptions`."""

    basis: Any
    amount_column: ClassVar[str] = "sum_assured"

    def at_risk(self, policies: Policies) -> AtRisk:
        return AtRisk(
            policies["count"],
            policies.columns.get(self.amount_column, np.ones(len(policies))),
            policies["duration_months"],
            12 * policies["term_years"],
            policies["age_at_entry"],
        )

    def lapse_rights(self, policies: Policies) -> Mapping[Cause, tuple[str, Ints]]:
        """Return each way to leave, with its setting and the policy month in which it ends."""
        return {Cause.LAPSE: ("lapse", 12 * policies["term_years"])}

    def decrements(self, policies: Policies, year: Ints) -> Mapping[Cause, Decrement]:
        insured, assumptions = self.basis.insured, self.basis.assumptions
        years, tables = int(year.max()) + 1, assumptions.tables

        def assumed(name: str) -> Floats:
            alike = Profiles(lambda each: assumptions.keys([name], each), policies.columns)
            values = assumptions.values(name, alike.typical, years)
            return np.asarray(np.nan_to_num(values[alike.of(policies.columns), year]))

        lives, factor = Profiles(insured.keys, policies.columns), "mortality_factor"
        q = np.nan_to_num(insured.q(lives.typical, years)[lives.of(policies.columns), year])
        end, rate = self.at_risk(policies).end, scale_mortality(q, assumed(factor))
        return {Cause.DEATH: Decrement(rate, end, q, factor, tables[factor])} | {
            cause: Decrement(assumed(name), until, 1.0, name, tables[name])
            for cause, (name, until) in self.lapse_rights(policies).items()
        }


def expected_exits(product: HasDecrements, policies: Policies, months: int) -> dict[Cause, Floats]:
    """Return the lives of each row that are expected to leave within so many months, by cause."""
    risk, step = product.at_risk(policies), product.months_per_step
    lives, found = risk.lives.astype(float), dict[Cause, Floats]()
    for ahead in range((months + 22) // 12):
        year = np.maximum(risk.months, 0) // 12 + ahead
        decrements = product.decrements(policies, year)
        for start in range(0, 12, step):
            first = 12 * year + start
            begun, reached = (np.clip(risk.months + m - first, 0, step) / step for m in (0, months))
            for cause, each in decrements.items():
                rate = (1 - (1 - each.rate) ** (step / 12)) * (first < each.until)
                leaving = lives * (reached - begun) * rate / np.maximum(1 - begun * rate, 1e-300)
                found[cause], lives = found.get(cause, 0.0) + leaving, lives - leaving
    return found
