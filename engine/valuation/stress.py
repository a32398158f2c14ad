"""A stress, and those of the standard formula."""

from dataclasses import dataclass, replace
from enum import Enum

from ..assets.market_risks import MarketExposure, MarketRisk
from ..basis.health_risks import MEDICAL_RISKS, SLT_RISKS, HealthRisk, health_shift
from ..basis.life_risks import LifeRisk, Picks, shift_for
from ..basis.shift import BASE, BasisShift
from ..market.market import NO_SHIFT, MarketShift
from ..rules.rules import Rules


class DefaultRisk(Enum):
    """The default of counterparties, as a loss that a fund can respond to (Art. 206(2))."""

    TYPE_1 = "default_type_1"
    TYPE_2 = "default_type_2"


ScrRisk = LifeRisk | HealthRisk | MarketRisk | DefaultRisk
StressKey = tuple[ScrRisk, str]


@dataclass(frozen=True, eq=False)
class Stress:
    """A shift of the market, a shift of the basis, and the policies that it picks.

    It is known by its `risk` and its `part`, such as an equity group or a currency.
    """

    risk: ScrRisk
    part: str = ""
    market: MarketShift = NO_SHIFT
    basis: BasisShift = BASE
    picks: Picks = Picks.ALL

    @property
    def key(self) -> StressKey:
        return self.risk, self.part

    @property
    def name(self) -> str:
        """Its key in results.json."""
        return f"{self.risk.value}_{self.part}" if self.part else self.risk.value


def life_stresses(rules: Rules) -> list[Stress]:
    return [Stress(r, basis=shift_for(r, rules), picks=r.declared.picks) for r in LifeRisk]


def health_stresses(rules: Rules) -> list[Stress]:
    """Return those of the SLT health module. Only supplied figures follow the medical ones."""
    shared = [Stress(r, basis=health_shift(r, rules), picks=r.declared.picks) for r in SLT_RISKS]
    return [*shared, *map(Stress, MEDICAL_RISKS)]


def market_stresses(exposure: MarketExposure) -> list[Stress]:
    return [
        Stress(
            risk,
            part,
            replace(shift, supplied_as=f"value_{risk.value}") if risk.may_be_supplied else shift,
        )
        for risk in MarketRisk
        for part, shift in risk.shifts(exposure).items()
    ]
