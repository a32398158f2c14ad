"""[lapse_model] in close.toml, and the checked data that it names."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Annotated, Literal, get_args

from pydantic import Field

from ..core.arrays import Bools, Floats, Ints
from ..core.controls import Finding
from ..core.schema import FilePath, Settings, Share, Unit, setting

Driver = Literal["equity_return", "rate_10y", "rate_3m"]
Business = Literal["traditional", "unit_linked"]
DRIVERS: tuple[Driver, ...] = get_args(Driver)
BUSINESSES: tuple[Business, ...] = get_args(Business)

Correlation = Annotated[float, Field(gt=-1, lt=1)]
Multiple = Annotated[float, Field(ge=0)]


class Series(Settings):
    file: FilePath = setting("Table of the driver by date. Each period takes its mean")
    column: str = setting("Its column of values", default="rate", min_length=1)
    in_percent: bool = setting("Its values are in percent", default=False)


class Experience(Settings):
    history: FilePath = setting("Table of surrenders and transfers by period")
    own_company: str | None = setting(
        "Where the history has several companies, this one's name in it", default=None
    )
    years: int = setting("K: years in the long-term mean", Unit.YEARS, default=5, ge=1, le=30)
    adjustment: Share | None = setting(
        "What today's assumption adds to that mean. By default the mean of Z",
        Unit.RATE,
        default=None,
    )


class RealWorld(Settings):
    file: FilePath | None = setting("One-year scenarios, in place of the model", default=None)
    equity_return: float = setting(
        "Expected yearly return on equity", Unit.RATE, default=0.06, gt=-0.5, le=0.5
    )
    equity_volatility: Share = setting(
        "Volatility of the equity index's logarithm", Unit.RATE, default=0.17
    )
    rate_10y_volatility: float = setting(
        "Volatility of the 10-year rate itself, not of its logarithm",
        Unit.RATE,
        default=0.007,
        ge=0,
        le=0.1,
    )
    rate_3m_volatility: float = setting(
        "Volatility of the 3-month rate itself, not of its logarithm",
        Unit.RATE,
        default=0.008,
        ge=0,
        le=0.1,
    )
    rate_floor: float = setting(
        "The level that interest rates stay above", Unit.RATE, default=-0.02, ge=-0.5, le=0.1
    )
    rates_correlation: Correlation = setting("Correlation of the two rates", default=0.6)
    equity_correlation: Correlation = setting("Correlation of equity and each rate", default=0.2)

    def idle(self) -> set[str]:
        return set(type(self).model_fields) - {"file"} if self.file else set()


class Factors(Settings):
    """Values of A to D. The defaults change nothing."""

    traditional: Share = setting("A: share that leaves at once", Unit.RATE, default=0.0)
    unit_linked: Share = setting("B: the same for unit-linked", Unit.RATE, default=0.0)
    negative_strain: Multiple = setting("C: multiple of the take-up rates", default=1.0)
    positive_strain: Multiple = setting("D: the same where leaving costs", default=1.0)


class LapseModelSettings(Settings):
    traditional: Experience | None = setting("For the factors A and C", default=None)
    unit_linked: Experience | None = setting("For the factors B and D", default=None)
    drivers: list[Driver] | None = setting(
        "The drivers of the regression, if not all that the data have", default=None
    )
    series: dict[Driver, Series] | None = setting(
        "A table for each driver that the histories lack", default=None
    )
    real_world: RealWorld = setting("The drivers one year from now", default=RealWorld())
    count: int = setting("Scenarios", Unit.NUMBER, default=100_000, ge=100_000, le=2_000_000)
    seed: int = setting("Seed of their draws", default=1, ge=0)
    normality: float = setting(
        "Level of the tests that residuals must pass", Unit.RATE, default=0.05, ge=0, le=0.5
    )
    residual_law: Literal["worst_corner", "estimate"] = setting(
        "The residuals' law: the worst corner of its 99.5% intervals, or the best fit",
        default="worst_corner",
    )
    damping: bool = setting("Apply γ₁: a bad year counts less in the mean", default=False)
    expert_weight: Share = setting("α: the adjustment's weight against Z", Unit.RATE, default=0.0)
    what_if: Factors | None = setting("Fixed factors, whose loss is shown too", default=None)


@dataclass(frozen=True, eq=False)
class History:
    """A row for each company and period. `rates` are yearly, and lie strictly between 0 and 1.

    `observed` are the rates before any correction of a 0 or a 1. `period` counts from the year 0.
    """

    period: Ints
    periods_per_year: int
    own: Bools
    rates: Floats
    observed: Floats
    drivers: Mapping[Driver, Floats]


@dataclass(frozen=True, eq=False)
class LapseData:
    """`scenarios` are those of a file."""

    settings: LapseModelSettings
    histories: Mapping[Business, History]
    scenarios: Mapping[Driver, Floats] | None
    findings: Sequence[Finding]
