"""What the capital calculation knows of the company."""

from collections.abc import Mapping
from dataclasses import dataclass

from ..assets.market_risks import MarketRisk
from ..assets.positions import Positions
from ..valuation.capital_settings import CapitalSettings
from ..valuation.close import Close
from ..valuation.stress import StressKey
from ..valuation.unit import FutureLosses
from .losses import Losses
from .provisions import Provisions


@dataclass(frozen=True, eq=False)
class Company:
    """A close that has [capital] and assets, with the first two stages of its results."""

    close: Close
    settings: CapitalSettings
    assets: Positions
    provisions: Provisions
    losses: Losses
    future: Mapping[str, FutureLosses]

    def market_losses(self) -> tuple[dict[StressKey, float], dict[StressKey, float]]:
        """Return the gross and the net loss in each market stress."""
        risks = {risk.value: risk for risk in MarketRisk}
        outcomes = {
            (risks[each.risk], each.part): each
            for each in self.losses.outcomes.values()
            if each.risk in risks
        }
        return (
            {key: each.gross_loss for key, each in outcomes.items()},
            {key: each.net_loss for key, each in outcomes.items()},
        )
