"""The lapse model's part of results.json."""

from pydantic import Field

from ..core.controls import Control, Finding, Record
from .settings import Factors


class Candidate(Record):
    """`coefficients` start with the intercept. `normality` is the lower of the two tests' p-values,
    and `out_of_sample` the root mean square error in the rate of a period that was left out."""

    link: str
    transforms: dict[str, str]
    coefficients: list[float]
    r_squared: float
    normality: float
    out_of_sample: float


class Corner(Record):
    """Two parameters, each "estimate", "low" or "high", and the factor's quantiles under them."""

    bounds: tuple[str, str]
    parameters: tuple[float, float]
    lower: float
    upper: float


class ObservedPeriod(Record):
    """The history's mean rate in a period that starts in `year`, the model's, and the own one."""

    year: float
    observed: float
    fitted: float
    own: float | None


class MassTransfer(Record):
    """Factor A or B. `candidates` go by R², and `chosen` and `used` are positions in the lists.

    `outside_history` is the share of scenarios in which a driver leaves its observed range.
    `quantiles` are next year's rate at 0.5%, 1.5% and so on, at the estimate and the corner used.
    """

    observations: int
    candidates: list[Candidate]
    undefined: int
    unsettled: int
    chosen: int
    fitted: list[float]
    residuals: list[float]
    corners: list[Corner]
    used: int
    mean: float
    outside_history: float
    history: list[ObservedPeriod] = Field(default_factory=list)
    quantiles: dict[str, list[float]] = Field(default_factory=dict)


class LongTerm(Record):
    """Factor C or D. Without other companies' rates there is no Beta law, and one corner.

    `beta_fit` pairs quantiles of that law with those of the differences that it is fitted to.
    """

    years: int
    own_mean: float
    adjustment: float
    assumption: float
    differences: int
    shift: float
    unadjusted: list[Corner]
    adjusted: list[Corner]
    expert_weight: float
    beta_fit: list[tuple[float, float]] = Field(default_factory=list)


class Dependence(Record):
    """`tail` is the chance that the driver is in its bad tail when the factor is, by level."""

    factor: str
    driver: str
    pearson: float
    kendall: float
    tail: list[float]


class Estimation(Record):
    scenarios: int
    mass_transfer: dict[str, MassTransfer]
    long_term: dict[str, LongTerm]
    tail_levels: list[float]
    dependence: list[Dependence]
    controls: list[Control]
    findings: list[Finding]


class Reading(Record):
    """The loss of own funds before tax. `low` and `high` are the quantile's 95% interval.

    `revalued` is the loss in the `critical` scenario without interpolation, and `by_part` has it
    for each portfolio or fund. `quantiles` are the loss's at 0.5%, 1.5% and so on.
    """

    scr: float
    quantile: float
    low: float
    high: float
    mean: float
    critical: Factors
    revalued: float
    by_part: dict[str, float]
    quantiles: list[float]
    what_if: float | None


class LapseModel(Record):
    """`mass_transfer` has the 99.5% rates. `scr` is that of the reading "all_policies"."""

    mass_transfer: dict[str, float | None]
    scr: float
    readings: dict[str, Reading]
    estimation: Estimation
