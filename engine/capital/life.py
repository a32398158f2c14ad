"""The life underwriting module (Art. 136 to 143): its stresses and their aggregation."""

from collections.abc import Iterable, Mapping
from enum import Enum

from lidstone.engine.assumptions.stress import Option, Stress
from lidstone.engine.capital.rules import Rules, correlated
from lidstone.engine.controls import Record


class LifeRisk(Enum):
    MORTALITY = "mortality"
    LONGEVITY = "longevity"
    DISABILITY = "disability"
    EXPENSE = "expense"
    REVISION = "revision"
    LAPSE_UP = "lapse_up"
    LAPSE_DOWN = "lapse_down"
    LAPSE_MASS = "lapse_mass"
    CATASTROPHE = "catastrophe"


LAPSE_RISKS = (LifeRisk.LAPSE_UP, LifeRisk.LAPSE_DOWN, LifeRisk.LAPSE_MASS)


class LifeModule(Record):
    """Charges are positive. `lapse` is that of the three before it which is worst net."""

    mortality: float
    longevity: float
    disability: float
    expense: float
    revision: float
    lapse_up: float
    lapse_down: float
    lapse_mass: float
    lapse: float
    catastrophe: float
    diversification: float
    total: float


def stress_for(risk: LifeRisk, rules: Rules, options: Iterable[Option] = ()) -> Stress:
    """The stress of a risk that changes the basis. `options` are those that a lapse stress hits."""
    shock = rules.value("life", risk.value)
    match risk:
        case LifeRisk.MORTALITY:
            return Stress(mortality_factor=1 + shock)
        case LifeRisk.LONGEVITY:
            return Stress(mortality_factor=1 - shock)
        case LifeRisk.DISABILITY:
            return Stress(
                first_year_inception_factor=1 + shock["first_year"],
                inception_factor=1 + shock["later"],
                recovery_factor=1 - shock["recovery"],
            )
        case LifeRisk.CATASTROPHE:
            return Stress(first_year_extra_mortality=shock)
        case LifeRisk.EXPENSE:
            return Stress(expense_factor=1 + shock["level"], extra_inflation=shock["inflation"])
        case LifeRisk.REVISION:
            return Stress(revision_factor=1 + shock)
        case LifeRisk.LAPSE_UP:
            return Stress(options=frozenset(options), take_up_factor=1 + shock)
        case LifeRisk.LAPSE_DOWN:
            return Stress(
                options=frozenset(options),
                take_up_factor=1 - shock["relative"],
                largest_take_up_fall=shock["at_most"],
            )
    raise ValueError(f"{risk} changes no basis")


def mass_lapse_share(rules: Rules, *, group_pension_fund: bool) -> float:
    shares = rules.value("life", LifeRisk.LAPSE_MASS.value)
    return float(shares["group_pension_fund" if group_pension_fund else "general"])


def aggregate_life(
    gross: Mapping[LifeRisk, float], net: Mapping[LifeRisk, float], rules: Rules
) -> tuple[LifeModule, LifeModule]:
    """From the company's losses; a gain is no charge. The lapse stress that is worst net binds."""
    binding = max(LAPSE_RISKS, key=lambda risk: (max(net[risk], 0), gross[risk]))

    def module(losses: Mapping[LifeRisk, float]) -> LifeModule:
        charges = {risk.value: max(losses[risk], 0.0) for risk in LifeRisk}
        charges["lapse"] = charges[binding.value]
        correlation = rules.value("life", "correlation")
        total = correlated(charges, correlation)
        return LifeModule(
            **charges, diversification=total - sum(charges[n] for n in correlation), total=total
        )

    return module(gross), module(net)
