"""The equity fund and the bond fund: what they hold today, and how they grow."""

from functools import cache

import numpy as np

from lidstone.engine.arrays import Floats
from lidstone.engine.assets.positions import AssetClass, Positions
from lidstone.engine.curves.curve import Curve
from lidstone.engine.kernels.lanes import WIDTH
from lidstone.engine.kernels.triangles import mean_weights, padded
from lidstone.engine.products.anniversaries import at_step_times
from lidstone.engine.products.unit_linked.kernel import Market
from lidstone.engine.products.unit_linked.settings import UnitLinkedSettings
from lidstone.engine.scenarios.paths import Index, ScenarioSet


def holdings(settings: UnitLinkedSettings) -> Positions:
    """A unit of each fund, for a market shock to move."""
    return Positions(
        {
            "class": np.array([AssetClass.EQUITY, AssetClass.BOND]),
            "market_value": np.ones(2),
            "nominal": np.array([0.0, 1.0]),
            "coupon": np.zeros(2),
            "maturity_years": np.array([0.0, settings.bond_fund_years]),
        }
    )


class Funds:
    """Without scenarios, every lane gets their exact means: a deflated fund stays as it is."""

    def __init__(
        self, curve: Curve, scenarios: ScenarioSet | None, bond_years: int, steps: int
    ) -> None:
        self._curve, self._scenarios, self._steps = curve, scenarios, steps
        if scenarios:
            deflator = scenarios.deflator[:steps]
            discount, equity = deflator[1:] / deflator[:-1], scenarios.indices[Index.EQUITY][:steps]
            sold = [scenarios.zero_price(t, bond_years - 1) for t in range(1, steps)]
            bought = [scenarios.zero_price(t, bond_years) for t in range(steps - 1)]
            self._equity = discount * equity[1:] / equity[:-1]
            self._bonds = discount * np.divide(sold, bought).reshape(discount.shape)
        self.market = cache(self._market)

    def _market(self, phase: int) -> Market:
        if self._scenarios is None:
            today = self._curve.discount(np.maximum(np.arange(self._steps) - phase / 12, 0))
            still = np.ones((self._steps, WIDTH))
            return Market(phase, np.ones(WIDTH), today[:, None] * still, still, still)

        def by_step(yearly: Floats) -> Floats:
            """A year's excess return arrives at its end, which a broken step does not reach."""
            return padded(np.pad(yearly, ((1, 0) if phase else (0, 1), (0, 0)), constant_values=1))

        deflator = at_step_times(self._scenarios.deflator[: self._steps], phase)
        weights = mean_weights(self._scenarios.count)
        return Market(phase, weights, padded(deflator), by_step(self._equity), by_step(self._bonds))
