"""The equity fund and the bond fund: what they hold today, and how they grow."""

from collections.abc import Mapping

import numpy as np

from ...assets.bond_factors import factors_followed
from ...assets.columns import positions_from
from ...assets.credit import EQUITY_TYPES, ISSUER_KINDS, QUALITIES
from ...assets.look_through import scaled_to
from ...assets.positions import ASSET_ID, AssetClass, Positions
from ...core.arrays import Floats
from ...core.kernels.lanes import WIDTH
from ...core.kernels.triangles import mean_weights, padded
from ...market.curves.curve import Curve
from ...market.scenarios.paths import Index, ScenarioSet
from ..anniversaries import at_step_times, step_times
from ..sources import Sources
from .kernel import FundReturns
from .settings import LookThrough, UnitLinkedSettings


def fund_holdings(settings: UnitLinkedSettings, sources: Sources) -> tuple[Positions, Positions]:
    """Return what a unit of the equity fund holds, and what one of the bond fund does."""
    seen = settings.look_through or LookThrough(equity_type="type_1", issuer_kind="eea_government")
    shares = {"": 1 - sum(seen.currencies.values()), **seen.currencies}
    equity = {
        "class": AssetClass.EQUITY,
        "market_value": list(shares.values()),
        "currency": list(shares),
        "equity_type": EQUITY_TYPES.index(seen.equity_type or "type_1"),
    }
    bond = {
        "class": AssetClass.BOND,
        "market_value": 1.0,
        "nominal": 1.0,  # at par, so that its modified duration is its term
        "coupon": 0.0,
        "maturity_years": settings.bond_fund_years,
        "issuer_kind": ISSUER_KINDS.index(seen.issuer_kind or "corporate"),
        "credit_quality": QUALITIES.index(seen.credit_quality),
    }

    def unit_of(name: str, file: str | None, described: Mapping[str, object]) -> Positions:
        held = sources.holdings(file) if file else positions_from(described)
        # With ids that no loss of the company's own assets can name.
        return scaled_to(held, 1.0).with_columns(**{ASSET_ID: f"<{name}> " + held[ASSET_ID]})

    return unit_of("equity fund", seen.equity_fund, equity), unit_of(
        "bond fund", seen.bond_fund, bond
    )


class Funds:
    """Without scenarios, every lane gets their exact means: a deflated fund stays as it is."""

    def __init__(
        self,
        curve: Curve,
        scenarios: ScenarioSet | None,
        bonds: Positions,
        bond_years: int,
        steps: int,
    ) -> None:
        self._curve, self._scenarios, self._steps = curve, scenarios, steps
        if scenarios:
            deflator = scenarios.deflator[:steps]
            discount, equity = deflator[1:] / deflator[:-1], scenarios.indices[Index.EQUITY][:steps]
            self._equity = discount * equity[1:] / equity[:-1]
            followed, place = factors_followed(bonds, scenarios.factors)
            values = np.bincount(place, bonds.market_value, len(followed))
            growth = [scenarios.bond_fund_growth(bond_years, steps - 1, each) for each in followed]
            self._bonds = np.einsum("f,fts->ts", values / values.sum(), growth)
        self._markets: dict[int, FundReturns] = {}  # a cached function cannot be sent to a worker

    def market(self, phase: int) -> FundReturns:
        if phase not in self._markets:
            self._markets[phase] = self._market(phase)
        return self._markets[phase]

    def by_scenario_year(self, phase: int) -> FundReturns:
        """Return the deflators at this phase's steps, with the growth in each scenario year."""
        whole_years = self.market(0)
        return self.market(phase)._replace(equity=whole_years.equity, bonds=whole_years.bonds)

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
