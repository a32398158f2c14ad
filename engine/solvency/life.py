"""The life underwriting module (Art. 136 to 143): its stresses and their aggregation."""

from collections.abc import Mapping

from ..basis.life_risks import LifeRisk
from ..rules.rules import RiskModule, Rules, correlated

LAPSE_RISKS = [risk for risk in LifeRisk if risk.charge == "lapse"]


class LifeModule(RiskModule):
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
