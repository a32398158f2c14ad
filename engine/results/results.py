"""The shape of results.json. A liability is positive; so is a capital charge.

Stored runs must always open: a key that is added later needs a default.
"""

from datetime import date
from typing import Literal, Self

from ..core.controls import Control, Finding, Record
from ..lapse_model.results import LapseModel
from ..market.curves.company_va import CompanyVa
from ..market.scenarios.validation import ScenarioResult
from ..products.protocol import LineOfBusiness
from ..products.with_profit.fund.account import FundResult
from ..solvency.health_result import HealthResult
from ..solvency.own_funds import OwnFunds
from ..solvency.records import PortfolioResult, PresentValues, Scr, Solvency, TechnicalProvisions
from ..solvency.requirements import Mcr
from ..valuation.records import Assumption
from .investments import Investments
from .what_if import (
    Answer,
    LongTermMeasures,
    ReverseStressResult,
    SensitivityResult,
    WhatIf,
    answer_of,
)

FORMAT_VERSION = 1
_MOST_PAST_CLOSES = 7


class CurveResult(Record):
    """The lists run over whole years from 1, as far as the curve reaches."""

    source: str
    reference_date: date | None
    region: str | None
    extrapolation: str | None
    last_liquid_point: float | None
    convergence_point: float | None
    ufr: float | None
    alpha: float | None
    llfr: float | None
    llfr_start: float | None = None
    credit_risk_adjustment: float | None
    va: float | None
    rates: list[float]
    basic_rates: list[float]
    forward_rates: list[float]
    discount_factors: list[float]


class TemplateRow(Record):
    code: str
    label: str
    cells: dict[str, float]


class Template(Record):
    """One table of a reporting template. `columns` has a label for each code."""

    code: str
    title: str
    columns: dict[str, str]
    rows: list[TemplateRow]


class AppliedRule(Record):
    """A rule's figures by name. One that has a single figure calls it "shock"."""

    article: str
    figures: dict[str, float]


class Correlation(Record):
    article: str
    rows: dict[str, list[float]]


class ManualAdjustment(Record):
    item: str
    portfolio: str | None
    amount: float
    reason: str


class Position(Record):
    """The headline figures, or a change in them. Without [capital] there are no own funds, and
    `scr` is the life module."""

    best_estimate: float
    scr: float
    own_funds: float | None
    solvency_ratio: float | None

    def less(self, other: Self) -> Self:
        pairs = {name: (value, getattr(other, name)) for name, value in self}
        return self.model_validate(
            {n: None if None in p else p[0] - p[1] for n, p in pairs.items()}
        )


class Movement(Position):
    name: str


class Standing(Position):
    """With the parts of own funds, which are `assets` less the best estimate, the risk margin and
    the net liability for `deferred_tax`, plus the `other` items."""

    assets: float | None = None
    risk_margin: float | None = None
    deferred_tax: float | None = None
    other: float | None = None


class Source(Standing):
    name: str


class AgainstExpected(Record):
    name: str
    actual: float
    expected: float


class BySource(Record):
    """`opening`, the lines and `unexplained` add up to `closing`.

    In `cash_flows` what is received is positive. `exits` are lives.
    """

    opening: Standing
    lines: list[Source]
    unexplained: Standing
    closing: Standing
    cash_flows: list[AgainstExpected]
    exits: list[AgainstExpected]
    notes: list[str]


class ChangedInput(Record):
    """A setting with both values, or a file with both hashes. None means that there was none."""

    kind: Literal["setting", "file", "software"]
    name: str
    before: str | None
    after: str | None


class Change(Record):
    """`opening`, the steps and `unexplained` add up to `closing`. `by_source` needs a ledger."""

    opening_date: date
    closing_date: date
    opening: Position
    steps: list[Movement]
    unexplained: Position
    closing: Position
    inputs: list[ChangedInput]
    notes: list[str]
    by_source: BySource | None = None

    @property
    def moves(self) -> list[tuple[str, Position]]:
        """The named parts of the change: by source if there is such a walk, and else by input."""
        walk = self.by_source
        parts = [(each.name, each) for each in (walk.lines if walk else self.steps)]
        return [*parts, ("Unexplained", (walk or self).unexplained)]


class PastClose(Record):
    valuation_date: date
    solvency_ratio: float | None


class Results(Record):
    """Everything that the reports show. A figure that was not computed is None, never 0.

    The templates, the errors and the analysis of change are derived from all else, and added last.
    `errors` has the JSON pointer of each figure that rests on a sample or on clusters, with its
    error. One with None names a part whose figures do so too, with errors that are not measured.
    """

    format_version: int = FORMAT_VERSION
    company: str
    valuation_date: date
    currency: str
    rules: str
    solvency_ratio: float | None
    mcr_ratio: float | None
    portfolios: dict[str, PortfolioResult]
    funds: dict[str, FundResult]
    present_values: PresentValues
    technical_provisions: TechnicalProvisions
    scr: Scr
    health: HealthResult | None = None
    mcr: Mcr
    own_funds: OwnFunds
    solvency: Solvency | None
    investments: Investments | None = None
    templates: list[Template] = []  # noqa: RUF012
    lapse_model: LapseModel | None
    adjustments: list[ManualAdjustment]
    commentary: str
    change: Change | None = None
    long_term_measures: LongTermMeasures | None = None
    company_va: CompanyVa | None = None
    sensitivities: list[SensitivityResult] = []  # noqa: RUF012
    reverse_stresses: list[ReverseStressResult] = []  # noqa: RUF012
    previous: "Results | None" = None
    history: list[PastClose] = []  # noqa: RUF012  (the closes before the previous one)
    errors: dict[str, float | None] = {}  # noqa: RUF012
    monte_carlo_errors: Position | None = None
    controls: list[Control]
    findings: list[Finding]
    curve: CurveResult
    scenarios: ScenarioResult | None
    life_rules: dict[str, AppliedRule]
    life_correlation: Correlation
    assumptions: list[Assumption]

    def past_closes(self) -> list[PastClose]:
        """Return the last closes of earlier dates, oldest first, as far as runs name a previous."""
        if (last := self.previous) is None:
            return []
        latest = PastClose(valuation_date=last.valuation_date, solvency_ratio=last.solvency_ratio)
        earlier = (c for c in (*self.history, latest) if c.valuation_date < self.valuation_date)
        return list(earlier)[-_MOST_PAST_CLOSES:]

    def in_line(self, line: LineOfBusiness) -> list[PortfolioResult]:
        """Return the portfolios, or their parts, that lie in that line of business."""
        parts = (part for each in self.portfolios.values() for part in each.by_line())
        return [part for part in parts if part.line_of_business == line.value]

    @property
    def as_answer(self) -> Answer:
        """The close's own figures, in the form of a changed close's. It must have [capital]."""
        assert self.solvency is not None
        position = self.scr, self.mcr, self.own_funds, self.solvency
        ratios = self.solvency_ratio, self.mcr_ratio
        return answer_of(self.portfolios, *position, ratios, self.curve.va, self.controls)

    @property
    def what_if(self) -> WhatIf | None:
        """The answers to the close's questions, if it has any."""
        if not (self.sensitivities or self.reverse_stresses):
            return None
        return WhatIf(
            base=self.as_answer,
            sensitivities=self.sensitivities,
            reverse_stresses=self.reverse_stresses,
        )

    @property
    def failed_controls(self) -> list[Control]:
        return [control for control in self.controls if not control.passed]
