"""Sends each loss to its module, life or health, by its line of business."""

from collections.abc import Sequence
from typing import NamedTuple

from ..basis.life_risks import LifeRisk
from ..rules.rules import Rules
from .health import HealthModule, PartLosses, aggregate_health
from .life import LifeModule, aggregate_life


class Underwriting(NamedTuple):
    """The two modules, both gross or both net. Without health business, `health` is None."""

    life: LifeModule
    health: HealthModule | None

    @property
    def totals(self) -> dict[str, float]:
        """The modules' charges, by their keys in the basic SCR."""
        return {"life": self.life.total, "health": self.health.total if self.health else 0.0}


def underwriting(
    parts: Sequence[PartLosses], rules: Rules, nslt: float = 0.0
) -> tuple[Underwriting, Underwriting]:
    """Return the modules gross and net. `nslt` is the supplied sub-module of other health cover."""
    life, health = [p for p in parts if not p.exposure], [p for p in parts if p.exposure]
    gross_life, net_life = aggregate_life(
        {risk: sum(p.gross.get(risk.value, 0.0) for p in life) for risk in LifeRisk},
        {risk: sum(p.net.get(risk.value, 0.0) for p in life) for risk in LifeRisk},
        rules,
    )
    gross, net = aggregate_health(health, rules, nslt) if health or nslt else (None, None)
    return Underwriting(gross_life, gross), Underwriting(net_life, net)
