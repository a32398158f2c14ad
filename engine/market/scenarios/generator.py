"""Runs the ESG: a calibrated model and draws give scenarios, on the base or a shocked curve."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ...core.arrays import Floats
from ..curves.curve import USUAL_INFLATION, Curve
from .calibration import Calibration
from .draws import Draws, draw
from .esg import Esg
from .factors import simulated_factors
from .matching import with_matched_returns
from .models.lmm import Lmm
from .paths import Index, ScenarioSet
from .settings import USUAL_EQUITY_VOLATILITY, VARIANTS

EXPLODED_RATE = 0.5


@dataclass(frozen=True, eq=False)
class ScenarioGenerator:
    """A calibrated ESG. Every curve gets the same draws, so a stress has no noise of its own."""

    esg: Esg
    calibration: Calibration | None
    base_curve: Curve
    threads: int | None = None
    inflation: Curve = USUAL_INFLATION

    @cached_property
    def draws(self) -> Draws:
        settings = self.esg.settings
        assert self.calibration is not None
        assert settings.count is not None
        drivers = self.calibration.model.drivers + len(Index)
        shape = (self.esg.extent.years, drivers, settings.count)
        return draw(settings.draws, settings.seed, shape, for_matching=settings.match_returns)

    @cached_property
    def equity_volatilities(self) -> Floats:
        """The equity index's own volatility in each year."""
        given = self.esg.settings.equity_volatility
        fitted = self.calibration and self.calibration.equity_volatilities
        known = (fitted or [USUAL_EQUITY_VOLATILITY]) if given is None else [given]
        return np.take(known, np.arange(self.esg.extent.years), mode="clip")

    def unmatched(self, curve: Curve) -> ScenarioSet:
        if self.calibration is None:
            imported = self.esg.imported
            assert imported is not None
            return (
                imported
                if curve.digest == self.base_curve.digest
                else imported.rebased(self.base_curve, curve)
            )
        model, terms = self.calibration.model, self.esg.extent.terms
        curves = model.simulate(curve, self.draws, terms, self.threads)
        scenarios = ScenarioSet.rolled(curves, self._excess_growth(), self.draws.batch)
        factors = simulated_factors(self.esg.settings, self.draws, terms, self.inflation)
        return replace(scenarios, factors=factors)

    def finished(self, unmatched: ScenarioSet) -> ScenarioSet:
        """Return the scenarios after moment matching, if the settings ask for it."""
        matching = self.calibration is not None and self.esg.settings.match_returns
        return with_matched_returns(unmatched) if matching else unmatched

    def scenarios(self, curve: Curve) -> ScenarioSet:
        """Return the risk-neutral scenarios on this curve."""
        return self.finished(self.unmatched(curve))

    def _excess_growth(self) -> dict[Index, Floats]:
        """Return exp(σZ − σ²/2) for each index: its yearly growth over the bank account's."""
        settings = self.esg.settings
        independent = self.draws.normals[:, [0, -2, -1]]
        root = np.linalg.cholesky(settings.correlation.matrix())
        shocks = np.einsum("id,tds->its", root[1:], independent)
        volatilities = (self.equity_volatilities[:, None], np.array(settings.property_volatility))
        return {
            index: np.exp(volatility * shock - volatility**2 / 2)
            for index, volatility, shock in zip(Index, volatilities, shocks, strict=True)
        }

    def exploding_by_variant(self, scenarios: ScenarioSet) -> dict[str, float]:
        """Return the share of exploding paths in each variant of the LMM, on the same draws."""
        model = self.calibration and self.calibration.model
        if not isinstance(model, Lmm):
            return {}

        def rates(variant: str) -> Floats:
            if variant == model.variant:
                return scenarios.rates
            other = model.model_copy(update={"variant": variant})
            prices = other.simulate(self.base_curve, self.draws, 1, self.threads).state
            return 1 / prices[:, 0] - 1

        return {variant: exploding_share(rates(variant)) for variant in VARIANTS}


def exploding_share(rates: Floats) -> float:
    """Return the share of scenarios in which the one-year rate ever passes EXPLODED_RATE."""
    return float((rates.max(axis=0) > EXPLODED_RATE).mean())
