"""The health underwriting module (Art. 144 and 151 to 163): the aggregation of its losses."""

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from ..basis.health_risks import CATASTROPHES, MEDICAL_RISKS, SLT_RISKS, HealthRisk
from ..core.controls import Record
from ..rules.rules import RiskModule, Rules, correlated
from ..valuation.records import HealthExposure
from .life import LAPSE_RISKS


class SltModule(RiskModule):
    """Health similar to life. `disability` is `income_protection` plus `medical`, which is the
    larger of the two before it. `lapse` is that of the three before it which is worst net."""

    mortality: float
    longevity: float
    income_protection: float
    medical_up: float
    medical_down: float
    medical: float
    disability: float
    expense: float
    revision: float
    lapse_up: float
    lapse_down: float
    lapse_mass: float
    lapse: float
    diversification: float
    total: float


class HealthModule(Record):
    """`catastrophe` is made of the three charges before it. `nslt` is supplied."""

    slt: SltModule
    mass_accident: float
    accident_concentration: float
    pandemic: float
    catastrophe: float
    nslt: float
    diversification: float
    total: float


class PartLosses(NamedTuple):
    """The losses of a portfolio in one line of business, by the key of the risk.

    Health business has an `exposure`, and no other business does.
    """

    gross: Mapping[str, float]
    net: Mapping[str, float]
    exposure: HealthExposure | None = None


def struck_together(risk: HealthRisk, exposures: Sequence[HealthExposure]) -> list[list[int]]:
    """Return the scenarios of a catastrophe, each as the positions of the exposures that it hits.

    An accident happens in each country, and there in the building with the most insured.
    """
    if risk is HealthRisk.PANDEMIC:
        return [list(range(len(exposures)))]
    countries: dict[str | None, list[int]] = {}
    for place, each in enumerate(exposures):
        if risk is HealthRisk.MASS_ACCIDENT or each.building:
            countries.setdefault(each.country, []).append(place)
    if risk is HealthRisk.MASS_ACCIDENT:
        return list(countries.values())

    def in_largest_building(places: list[int]) -> list[int]:
        buildings = [
            [p for p in places if exposures[p].building == exposures[q].building] for q in places
        ]
        return max(buildings, key=lambda own: sum(exposures[p].building_persons for p in own))

    return [in_largest_building(places) for places in countries.values()]


def aggregate_health(
    parts: Sequence[PartLosses], rules: Rules, nslt: float = 0.0
) -> tuple[HealthModule, HealthModule]:
    """Return the module gross and net, from the losses of health business. A gain is no charge."""
    exposures = [part.exposure for part in parts if part.exposure]
    scenarios = {risk.value: struck_together(risk, exposures) for risk in CATASTROPHES}
    sides = [part.gross for part in parts], [part.net for part in parts]
    keys = [risk.value for risk in (*SLT_RISKS, *MEDICAL_RISKS)]
    gross, net = ({key: sum(each.get(key, 0.0) for each in side) for key in keys} for side in sides)
    lapse = max((risk.value for risk in LAPSE_RISKS), key=lambda k: (max(net[k], 0), gross[k]))

    def module(losses: Mapping[str, float], side: list[Mapping[str, float]]) -> HealthModule:
        catastrophes = {
            key: math.hypot(*(sum(side[p].get(key, 0.0) for p in hit) for hit in each))
            for key, each in scenarios.items()
        }
        slt, catastrophe = _slt(losses, lapse, rules), math.hypot(*catastrophes.values())
        charges = {"nslt": nslt, "slt": slt.total, "catastrophe": catastrophe}
        total = correlated(charges, rules.value("health", "correlation"))
        return HealthModule(
            slt=slt,
            **catastrophes,
            catastrophe=catastrophe,
            nslt=nslt,
            diversification=total - sum(charges.values()),
            total=total,
        )

    return module(gross, sides[0]), module(net, sides[1])


def _slt(losses: Mapping[str, float], lapse: str, rules: Rules) -> SltModule:
    charges = {key: max(loss, 0.0) for key, loss in losses.items()}
    charges["lapse"], charges["income_protection"] = charges[lapse], charges["disability"]
    charges["medical"] = max(charges[risk.value] for risk in MEDICAL_RISKS)
    charges["disability"] += charges["medical"]
    correlation = rules.value("health", "slt_correlation")
    total = correlated(charges, correlation)
    alone = sum(charges[key] for key in correlation)
    return SltModule(**charges, diversification=total - alone, total=total)
