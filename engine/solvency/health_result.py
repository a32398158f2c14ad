"""What results.json keeps of the health module, in the detail of S.26.04 and S.27.01."""

from collections.abc import Iterator, Mapping, Sequence

from ..basis.health_risks import CATASTROPHES, Event, HealthRisk
from ..core.controls import Record
from ..rules.rules import Rules
from .health import HealthModule, struck_together
from .losses import Losses
from .provisions import Part, Provisions
from .records import StressOutcome


class CatastropheScenario(Record):
    """One accident in one country, or the pandemic. `persons` and `benefits` are totals by event.

    `loss` is before reinsurance, and `mitigation` is what recognised reinsurance takes of it. For
    the pandemic, each portfolio's `health_exposure` has the medical costs by country.
    """

    risk: str
    country: str | None
    building: str | None
    portfolios: list[str]
    persons: dict[str, float]
    benefits: dict[str, float]
    loss: float
    mitigation: float
    retained: float


class HealthResult(Record):
    """`stresses` and `articles` are by the key of the risk. The disability stress is that of
    income protection. `revision_shock` is a share of the annuities."""

    gross: HealthModule
    net: HealthModule
    stresses: dict[str, StressOutcome]
    catastrophes: list[CatastropheScenario]
    articles: dict[str, str]
    revision_shock: float


def health_result(provisions: Provisions, losses: Losses, rules: Rules) -> HealthResult | None:
    """Return the health module with its workings, or None if the close has none."""
    if not (losses.gross.health and losses.net.health):
        return None
    named = (*losses.health_outcomes, *(risk.value for risk in CATASTROPHES))
    parts = [part for part in provisions.parts if part.result.health_exposure]
    return HealthResult(
        gross=losses.gross.health,
        net=losses.net.health,
        stresses=dict(losses.health_outcomes),
        catastrophes=[each for risk in CATASTROPHES for each in _scenarios(risk, parts)],
        articles={
            k: rules.article("health", k) for k in (*named, "slt_correlation", "correlation")
        },
        revision_shock=rules.value("health", "revision"),
    )


def _scenarios(risk: HealthRisk, parts: Sequence[Part]) -> Iterator[CatastropheScenario]:
    exposures = [each for part in parts if (each := part.result.health_exposure)]
    is_pandemic, in_building = (
        risk is HealthRisk.PANDEMIC,
        risk is HealthRisk.ACCIDENT_CONCENTRATION,
    )
    events = [Event.PERMANENT_DISABILITY] if is_pandemic else list(Event)

    def totals(each: Sequence[Mapping[str, float]]) -> dict[str, float]:
        return {event.value: sum(one[event.value] for one in each) for event in events}

    for places in filter(None, struck_together(risk, exposures)):
        hit, results = [exposures[p] for p in places], [parts[p].result for p in places]
        retained = sum(each.health_losses[risk.value] for each in results)
        ceded = sum(c.losses[risk.value] for each in results if (c := each.reinsurance))
        persons = [each.persons for each in hit]
        if in_building:
            persons = [dict.fromkeys(each.persons, each.building_persons) for each in hit]
        yield CatastropheScenario(
            risk=risk.value,
            country=None if is_pandemic else hit[0].country,
            building=hit[0].building if in_building else None,
            portfolios=[parts[p].name for p in places],
            persons=totals(persons),
            benefits=totals([e.building_benefits if in_building else e.benefits for e in hit]),
            loss=retained + ceded,
            mitigation=ceded,
            retained=retained,
        )
