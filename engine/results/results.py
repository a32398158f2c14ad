"""The shape of results.json. A liability is positive; so is a capital charge.

Stored runs must always open: a key that is added later needs a default.
"""

from datetime import date
from typing import Literal

from ..assets.concentration import Excess
from ..compression.account import Approximation
from ..core.controls import Control, Finding, Record
from ..core.schema import Unit
from ..lapse_model.results import LapseModel
from ..market.scenarios.validation import ScenarioResult
from ..products.multi_state.contracts.results import Aggregation, Reserves
from ..products.with_profit.fund.account import FundResult, FundSummary
from ..solvency.default import DefaultModule
from ..solvency.life import LifeModule
from ..solvency.market import MarketModule
from ..solvency.own_funds import OwnFunds
from ..solvency.requirements import Mcr, Operational
from ..solvency.risk_margin import RiskMargin
from ..solvency.tax import TaxRelief

FORMAT_VERSION = 1


class Assumption(Record):
    """A setting as it was used. `member` is the key of its table, if that is one of a family."""

    key: str
    value: bool | int | float | str | list[float] | list[str]
    unit: Unit
    meaning: str
    is_default: bool
    family: str = ""
    member: str = ""


class MortalitySample(Record):
    """A table's own yearly q at a few ages today, before any factor."""

    purpose: str
    sex: str
    table: str
    q: dict[int, float | None]


class ColumnTotal(Record):
    column: str
    source_system: float | None
    read: float
    valued: float


class PresentValues(Record):
    """Best estimate = claims + expenses + commissions − premiums."""

    premiums: float
    claims: float
    expenses: float
    commissions: float


class CashFlowLine(Record):
    """`present_value` and `by_year` are signed as a liability: premiums are negative."""

    segment: str
    line: str
    component: str
    present_value: float
    by_year: list[float]


class LabelledAmount(Record):
    label: str
    amount: float


class SurrenderStrain(Record):
    """Of each row's most onerous discontinuance. `loss` is positive and `gain` negative."""

    rows_with_loss: int
    loss: float
    rows_with_gain: int
    gain: float
    other_rows: int


class Convergence(Record):
    """The best estimate before overhead, from the first so many scenarios."""

    scenarios: list[int]
    means: list[float]
    standard_errors: list[float]


class Cession(Record):
    """A quota share. `recognised` is the share of its effect that relieves the SCR and the MCR.

    `losses` are the reinsurer's in each life stress, as far as they are recognised. `by_year` has
    its payments, undiscounted and after expected default.
    """

    reinsurer: str
    share: float
    recoverables: float
    default_adjustment: float
    losses: dict[str, float]
    by_year: list[float]
    recognised: float = 1.0
    why_not_recognised: str = ""

    @property
    def adjusted(self) -> float:
        return self.recoverables + self.default_adjustment


class PartOfProvisions(Record):
    """The best estimate of some policies, and their recoverables before expected default."""

    best_estimate: float = 0.0
    recoverables: float = 0.0
    default_adjustment: float = 0.0

    @property
    def net(self) -> float:
        """The best estimate less the recoverables after expected default."""
        return self.best_estimate - self.recoverables - self.default_adjustment


class WorstCase(Record):
    """Of a multi-state portfolio, before overhead; and of its contract as written."""

    best_estimate: float
    worst_case: float
    standard_formula: Aggregation
    contract: Reserves


class PortfolioResult(Record):
    """`overhead` is a part of the expenses, and `discretionary` of the claims.

    `supplied` is the part of `discretionary` that the user gave, which has no cash flows.
    `time_value` is the best estimate less its value on the forward curve alone. `life_losses` and
    `capital_at_risk` are after reinsurance, and all else is before it. `standard_error` joins the
    Monte Carlo error with that of a sample or of clusters. `profit_in_premiums` is the EPIFP.
    `with_options` is the part with options or guarantees. `exposed` has the best estimate, net of
    recoverables, of the policies that each life stress moves.
    """

    product: str
    policies: int
    policies_projected: int
    best_estimate: float
    standard_error: float
    time_value: float | None = None
    convergence: Convergence | None = None
    approximation: Approximation | None = None
    present_values: PresentValues
    overhead: float
    discretionary: float
    supplied: float = 0.0
    adjustment: float = 0.0
    fund: FundSummary | None = None
    multi_state: WorstCase | None = None
    reinsurance: Cession | None = None
    capital_at_risk: float
    surrender_value: float = 0.0
    profit_in_premiums: float = 0.0
    profit_in_fees: float | None = None
    has_options_or_guarantees: bool = True
    with_options: PartOfProvisions = PartOfProvisions()
    exposed: dict[str, float] = {}  # noqa: RUF012  (pydantic copies defaults)
    is_supplied: bool = False
    life_losses: dict[str, float]
    surrender_strain: SurrenderStrain
    figures: dict[str, LabelledAmount]
    cash_flows: list[CashFlowLine]
    title: str
    line_of_business: str
    method_note: str
    totals: list[ColumnTotal]
    assumptions: list[Assumption]
    mortality: list[MortalitySample]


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


class TechnicalProvisions(Record):
    best_estimate: float
    discretionary: float
    risk_margin: float | None = None


class NetScr(Record):
    life: LifeModule
    market: MarketModule = MarketModule()
    default: float | None = None
    diversification: float | None = None
    basic: float | None = None


class Scr(Record):
    """`health`, `non_life` and `add_on` are supplied. `basic` is the BSCR. LAC TP and LAC DT,
    the loss-absorbing capacities of technical provisions and deferred taxes, are negative."""

    life: LifeModule
    net: NetScr
    market: MarketModule = MarketModule()
    default: float | None = None
    health: float | None = None
    non_life: float | None = None
    diversification: float | None = None
    intangible: float | None = None
    basic: float | None = None
    operational: float | None = None
    lac_tp: float | None = None
    lac_dt: float | None = None
    add_on: float | None = None
    total: float | None = None


class StressOutcome(Record):
    """What a stress can move, before and after it. Gross holds the FDB at its base amount.

    Recoverables are netted from the liabilities, as S.26.01 and S.26.03 ask.
    """

    assets: float
    liabilities: float
    stressed_assets: float
    gross_liabilities: float
    net_liabilities: float
    gross_loss: float
    net_loss: float
    revalued: list[str]


class BalanceSheet(Record):
    assets: dict[str, float]
    liabilities: dict[str, float]
    total_assets: float
    total_liabilities: float
    excess: float


class LineProvisions(Record):
    """Of a line of business. `recoverables` are after the adjustment for default."""

    best_estimate: float
    discretionary: float
    risk_margin: float
    total: float
    recoverables: float


class Solvency(Record):
    """The workings between the valuations and the ratio. `supplied` names what the user gave."""

    balance_sheet: BalanceSheet
    lines: dict[str, LineProvisions]
    risk_margin: RiskMargin
    stresses: dict[str, StressOutcome]
    binding_currencies: list[str]
    symmetric_adjustment: float
    concentration_assets: float
    concentrations: list[Excess]
    default: DefaultModule
    operational: Operational
    tax_relief: TaxRelief
    correlations: dict[str, dict[str, list[float]]]
    articles: dict[str, str]
    supplied: list[str]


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


class Movement(Position):
    name: str


class ChangedInput(Record):
    """A setting with both values, or a file with both hashes. None means that there was none."""

    kind: Literal["setting", "file", "software"]
    name: str
    before: str | None
    after: str | None


class Change(Record):
    """`opening`, the steps and `unexplained` add up to `closing`."""

    opening_date: date
    closing_date: date
    opening: Position
    steps: list[Movement]
    unexplained: Position
    closing: Position
    inputs: list[ChangedInput]
    notes: list[str]


class Results(Record):
    """Everything that the reports show. A figure that was not computed is None, never 0.

    `errors` has the JSON pointer of each figure that rests on a sample or on clusters, with its
    error. One with None names a part whose figures do so too, with errors that are not measured.
    """

    format_version: int = FORMAT_VERSION
    company: str
    valuation_date: date
    currency: str
    rules: str
    solvency_ratio: float | None = None
    mcr_ratio: float | None = None
    portfolios: dict[str, PortfolioResult]
    funds: dict[str, FundResult] = {}  # noqa: RUF012  (pydantic copies defaults)
    present_values: PresentValues
    technical_provisions: TechnicalProvisions
    scr: Scr
    mcr: Mcr = Mcr()
    own_funds: OwnFunds = OwnFunds()
    solvency: Solvency | None = None
    templates: list[Template] = []  # noqa: RUF012
    lapse_model: LapseModel | None = None
    adjustments: list[ManualAdjustment] = []  # noqa: RUF012
    commentary: str = ""
    change: Change | None = None
    previous: "Results | None" = None
    errors: dict[str, float | None] = {}  # noqa: RUF012
    controls: list[Control]
    findings: list[Finding]
    curve: CurveResult
    scenarios: ScenarioResult | None = None
    life_rules: dict[str, AppliedRule]
    life_correlation: Correlation
    assumptions: list[Assumption]

    @property
    def failed_controls(self) -> list[Control]:
        return [control for control in self.controls if not control.passed]
