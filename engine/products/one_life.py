"""What the products share that follow one insured life from an age at entry."""

from abc import abstractmethod
from collections.abc import Mapping, Sequence
from typing import Any, ClassVar, Generic, TypeVar

from ..basis.mortality import Mortality, MortalitySpec
from ..basis.shift import BASE, BasisShift, Option
from ..core.arrays import Floats
from ..core.faults import SettingError
from ..core.schema import FactorSchedule, Unit, setting
from .policies import Policies
from .protocol import Economy, LineOfBusiness, PortfolioSettings, Product, Projection
from .shared_settings import ContractBoundary
from .sources import Sources


class OneLifeSettings(ContractBoundary, PortfolioSettings):
    mortality: MortalitySpec = setting("Mortality of the insured")
    mortality_factor: FactorSchedule = setting(
        "Realistic deaths over the table's, by policy year", Unit.RATE, default=[1.0]
    )
    commission: FactorSchedule = setting(
        "Share of the premium, by policy year", Unit.RATE, default=[0.0]
    )


L = TypeVar("L", bound=OneLifeSettings)


class OneLifeProjection(Projection, Generic[L]):
    def __init__(
        self,
        settings: L,
        mortality: Mortality,
        policies: Policies,
        economy: Economy,
        stresses: Sequence[BasisShift],
    ) -> None:
        self.settings, self.mortality = settings, mortality
        self.curve, self.stresses = economy.curve, stresses
        self.prepare(policies, economy)

    @abstractmethod
    def prepare(self, policies: Policies, economy: Economy) -> None:
        """Build the tables for any chunk of these policies, and keep none of the policies."""

    @abstractmethod
    def workings(self, policy: Policies) -> Mapping[str, Floats]:
        """Return the rates by period of the one policy for which this was made."""


class OneLife(Product[L]):
    line_of_business = LineOfBusiness.OTHER_LIFE
    projection_type: ClassVar[type[OneLifeProjection[Any]]]
    mortality_purpose: ClassVar[str] = "best estimate"

    def __init__(self, settings: L, sources: Sources) -> None:
        super().__init__(settings, sources)
        self.mortality = sources.mortality(settings.mortality)
        if any(table.birth_years for table in self.mortality):
            cause = "needs a year of birth, which this product's policies lack"
            raise SettingError("mortality", cause)

    @property
    def options(self) -> Sequence[Option]:
        return (Option.SURRENDER,)

    def mortality_bases(self) -> Mapping[str, Mortality]:
        return {self.mortality_purpose: self.mortality}

    def projection(
        self, policies: Policies, economy: Economy, stresses: Sequence[BasisShift]
    ) -> OneLifeProjection[L]:
        return self.projection_type(self.settings, self.mortality, policies, economy, stresses)

    def workings(self, policy: Policies, economy: Economy) -> Mapping[str, Floats]:
        return self.projection(policy, economy, [BASE]).workings(policy)
