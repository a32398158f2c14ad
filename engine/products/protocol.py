"""What a product declares and delivers. Stresses, controls and reports use nothing else."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from enum import Enum
from functools import partial
from typing import Any, ClassVar, Generic, Literal, Self, TypeVar

import numpy as np

from ..assets.positions import Positions
from ..assets.shocks import value_changes, value_factors
from ..basis.health_risks import Event
from ..basis.mortality import Mortality
from ..basis.shift import BasisShift, Option
from ..core.arrays import Bools, Floats, Ints
from ..core.controls import Control, Finding
from ..core.schema import Column, FilePath, Settings, setting
from ..core.values import Value, package_hash
from ..market.curves.curve import USUAL_INFLATION, Curve
from ..market.market import NO_SHIFT, Market, MarketShift
from ..market.scenarios.paths import ScenarioRequirements, ScenarioSet
from .declarations import Declarations
from .methods import ClusterSettings, SampleSettings
from .policies import Policies
from .sources import Sources
from .treaties import Treaties, Treaty


class LineOfBusiness(Enum):
    """Annex I of the Delegated Regulation."""

    WITH_PROFIT = "Insurance with profit participation"
    UNIT_LINKED = "Index-linked and unit-linked insurance"
    OTHER_LIFE = "Other life insurance"
    HEALTH = "Health insurance"


class Component(Enum):
    """Best estimate = claims + expenses + commissions − premiums."""

    PREMIUMS = "premiums"
    CLAIMS = "claims"
    EXPENSES = "expenses"
    COMMISSIONS = "commissions"

    @property
    def sign(self) -> int:
        return -1 if self is Component.PREMIUMS else 1


@dataclass(frozen=True)
class Line:
    """A kind of cash flow. Its amounts are positive; its component gives the sign."""

    name: str
    component: Component


def claim_lines(*names: str) -> list[Line]:
    return [Line(name, Component.CLAIMS) for name in names]


LINES = PREMIUMS, CLAIMS, EXPENSES, COMMISSIONS = [Line(each.value, each) for each in Component]
ADJUSTMENT = Line("manual_adjustment", Component.CLAIMS)
FUTURE_BONUSES = Line("future_bonuses", Component.CLAIMS)
INVESTMENT = Line("investment", Component.EXPENSES)


@dataclass(frozen=True)
class Figure:
    """A product's own amount per policy. It is stored by policy and reported as a total."""

    name: str
    label: str


WORST_CASE = Figure("worst_case", "Worst-case reserve within the bands")
IF_PAID_UP = Figure("if_paid_up", "Best estimate if no more premiums came, before overhead")


class PortfolioSettings(Settings):
    """What every portfolio has. A product adds its own settings in a subclass."""

    product: str = setting("The product that values the portfolio")
    policies: FilePath = setting("The policy file, CSV or Parquet")
    method: Literal["exact", "sample", "cluster"] = setting(
        "Project every policy, a sample, or one model point for each cluster", default="exact"
    )
    sample: SampleSettings = setting("For the method sample", default=SampleSettings())
    cluster: ClusterSettings = setting("For the method cluster", default=ClusterSettings())
    group_pension_fund: bool = setting(
        "Management of group pension funds, which takes the higher mass lapse", default=False
    )
    reinsurance: Treaties | None = setting(
        "A proportional treaty, or several in the order in which they apply", default=None
    )
    control_totals: dict[str, float] | None = setting(
        "The source system's number of rows and column totals, to reconcile with", default=None
    )

    @property
    def treaties(self) -> list[Treaty]:
        given = self.reinsurance
        return [given] if isinstance(given, Treaty) else given or []

    def idle(self) -> set[str]:
        return {"sample", "cluster"} - {self.method}


@dataclass(frozen=True, eq=False)
class RowFault:
    """The rows that break a rule. `cause` gets the position of one such row."""

    broken: Bools
    column: str
    cause: Callable[[int], str]


@dataclass(frozen=True, eq=False)
class Economy:
    """What a projection sees of the market, after any shift, and of its fund's decisions.

    `shock` gives each position's market value after the shift, over its value before. `market`
    is that before the `shift`, without its scenarios.
    """

    curve: Curve
    simulated: ScenarioSet | None = None
    shock: Callable[[Positions], Floats] = lambda positions: np.ones(len(positions))
    declarations: Mapping[str, Declarations] = field(default_factory=dict)
    market: Market | None = None
    shift: MarketShift = NO_SHIFT

    @classmethod
    def of(cls, market: Market, shift: MarketShift = NO_SHIFT) -> "Economy":
        curve = shift.curve or market.curve
        today = market.deterministic()
        shock = partial(value_factors, market=today, shift=shift)
        return cls(curve, market.scenarios_on(curve), shock, market=today, shift=shift)

    @property
    def inflation(self) -> Curve:
        return self.market.inflation if self.market else USUAL_INFLATION

    def value_changes(self, positions: Positions) -> Floats:
        """Return the change in each position's value, which for a derivative may start from 0."""
        if self.market is None:
            return positions.market_value * (self.shock(positions) - 1)
        return value_changes(positions, self.market, self.shift)

    def certain(self) -> "Economy":
        """Return the forward curve alone, with what each fund declares on it."""
        declared = {name: each.certain or each for name, each in self.declarations.items()}
        return replace(self, simulated=None, declarations=declared)

    def scenarios(self, requirements: ScenarioRequirements) -> ScenarioSet:
        """Return the simulated set, or without one the forward curve as the only scenario."""
        return self.simulated or ScenarioSet.forward(self.curve, requirements)


@dataclass(frozen=True, eq=False)
class PolicyValues:
    """Values of whole rows, all their lives counted.

    `best_estimates[basis, policy]` has a row for each stress asked for; the rest is for the first.
    `exit_values` is what is paid and still owed if an option is used at once, and NaN where the
    policy has no such right. `death_benefit` is the same for immediate death. `discretionary`
    is the part of `best_estimates` that a fund's future bonuses make up.
    """

    best_estimates: Floats
    present_values: Mapping[Line, Floats]
    exit_values: Mapping[Option, Floats]
    death_benefit: Floats
    figures: Mapping[Figure, Floats] = field(default_factory=dict)
    discretionary: Floats | None = None

    @classmethod
    def joined(cls, parts: Sequence[Self]) -> Self:
        """Return the values of all the parts' policies, in that order."""

        def join(each: Sequence[Any]) -> Any:
            if isinstance(each[0], Mapping):
                return {key: join([one[key] for one in each]) for key in each[0]}
            return None if each[0] is None else np.concatenate(each, axis=-1)

        return cls(**join([vars(part) for part in parts]))

    def most_onerous_discontinuance(self, *options: Option) -> Floats:
        """Return each policy's highest exit value among these options; NaN if it has none."""
        highest = np.full(len(self.death_benefit), np.nan)
        for option in set(options) & set(self.exit_values):
            np.fmax(highest, self.exit_values[option], out=highest)
        return highest


@dataclass(frozen=True, eq=False)
class CashFlow:
    """Expected amounts by period, and their present values. A segment is a part of a portfolio."""

    line: Line
    amounts: Floats
    present_values: Floats
    segment: str = ""


@dataclass(frozen=True, eq=False)
class Outcome:
    """A portfolio on the first basis. Period k starts k·`months_per_period` months from now.

    The risk drivers `lives` and `death_cover` hold at the start of each period. `states` has the
    expected number in each of the product's states at its end. `by_scenario` is the value in each
    scenario, where the best estimate is their mean.
    """

    months_per_period: int
    cash_flows: Sequence[CashFlow]
    lives: Floats
    death_cover: Floats
    states: Mapping[str, Floats] = field(default_factory=dict)
    by_scenario: Floats | None = None


@dataclass(frozen=True, eq=False)
class Contribution:
    """A chunk's additive coefficients, and its policies' values."""

    coefficients: Floats
    values: PolicyValues


class Projection(ABC):
    """A product on given bases in a given economy. Threads share it.

    A cluster sends it to every worker, so it holds tables and no policies.

    Where a policy's value depends on the others, the product is a `FundMember`.
    """

    @abstractmethod
    def contribute(self, chunk: Policies) -> Contribution:
        """Return coefficients that add up over chunks, and the values by policy."""

    @abstractmethod
    def meet(self, coefficients: Floats) -> Outcome:
        """Return the outcome of the portfolio's summed coefficients in the economy."""

    def best_estimates(self, chunk: Policies) -> Floats:
        """Return them by [basis, policy]. Override it where that is cheaper than all values."""
        return self.contribute(chunk).values.best_estimates


S = TypeVar("S", bound=PortfolioSettings)


class Product(Value, ABC, Generic[S]):
    """One portfolio's product: its settings, and the tables that they name.

    A product must give its class attributes and the three abstract methods. Every other method has
    a default, and what only some products can do is in `capabilities` and `fund_members`.
    """

    title: ClassVar[str]
    line_of_business: LineOfBusiness
    settings_type: ClassVar[type[PortfolioSettings]]
    id_column: ClassVar[str] = "policy_id"
    columns: ClassVar[tuple[Column, ...]]
    method_note: ClassVar[str]
    """The method in a few sentences, for the report."""
    manual_page: ClassVar[str] = ""
    """Where Lidstone's manual has the method."""
    death_claims: ClassVar[Line | None] = None
    """The line of its benefits on death, if a treaty on risk premiums can cover them."""
    has_options_or_guarantees = True
    """For S.12.01, unless `with_options_or_guarantees` tells the policies apart."""

    def __init__(self, settings: S, sources: Sources) -> None:
        self.settings, self.valuation_date = settings, sources.valuation_date
        self.tables = sources.tables

    def _content(self) -> object:
        module = type(self).__module__
        code = module if module.startswith("lidstone.") else package_hash(module)
        return [code, self.settings, self.valuation_date, self.tables]

    def with_settings(self, settings: S) -> Self:
        """Return the same product with other settings, which name no table that it lacks."""
        return type(self)(settings, Sources.among(self.tables, self.valuation_date))

    def policy_columns(self) -> Sequence[Column]:
        """Return the columns under these settings, which may add choices or defaults."""
        return self.columns

    @property
    def options(self) -> Sequence[Option]:
        """Return the policyholder options that have a take-up rate to stress."""
        return ()

    @property
    def exposed_to_revision(self) -> bool:
        return False

    @property
    def exposed_to_disability(self) -> bool:
        return False

    def mortality_bases(self) -> Mapping[str, Mortality]:
        """Return the mortality tables in use, by purpose, for the report."""
        return {}

    def row_faults(self, policies: Policies) -> Iterator[RowFault]:
        """Yield the faults that span columns or tables. Each cell is already valid by itself."""
        return iter(())

    def check_settings(self, policies: Policies) -> None:
        """Raise a SettingError if a setting does not fit these policies."""

    def order(self, policies: Policies) -> Ints | None:
        """Return a stable order that keeps together policies which share work; None for by id."""
        return None

    def strata(self, policies: Policies) -> tuple[Sequence[str], Ints]:
        """Return the names of the strata for a sample or model points, and each row's stratum."""
        return ("all",), np.zeros(len(policies), dtype=np.int64)

    def book_amounts(self, policies: Policies) -> Mapping[str, Floats]:
        """Return by row the amounts that assets are held against. Model points keep their sums."""
        return {}

    def findings(self, policies: Policies, values: PolicyValues) -> Iterator[Finding]:
        return iter(())

    def controls(
        self, policies: Policies, values: PolicyValues, outcome: Outcome
    ) -> Iterator[Control]:
        return iter(())

    def cross_checks(self, policies: Policies, economy: Economy) -> Iterator[Control]:
        """Yield the controls that value some policies again, by another method."""
        return iter(())

    def requirements(self, policies: Policies) -> ScenarioRequirements | None:
        """Return what it needs of the scenarios, or None if the curve is enough."""
        return None

    def paid_up(self, policies: Policies) -> Policies | None:
        """Return the same policies made paid-up today, or None if the product has no such terms.

        The figure IF_PAID_UP may value them instead. With neither, a policy that stops paying takes
        its most onerous discontinuance.
        """
        return None

    def with_options_or_guarantees(self, policies: Policies, values: PolicyValues) -> Bools:
        """Return the rows whose value reflects a contractual option or a financial guarantee."""
        return np.full(len(policies), self.has_options_or_guarantees)

    def event_benefits(
        self, policies: Policies, values: PolicyValues, economy: Economy
    ) -> Mapping[Event, Floats]:
        """Return the value of what each row of health business gets on an event of Annex XVI."""
        return {Event.ACCIDENTAL_DEATH: np.maximum(values.death_benefit, 0)}

    def without_fund_fees(self) -> "Product[S] | None":
        """Return the same product without its fees for managing unit-linked funds, if any."""
        return None

    def lives(self, policies: Policies) -> Floats:
        """Return the lives in force in the first period, read from the file and not projected."""
        return policies["count"]

    @abstractmethod
    def horizon_months(self, policies: Policies) -> int:
        """Return the projection horizon, which the curve must reach."""

    @abstractmethod
    def projection(
        self, policies: Policies, economy: Economy, stresses: Sequence[BasisShift]
    ) -> Projection:
        """Return a projection for any chunk of these policies, on one basis for each stress."""

    @abstractmethod
    def workings(self, policy: Policies, economy: Economy) -> Mapping[str, Floats]:
        """Return one policy's rates and discount factors by period, as the projection uses them."""
