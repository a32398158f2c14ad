"""The equity fund and the bond fund: what they hold today, and how they grow."""

import numpy as np

from ...assets.columns import positions_from
from ...assets.credit import EQUITY_TYPES, ISSUER_KINDS, QUALITIES
from ...assets.positions import AssetClass, Positions
from ...core.arrays import Floats
from ...core.kernels.lanes import WIDTH
from ...core.kernels.triangles import mean_weights, padded
from ...market.curves.curve import Curve
from ...market.scenarios.paths import Index, ScenarioSet
from ..anniversaries import at_step_times, step_times
from .kernel import FundReturns
from .settings import LookThrough, UnitLinkedSettings


def holdings(settings: UnitLinkedSettings, equity: float = 1.0, bonds: float = 1.0) -> Positions:
    """Return the look-through: the equity fund by currency, then the bond fund, at these values."""
    seen = settings.look_through or LookThrough(equity_type="type_1", issuer_kind="eea_government")
    shares = {"": 1 - sum(seen.currencies.values()), **seen.currencies}
    size, bond = len(shares) + 1, np.append(np.zeros(len(shares)), 1.0)
    return positions_from(
        {
            "asset_id": np.full(size, ""),
            "class": np.where(bond, AssetClass.BOND, AssetClass.EQUITY),
            "market_value": np.append(equity * np.array([*shares.values()]), bonds),
            "nominal": bond * (bonds or 1),  # at par, so that its modified duration is its term
            "coupon": np.zeros(size),
            "maturity_years": bond * settings.bond_fund_years,
            "currency": np.array([*shares, ""]),
            "issuer_kind": np.full(size, ISSUER_KINDS.index(seen.issuer_kind)),
            "credit_quality": np.full(size, QUALITIES.index(seen.credit_quality)),
            "equity_type": np.full(size, EQUITY_TYPES.index(seen.equity_type)),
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
        self._markets: dict[int, FundReturns] = {}  # a cached function cannot be sent to a worker

    def market(self, phase: int) -> FundReturns:
        if phase not in self._markets:
            self._markets[phase] = self._market(phase)
        return self._markets[phase]

    def _market(self, phase: int) -> FundReturns:
        if self._scenarios is None:
            today = self._curve.discount(step_times(phase, self._steps - 1))
            still = np.ones((self._steps, WIDTH))
            return FundReturns(phase, np.ones(WIDTH), today[:, None] * still, still, still)

        def by_step(yearly: Floats) -> Floats:
            """Return growth by step. A broken step ends before the year's excess return comes."""
            return padded(np.pad(yearly, ((1, 0) if phase else (0, 1), (0, 0)), constant_values=1))

        deflator = at_step_times(self._scenarios.deflator[: self._steps], phase)
        weights = mean_weights(self._scenarios.count)
        return FundReturns(
            phase, weights, padded(deflator), by_step(self._equity), by_step(self._bonds)
        )
