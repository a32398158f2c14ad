"""The scenarios as a group of policies meets them: at its anniversaries, with its crediting."""

from dataclasses import dataclass

import numpy as np

from ...basis.shift import BasisShift
from ...core.arrays import Floats
from ...core.kernels.triangles import mean_weights, padded
from ...market.scenarios.paths import ScenarioSet, accumulated
from ..anniversaries import at_step_times
from .settings import UniversalLifeSettings


@dataclass(frozen=True, eq=False)
class GroupPaths:
    """[time, scenario], today and at the end of each step. `extra` holds dynamic lapses."""

    weights: Floats
    deflator: Floats
    growth: Floats
    extra: Floats | None


class Crediting:
    def __init__(self, settings: UniversalLifeSettings, scenarios: ScenarioSet, years: int) -> None:
        self._rule = rule = settings.dynamic_lapse
        self.weights = mean_weights(scenarios.count)
        self._earned = padded(scenarios.rates[:years]) - settings.investment_margin
        self._market = padded(rule.market_rates(scenarios, years)) if rule else self._earned
        self._yearly_deflator = padded(scenarios.deflator[: years + 1])
        self._deflators: dict[int, Floats] = {}  # a cached function cannot be sent to a worker

    def _deflator(self, phase: int) -> Floats:
        if phase not in self._deflators:
            self._deflators[phase] = at_step_times(self._yearly_deflator, phase)
        return self._deflators[phase]

    def credited(self, guaranteed: float, steps: int) -> Floats:
        return np.maximum(self._earned[:steps], guaranteed)

    def paths(
        self, guaranteed: float, phase: int, stresses: list[BasisShift], steps: int
    ) -> list[GroupPaths]:
        """Return the paths for each stress. Only their dynamic lapses differ."""
        credited, rule = self.credited(guaranteed, steps), self._rule
        growth = at_step_times(accumulated(1 + credited), phase)
        deflator, market = self._deflator(phase)[: steps + 1], self._market[:steps]
        return [
            GroupPaths(
                self.weights, deflator, growth, rule.shares(market, credited, s) if rule else None
            )
            for s in stresses
        ]
