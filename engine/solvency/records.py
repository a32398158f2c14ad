"""The parts of results.json from the provisions to the SCR. A liability or a charge is positive."""

from ..assets.concentration import Excess
from ..basis.health_risks import CATASTROPHES
from ..basis.life_risks import LifeRisk
from ..compression.account import Approximation
from ..core.controls import Record
from ..products.with_profit.fund.account import FundSummary
from ..valuation.records import (
    Assumption,
    ColumnTotal,
    Convergence,
    HealthExposure,
    LabelledAmount,
    MortalitySample,
    SurrenderStrain,
    WorstCase,
)
from .default import DefaultModule
from .life import LifeModule
from .market import MarketModule
from .requirements import Operational
from .risk_margin import RiskMargin
from .tax import TaxRelief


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


class Cession(Record):
    """A treaty, or several as one. `share` is that of the claims, and 0 for an excess of loss.

    `recognised` is the share of its effect that relieves the SCR and the MCR. `losses` are the
    reinsurer's under each underwriting risk, as far as they are recognised. `by_year` has its
    payments, undiscounted and after expected default.
    """

    reinsurer: str
    share: float
    recoverables: float
    default_adjustment: float
    losses: dict[str, float]
    by_year: list[float]
    recognised: float = 1.0
    why_not_recognised: str = ""
    kind: str = "Quota share"
    name: str = ""  # of an excess of loss; a proportional treaty has its number

    @property
    def adjusted(self) -> float:
        return self.recoverables + self.default_adjustment

    @property
    def catastrophe_relief(self) -> float:
        """What it takes of the life catastrophe and of the three of health, added up."""
        return sum(self.losses.get(r.value, 0.0) for r in (LifeRisk.CATASTROPHE, *CATASTROPHES))


class PartOfProvisions(Record):
    """The best estimate of some policies, and their recoverables before expected default."""

    best_estimate: float = 0.0
    recoverables: float = 0.0
    default_adjustment: float = 0.0

    @property
    def net(self) -> float:
        """The best estimate less the recoverables after expected default."""
        return self.best_estimate - self.recoverables - self.default_adjustment


class PortfolioResult(Record):
    """`overhead` is a part of the expenses, and `discretionary` of the claims.

    `supplied` is the part of `discretionary` that the user gave, which has no cash flows.
    `time_value` is the best estimate less its value on the forward curve alone. `life_losses` and
    `capital_at_risk` are after reinsurance, and all else is before it. `standard_error` joins the
    Monte Carlo error with that of a sample or of clusters. `profit_in_premiums` is the EPIFP.
    `with_options` is the part with options or guarantees. `exposed` has the best estimate, net of
    recoverables, of the policies that each life stress moves.

    `reinsurance` is the sum of the `treaties`, of which the proportional ones come first.
    Health business has `health_losses` and a `health_exposure`. If its life benefits are split off,
    `parts` has a result for each line of business, and `life_losses` are those of the life part.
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
    treaties: list[Cession] = []  # noqa: RUF012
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
    health_losses: dict[str, float] = {}  # noqa: RUF012
    health_exposure: HealthExposure | None = None
    parts: list["PortfolioResult"] = []  # noqa: RUF012

    def by_line(self) -> list["PortfolioResult"]:
        """Return the portfolio as results that each lie in one line of business."""
        return self.parts or [self]

    @property
    def losses(self) -> dict[str, float]:
        """The gross losses in the module of its own line of business, by the key of the risk."""
        return self.health_losses or self.life_losses


class TechnicalProvisions(Record):
    best_estimate: float
    discretionary: float
    risk_margin: float | None = None


class NetScr(Record):
    life: LifeModule
    market: MarketModule = MarketModule()
    default: float | None = None
    health: float | None = None
    diversification: float | None = None
    basic: float | None = None


class Scr(Record):
    """`non_life` and `add_on` are supplied. `basic` is the BSCR. LAC TP and LAC DT,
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
    risk: str = ""
    part: str = ""
    by_equity_type: dict[str, tuple[float, float]] = {}  # noqa: RUF012  (assets before and after)
    by_unit: dict[str, tuple[float, float]] = {}  # noqa: RUF012  (rise in liabilities: gross, net)


class BalanceSheet(Record):
    """`of_which` has the parts of the assets that only their CIC tells apart."""

    assets: dict[str, float]
    liabilities: dict[str, float]
    total_assets: float
    total_liabilities: float
    excess: float
    of_which: dict[str, float] = {}  # noqa: RUF012


class LineProvisions(Record):
    """Of a line of business. `recoverables` are after the adjustment for default.

    `total` is after the transitional `deduction`. `without_va` is the total with neither that nor
    the VA, if the close uses the VA.
    """

    best_estimate: float
    discretionary: float
    risk_margin: float
    total: float
    recoverables: float
    deduction: float = 0.0
    without_va: float | None = None


class Deduction(Record):
    """The transitional deduction: the `portion` of the `gap` between the two regimes' provisions.

    `amount` is after any `limit`. `by_line` shares it by the best estimates of its portfolios.
    """

    gap: float
    portion: float
    limit: float | None
    amount: float
    by_line: dict[str, float]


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
    transitional_deduction: Deduction | None = None
