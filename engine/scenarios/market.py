"""The checked inputs of the scenarios."""

from collections.abc import Sequence
from dataclasses import dataclass

from lidstone.engine.scenarios.models.cir_estimation import History
from lidstone.engine.scenarios.paths import Demand, ScenarioSet
from lidstone.engine.scenarios.settings import ScenarioSettings
from lidstone.engine.scenarios.swaptions import Quotes


@dataclass(frozen=True, eq=False)
class Market:
    """`extent` is what the set will cover: the liabilities' demand, and what validation adds."""

    settings: ScenarioSettings
    extent: Demand
    quotes: Quotes | None = None
    history: History | None = None
    imported: ScenarioSet | None = None
    files: Sequence[str] = ()
