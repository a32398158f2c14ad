"""What a catastrophe excess of loss pays in the scenarios of the standard formula (Art. 208)."""

from collections.abc import Iterator, Mapping

from ..basis.health_risks import HealthRisk
from ..basis.life_risks import LifeRisk
from ..products.treaties import ExcessOfLoss
from ..valuation.portfolio_valuation import PartKey
from .health import PartLosses, struck_together


def recoveries(
    cover: ExcessOfLoss, losses: Mapping[PartKey, PartLosses]
) -> dict[PartKey, dict[str, float]]:
    """Return what the cover pays for each part that it covers, by the key of the risk.

    `losses` are those of the whole company, after the proportional treaties. The limit is used
    only once, so that nothing counts twice. Parts share a payment by their losses.
    """
    paid = {
        key: dict.fromkeys(losses[key].gross, 0.0) for key in losses if key[0] in cover.portfolios
    }
    left = cover.limit
    for risk in dict.fromkeys(cover.scenarios):
        for hit in _scenarios(risk, losses):
            covered = {key: max(losses[key].gross[risk], 0.0) for key in hit if key in paid}
            total = sum(covered.values())
            if recovery := min(max(total - cover.priority, 0.0), left):
                left -= recovery
                for key, loss in covered.items():
                    paid[key][risk] = recovery * loss / total
    return paid


def _scenarios(risk: str, losses: Mapping[PartKey, PartLosses]) -> Iterator[list[PartKey]]:
    if risk == LifeRisk.CATASTROPHE.value:
        yield [key for key, each in losses.items() if not each.exposure]
        return
    health = [(key, each.exposure) for key, each in losses.items() if each.exposure]
    for places in struck_together(HealthRisk(risk), [exposure for _, exposure in health]):
        yield [health[place][0] for place in places]
