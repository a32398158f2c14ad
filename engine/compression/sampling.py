"""A portfolio's sample: of a given share, or as large as a given precision needs."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pyarrow.compute as pc

from ..core.arrays import Floats, Ints
from ..core.controls import Finding
from ..core.faults import SettingError
from ..products.methods import SampleSettings
from . import designs
from .estimator import Estimator, Sample
from .frame import Frame, Groups
from .selection import Selection

_PILOT_ROWS, _FEWEST_BY_CHANCE = 1_000, 5
# The pilot is valued on the forward curve, and its error is itself an estimate.
_AIM, _LEAST_GROWTH = 0.9, 1.1
# Cochran's rule for the normal approximation, n > 25·G².
_MOST_SKEWNESS = 0.2


@dataclass(frozen=True, eq=False)
class Plan:
    """A sampling design for one portfolio: all that stays the same from one draw to the next."""

    frame: Frame
    settings: SampleSettings

    @cached_property
    def strata(self) -> Groups:
        return self.frame.groups(self.settings.strata)

    @cached_property
    def members(self) -> list[Ints]:
        if self.settings.design != "systematic":
            return self.strata.members()
        by_id = pc.sort_indices(self.frame.policies.ids).to_numpy().astype(np.int64)
        return [by_id[rows] for rows in Groups([], self.strata.of[by_id]).members()]

    @cached_property
    def chance(self) -> Floats:
        return designs.probabilities(self.frame, self.members, self.settings)

    @cached_property
    def auxiliaries(self) -> dict[str, Floats]:
        """Return the auxiliary variables. A design of fixed size knows the number of rows."""
        settings, rows = self.settings, {"rows": np.ones(len(self.frame))}
        if settings.estimator == "pi":
            return rows if settings.design in designs.FIXED_SIZE else {}
        return rows | self.frame.known(settings.auxiliaries)

    @cached_property
    def estimator(self) -> Estimator:
        return Estimator.on(list(self.auxiliaries.values()), self.strata.of)

    def draw(self, seed: int) -> Ints:
        uniform = self.frame.chances(seed)
        return designs.draw(self.settings.design, self.members, self.chance, uniform)

    def weigh(self, positions: Ints) -> Sample:
        return self.estimator.weigh(positions, self.chance[positions])

    def changed(self, **settings: object) -> "Plan":
        return replace(self, settings=self.settings.model_copy(update=settings))

    def with_share(self, share: float) -> "Plan":
        return self.changed(share=min(share, 1.0))

    def skewness(self) -> float:
        """Return the skewness of the π estimate of total size: G/√n for n rows of equal π."""
        expanded = self.frame.size() / self.chance
        squares = self.chance * (1 - self.chance) * expanded**2
        return float((squares * expanded).sum() / squares.sum() ** 1.5) if squares.any() else 0.0


def planned(frame: Frame, value: Callable[[Selection], Floats]) -> Plan:
    """Return the sampling plan. `value` gives best estimates, only to reach a precision."""
    plan = Plan(frame, frame.product.settings.sample)
    if (precision := plan.settings.precision) is None:
        return plan
    plan = plan.with_share(_PILOT_ROWS / len(frame))
    while True:
        selection = select_sample(plan)
        values = value(selection)
        (terms,) = selection.terms(values[None], None)
        allowed = (_AIM * precision * values.sum()) ** 2
        if (terms**2).sum() <= allowed:
            return plan
        plan = _enlarged(plan, selection.sample, terms, allowed)


def _enlarged(plan: Plan, pilot: Sample, terms: Floats, allowed: float) -> Plan:
    """Return the plan with the smallest share whose predicted variance is at most `allowed`."""
    by_chance = pilot.chance < 1
    squares = (terms**2 * pilot.chance)[by_chance] / (1 - pilot.chance[by_chance])
    low, high = plan.settings.share * _LEAST_GROWTH, 1.0
    while high > 1.01 * low:
        share = float(np.sqrt(low * high))
        chance = designs.probabilities(plan.frame, plan.members, plan.with_share(share).settings)
        variance = (squares * (1 / chance[pilot.positions[by_chance]] - 1)).sum()
        low, high = (low, share) if variance <= allowed else (share, high)
    return plan.with_share(high)


def select_sample(plan: Plan) -> Selection:
    sample = plan.weigh(plan.draw(plan.settings.seed))
    drawn = sample.by_stratum((sample.chance < 1).astype(float))
    left = np.bincount(plan.strata.of) - sample.by_stratum(np.ones(len(sample.positions)))
    for stratum in np.flatnonzero((drawn < _FEWEST_BY_CHANCE) & (left > 0)):
        raise SettingError(
            "sample.minimum",
            f"stratum '{plan.strata.names[stratum]}' has {drawn[stratum]:g} rows drawn by chance, "
            f"too few to estimate the {left[stratum]:,g} left out; raise the minimum or the share",
        )
    findings = list(_findings(plan, sample))
    return Selection(sample.positions, sample.weights, sample, plan.strata.names, findings)


def _findings(plan: Plan, sample: Sample) -> Iterator[Finding]:
    if plan.skewness() > _MOST_SKEWNESS:
        yield Finding(
            subject="the sampling error may be understated",
            text="The sample is small for sizes as skewed as these, so a 95% interval may miss "
            "twice as often as it should. Draw more rows, or draw them in proportion to size.",
        )
    names = np.array(list(plan.auxiliaries))
    missed = [
        f"{', '.join(names[~kept])} in stratum '{stratum}'"
        for stratum, kept in zip(plan.strata.names, sample.kept, strict=True)
        if not kept.all()
    ]
    if missed:
        listed = "; ".join(missed if len(missed) <= 5 else [*missed[:5], "and more"])
        yield Finding(
            subject="auxiliaries left out",
            text=f"Too few sampled rows carry these, so their totals are not reproduced: "
            f"{listed}. The errors allow for it.",
        )
