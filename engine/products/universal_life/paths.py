"""The scenarios as a group of policies meets them: at its anniversaries, with its crediting."""

from dataclasses import dataclass

import numpy as np

from ...basis.shift import BasisShift
from ...core.arrays import Floats
from ...core.kernels.compile import kernel
from ...core.kernels.lanes import WIDTH, load, maximum, minimum, store
from ...core.kernels.triangles import mean_weights, padded
from ...market.scenarios.paths import ScenarioSet
from ..anniversaries import at_step_times
from ..dynamic_lapse import shocked_share, take_up_shock
from .settings import UniversalLifeSettings

_NEARLY_ZERO = 1e-9  # so that a power is defined. Every guarantee lies far above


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
        # By phase. A cached function cannot be sent to a worker.
        self._broken_years: dict[int, tuple[Floats, Floats]] = {}

    def _broken_year(self, phase: int) -> tuple[Floats, Floats]:
        """Return the deflator at the step times, and what takes a year's earnings back to them."""
        if phase not in self._broken_years:
            back = np.maximum(1 + self._earned, _NEARLY_ZERO) ** (-phase / 12)
            self._broken_years[phase] = at_step_times(self._yearly_deflator, phase), back
        return self._broken_years[phase]

    def credited(self, guaranteed: float, steps: int) -> Floats:
        return np.maximum(self._earned[:steps], guaranteed)

    def paths(self, guaranteed: float, phase: int, stress: BasisShift, steps: int) -> GroupPaths:
        """Return the paths under a stress, which can change only their dynamic lapses."""
        (deflator, back), rule = self._broken_year(phase), self._rule
        growth, extra = np.empty((steps + 1, len(self.weights))), None
        floor = guaranteed, (1 + guaranteed) ** (-phase / 12)
        _grow(self._earned, back, *floor, np.ones(len(self.weights)), growth)
        if rule:
            extra, shock = np.empty(growth[1:].shape), take_up_shock(stress)
            terms = rule.threshold, rule.slope, rule.cap, *shock
            _lapse(self._market, self._earned, guaranteed, terms, extra)
        return GroupPaths(self.weights, deflator[: steps + 1], growth, extra)


@kernel
def _grow(
    earned: Floats, back: Floats, guaranteed: float, most_back: float, whole: Floats, growth: Floats
) -> None:
    """Fill in the growth of 1 until each step time. `whole` is that over whole years so far."""
    for b in range(len(whole) // WIDTH):
        store(growth, b, load(whole, b))
    for t in range(len(growth) - 1):
        for b in range(len(whole) // WIDTH):
            grown = load(whole, b) * (1 + maximum(load(earned[t], b), guaranteed))
            store(whole, b, grown)
            store(growth[t + 1], b, grown * minimum(load(back[t], b), most_back))


@kernel
def _lapse(
    market: Floats, earned: Floats, guaranteed: float, terms: tuple[float, ...], extra: Floats
) -> None:
    for row in range(extra.size // WIDTH):
        credited = maximum(load(earned, row), guaranteed)
        store(extra, row, shocked_share(load(market, row) - credited, *terms))
