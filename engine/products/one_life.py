"""What the products share that follow one insured life from an age at entry."""

from collections.abc import Mapping, Sequence
from typing import ClassVar, TypeVar

from ..basis.mortality import Mortality, MortalitySpec
from ..basis.shift import Option
from ..core.faults import SettingError
from ..core.schema import FactorSchedule, Unit, setting
from .protocol import PortfolioSettings, Product
from .sources import Sources


class OneLifeSettings(PortfolioSettings):
    mortality: MortalitySpec = setting("Mortality of the insured")
    mortality_factor: FactorSchedule = setting(
        "Realistic deaths over the table's, by policy year", Unit.RATE, default=[1.0]
    )
    commission: FactorSchedule = setting(
        "Share of the premium, by policy year", Unit.RATE, default=[0.0]
    )


L = TypeVar("L", bound=OneLifeSettings)


class OneLife(Product[L]):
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
