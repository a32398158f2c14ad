"""What the products share that follow one insured life from an age at entry."""

from abc import abstractmethod
from collections.abc import Mapping, Sequence
from typing import Any, ClassVar, Generic, TypeVar

from ..basis.mortality import Mortality
from ..basis.shift import BASE, BasisShift, Option
from ..core.arrays import Floats
from ..core.schema import Column
from .decrements import DecrementsByPolicyYear
from .life_basis import LifeBasis, LifeSettings
from .policies import Policies
from .protocol import Economy, LineOfBusiness, PortfolioSettings, Product, Projection
from .shared_settings import ContractBoundary
from .sources import Sources


class OneLifeSettings(LifeSettings, ContractBoundary, PortfolioSettings):
    """What the settings of every product on one life have."""


L = TypeVar("L", bound=OneLifeSettings)


class OneLifeProjection(Projection, Generic[L]):
    def __init__(
        self,
        settings: L,
        basis: LifeBasis,
        policies: Policies,
        economy: Economy,
        stresses: Sequence[BasisShift],
    ) -> None:
        self.settings, self.basis = settings, basis
        self.curve, self.stresses = economy.curve, stresses
        self.prepare(policies, economy)

    @abstractmethod
    def prepare(self, policies: Policies, economy: Economy) -> None:
        """Build the tables for any chunk of these policies, and keep none of the policies."""

    @abstractmethod
    def workings(self, policy: Policies) -> Mapping[str, Floats]:
        """Return the rates by period of the one policy for which this was made."""


class OneLife(Product[L], DecrementsByPolicyYear):
    basis: LifeBasis
    line_of_business = LineOfBusiness.OTHER_LIFE
    projection_type: ClassVar[type[OneLifeProjection[Any]]]
    mortality_purpose: ClassVar[str] = "best estimate"

    def __init__(self, settings: L, sources: Sources) -> None:
        super().__init__(settings, sources)
        self.basis = LifeBasis(settings, sources, self.declared_columns())

    def declared_columns(self) -> Sequence[Column]:
        """Return the columns that the product has under any settings."""
        return self.columns

    def policy_columns(self) -> Sequence[Column]:
        return self.basis.columns

    def check_settings(self, policies: Policies) -> None:
        self.basis.profiles(policies)

    @property
    def options(self) -> Sequence[Option]:
        return (Option.SURRENDER,)

    def mortality_bases(self) -> Mapping[str, Mortality]:
        return self.basis.insured.bases(self.mortality_purpose)

    def projection(
        self, policies: Policies, economy: Economy, stresses: Sequence[BasisShift]
    ) -> OneLifeProjection[L]:
        return self.projection_type(self.settings, self.basis, policies, economy, stresses)

    def workings(self, policy: Policies, economy: Economy) -> Mapping[str, Floats]:
        return self.projection(policy, economy, [BASE]).workings(policy)
