"""The base of a monthly product from another package. docs/own-monthly-products.md builds one."""

from abc import abstractmethod
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any, ClassVar, Literal, NamedTuple, TypeVar

import numpy as np

from ...basis.assumptions import TakeUp
from ...basis.shift import BASE, BasisShift
from ...core.arrays import Bools, Floats
from ...core.controls import ROUNDING, Control
from ...core.faults import SettingError
from ...core.schema import Column, Kind, Unit, setting
from .. import lives, protocol
from ..ageing import Ages
from ..cross_checks import random_subset
from ..one_life import OneLife, OneLifeSettings
from ..policies import Policies
from ..protocol import Economy, LineOfBusiness, RowFault
from ..shared_settings import PolicyCosts
from ..sources import Sources
from . import formulas, kernel
from .projection import MonthlyProjection

_COLUMNS = (lives.SEX, lives.AGE_AT_ENTRY, lives.TERM_YEARS, lives.DURATION_MONTHS, lives.COUNT)
_BASIS = ("death_rate", "lapse_rate", "commission", "maintenance", "acquisition", "expense_factor")


class MonthlySettings(OneLifeSettings):
    lapse: TakeUp = setting("Yearly lapse rate, by policy year", Unit.RATE)
    expenses: PolicyCosts = setting("Costs that end with the policy")
    claims_paid: Literal["start", "middle", "end"] = setting(
        "When in the month of death a claim is paid", default="middle"
    )
    price_index: float = setting(
        "What now.inflation starts from, for own costs that are stated in earlier prices",
        Unit.NUMBER,
        default=1.0,
        gt=0,
        le=1e6,
    )


class Records(NamedTuple):
    """The types of a month's arguments."""

    policy: np.dtype[Any]
    basis: np.dtype[Any]
    now: np.dtype[Any]


M = TypeVar("M", bound=MonthlySettings)


class MonthlyProduct(OneLife[M], Ages):
    settings_type: ClassVar[type[MonthlySettings]] = MonthlySettings
    line_of_business = LineOfBusiness.OTHER_LIFE
    has_options_or_guarantees = False
    method_note = "Projected month by month, by the formulas of a product from another package."
    carried: ClassVar[Mapping[str, str | float]] = {}
    """The product's own variables, each with the column or the number that it starts from."""

    @staticmethod
    @abstractmethod
    def month(policy: Any, basis: Any, now: Any) -> None:
        """Set what one policy row pays in one month, and the lives that are left after it."""

    def __init__(self, settings: M, sources: Sources) -> None:
        super().__init__(settings, sources)
        own = [
            name for name in type(settings).model_fields if name not in MonthlySettings.model_fields
        ]
        self.own_assumptions = [name for name in own if name in self.basis.assumptions.tables]
        self.own_numbers = {
            name: value
            for name in own
            if name not in self.own_assumptions
            and isinstance(value := getattr(settings, name), int | float)
        }
        columns = {
            c.name: c.kind is Kind.NUMBER for c in self.policy_columns() if c.kind is not Kind.TEXT
        }
        if unknown := [s for s in self.carried.values() if isinstance(s, str) and s not in columns]:
            raise SettingError(
                "product", f"carries a variable from '{unknown[0]}', which is no column"
            )
        writable = ("lives", *kernel.FLOWS, *kernel.PER_LIFE, *self.carried)
        self.records = Records(
            _record([n for n in columns if not columns[n]], [n for n in columns if columns[n]]),
            _record((), (*_BASIS, *self.own_assumptions, *self.own_numbers)),
            _record(kernel.CLOCK, (*kernel.MARKET, *writable)),
        )
        names = {name: each.names or () for name, each in self.records._asdict().items()}
        formulas.check_names(type(self).month, names, writable)

    def declared_columns(self) -> Sequence[Column]:
        return (*_COLUMNS, *self.columns)

    def compiled_month(self) -> formulas.Month:
        return formulas.compiled(type(self).month, self.records)

    def _running(self, policies: Policies) -> Bools:
        return np.asarray(policies["duration_months"] < 12 * policies["term_years"])

    def row_faults(self, policies: Policies) -> Iterator[RowFault]:
        return self.basis.gaps(policies, policies["term_years"], self._running(policies))

    def check_settings(self, policies: Policies) -> None:
        super().check_settings(policies)
        self.compiled_month()

    def lives(self, policies: Policies) -> Floats:
        in_force = self._running(policies) & (policies["duration_months"] >= 0)
        return np.where(in_force, policies["count"], 0.0)

    def horizon_months(self, policies: Policies) -> int:
        to_run = (12 * policies["term_years"] - policies["duration_months"]).max()
        return max(int(np.ceil(min(to_run, self.settings.boundary_months))), 1)

    def projection(
        self, policies: Policies, economy: Economy, stresses: Sequence[BasisShift]
    ) -> MonthlyProjection:
        return MonthlyProjection(self, policies, economy, stresses)

    def ages_by(self, months: int) -> bool:
        """A month that counts from the valuation date would start anew on each later one."""
        return not formulas.names_read(type(self).month) & {"month", "count"}

    def aged(self, policies: Policies, months: int, economy: Economy) -> Policies:
        return self.projection(policies, economy, [BASE]).aged(policies, months)

    def settings_after(self, months: int) -> Mapping[str, object]:
        growth = (1 + self.settings.expenses.inflation) ** (months / 12)
        return {"price_index": self.settings.price_index * growth}

    def cross_checks(self, policies: Policies, economy: Economy) -> Iterator[Control]:
        subset = random_subset(policies)
        base, doubled = (
            self.projection(subset, economy, [stress]).contribute(subset).values.present_values
            for stress in (BASE, BasisShift(expense_factor=2))
        )
        expenses = base[protocol.EXPENSES].sum()
        yield Control.at_most(
            "all expenses follow the expense stress",
            max(2 - doubled[protocol.EXPENSES].sum() / expenses, 0) if expenses else 0.0,
            ROUNDING,
            "Share of the expenses of up to 100 random policies that the stress leaves as it is. "
            "A cost of the product's own must be multiplied by basis.expense_factor.",
        )


def _record(whole: Iterable[str], numbers: Iterable[str]) -> np.dtype[Any]:
    fields = [*((name, np.int64) for name in whole), *((name, np.float64) for name in numbers)]
    names = [name for name, _ in fields]
    if twice := [name for name in names if names.count(name) > 1]:
        raise SettingError("product", f"uses the name '{twice[0]}', which has a meaning already")
    return np.dtype((np.record, fields), align=True)
