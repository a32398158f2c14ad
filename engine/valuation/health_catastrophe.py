"""Each health policy's benefits on an event, and its loss in a catastrophe (Art. 160 to 163)."""

import numpy as np
import pandas as pd

from ..basis.health_risks import Event, HealthRisk
from ..core.arrays import Floats
from ..core.controls import Finding
from ..products.health_settings import CatastropheSettings, MayBeHealth
from ..products.protocol import PolicyValues
from ..rules.rules import Rules
from .records import HealthExposure
from .valuer import Valuer


def catastrophe_settings(settings: object) -> CatastropheSettings:
    """Return those of a portfolio. Another package's product may have none."""
    return settings.catastrophe if isinstance(settings, MayBeHealth) else CatastropheSettings()


def catastrophe_columns(valuer: Valuer, values: PolicyValues, rules: Rules) -> dict[str, Floats]:
    """Return the benefits and the losses by row, before reinsurance.

    An amount that is given for the whole portfolio is shared among the rows by their persons.
    """
    given, rows = catastrophe_settings(valuer.product.settings), valuer.policies
    persons = np.asarray(rows.columns.get("count", np.zeros(len(rows))), float)
    shares = persons / persons.sum() if persons.any() else np.full(len(rows), 1 / len(rows))
    if given.persons:
        persons = given.persons * shares
    found = valuer.product.event_benefits(rows, values, valuer.economy)
    benefits = {event: found.get(event, 0 * shares) for event in Event}
    benefits |= {Event(key): total * shares for key, total in given.benefits if total is not None}
    columns = {f"benefit_{event.value}": each for event, each in benefits.items()}
    columns |= {f"persons_{event.value}": persons * (each > 0) for event, each in benefits.items()}

    hit, pandemic = rules.value("health", "events"), rules.value("health", "pandemic")
    in_building = _in_building(given, {key: each.sum() for key, each in columns.items()})
    concentration = sum(
        hit[event.value]
        * in_building.get(event.value, 0.0)
        * (each / each.sum() if each.any() else shares)
        for event, each in benefits.items()
    )
    medical = 0.0
    if costs := given.pandemic:
        mean = sum(share * getattr(costs, care) for care, share in pandemic["care"].items())
        medical = pandemic["with_symptoms"] * costs.persons * mean
    losses = {
        HealthRisk.MASS_ACCIDENT: _accident_ratio(given, rules)
        * sum(hit[event.value] * each for event, each in benefits.items()),
        HealthRisk.ACCIDENT_CONCENTRATION: concentration,
        HealthRisk.PANDEMIC: pandemic["income_protection"] * benefits[Event.PERMANENT_DISABILITY]
        + medical * shares,
    }
    return columns | {f"loss_{risk.value}": np.asarray(each) for risk, each in losses.items()}


def _accident_ratio(given: CatastropheSettings, rules: Rules) -> float:
    ratios = rules.value("health", "mass_accident")
    return float(ratios.get(given.country, 0.0) if given.country else max(ratios.values()))


def _in_building(given: CatastropheSettings, totals: dict[str, float]) -> dict[str, float]:
    """Return the benefits of all who work in the building, by event."""
    if (building := given.building) is None:
        return {}
    return {
        event: building.persons * totals[f"benefit_{event}"] / (totals[f"persons_{event}"] or 1)
        if stated is None
        else stated
        for event, stated in building.benefits
    }


def health_exposure(settings: object, table: pd.DataFrame, rules: Rules) -> HealthExposure:
    """Return the totals of a table that has the catastrophe columns."""
    given, events = catastrophe_settings(settings), [event.value for event in Event]
    names = [f"{kind}_{event}" for kind in ("benefit", "persons") for event in events]
    totals = {name: float(table[name].sum()) for name in names}
    return HealthExposure(
        country=given.country,
        accident_ratio=_accident_ratio(given, rules),
        persons={event: totals[f"persons_{event}"] for event in events},
        benefits={event: totals[f"benefit_{event}"] for event in events},
        building=given.building.name if given.building else None,
        building_persons=given.building.persons if given.building else 0,
        building_benefits=_in_building(given, totals),
        pandemic_costs=given.pandemic.model_dump() if given.pandemic else {},
    )


def exposure_finding(exposure: HealthExposure) -> Finding | None:
    """Return a finding if the catastrophe charges rest on something that was not given."""
    if exposure.country is not None:
        return None
    if not any(exposure.benefits.values()):
        return Finding(
            subject="no health catastrophe risk",
            text="No benefit on an accident is known. If it has some, give catastrophe.benefits. "
            "Give catastrophe.country in either case.",
        )
    return Finding(
        subject="no country for mass accident risk",
        text="catastrophe.country is not given, so the highest ratio of Annex XVI applies, "
        f"{exposure.accident_ratio:.2%}. That is likely to overstate the charge.",
    )
