"""The checked inputs of the scenarios."""

from collections.abc import Sequence
from dataclasses import dataclass

from .models.cir_estimation import History
from .paths import ScenarioRequirements, ScenarioSet
from .settings import ScenarioSettings
from .swaptions import Quotes


@dataclass(frozen=True, eq=False)
class Esg:
    """`extent` is what the set will cover: the liabilities' demand, and what validation adds."""

    settings: ScenarioSettings
    extent: ScenarioRequirements
    quotes: Quotes | None = None
    history: History | None = None
    imported: ScenarioSet | None = None
    files: Sequence[str] = ()
