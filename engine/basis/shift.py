"""A stress turns one basis into another. Products apply it to their yearly rates and costs."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from enum import Enum

import numpy as np

from ..core.arrays import Floats
from .mortality import scale_mortality


class Option(Enum):
    """What a policyholder may do (Boros 2014, §5.2). A lapse is a surrender, if for nothing."""

    TRANSFER = "transfer"
    SURRENDER = "surrender"
    PAID_UP = "paid_up"
    PAYOUT_TERM = "payout_term"
    PAYOUT_START = "payout_start"


@dataclass(frozen=True)
class BasisShift:
    """A change of the assumptions. The default changes nothing: `BasisShift()` is the base.

    `discontinuing` is the share of policies that discontinue today. No projection sees it.
    Where a year's recovery rate reaches `recovery_threshold`, `persistency_factor` applies to the
    share who do not recover, in place of `recovery_factor`.
    """

    mortality_factor: float = 1.0
    first_year_extra_mortality: float = 0.0
    expense_factor: float = 1.0
    extra_inflation: float = 0.0
    revision_factor: float = 1.0
    options: frozenset[Option] = frozenset()
    take_up_factor: float = 1.0
    largest_take_up_fall: float = 1.0
    first_year_inception_factor: float = 1.0
    inception_factor: float = 1.0
    recovery_factor: float = 1.0
    recovery_threshold: float | None = None
    persistency_factor: float = 1.0
    discontinuing: float = 0.0
    group_pensions_discontinuing: float = 0.0

    def on_options(self, options: Iterable[Option]) -> "BasisShift":
        """Return the shift for these options alone, if it is one that changes their take-up."""
        return self if self.take_up_factor == 1 else replace(self, options=frozenset(options))

    def discontinuing_share(self, *, group_pension_fund: bool) -> float:
        return self.group_pensions_discontinuing if group_pension_fund else self.discontinuing

    def mortality(self, q: Floats, *, first_year: bool = False) -> Floats:
        """Return the stressed yearly q. `first_year` means the 12 months from today."""
        scaled = scale_mortality(q, self.mortality_factor)
        return np.minimum(scaled + self.first_year_extra_mortality, 1.0) if first_year else scaled

    def mortality_now_and_later(self, q: Floats) -> Floats:
        """Return the stressed q with one more axis: the next 12 months, and the time after."""
        return np.stack([self.mortality(q, first_year=True), self.mortality(q)], axis=-1)

    def costs(self, inflation: float, years: Floats) -> Floats:
        """Return what an expense of 1 today comes to after so many years, under this stress."""
        return self.expense_factor * (1 + inflation + self.extra_inflation) ** years

    def inception(self, *, first_year: bool = False) -> float:
        """Return the factor on disability inception rates, and on those of getting worse."""
        return self.first_year_inception_factor if first_year else self.inception_factor

    def take_up(self, option: Option, rate: Floats) -> Floats:
        if option not in self.options:
            return rate
        return np.clip(rate * self.take_up_factor, rate - self.largest_take_up_fall, 1.0)


BASE = BasisShift()
