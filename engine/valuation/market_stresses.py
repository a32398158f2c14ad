"""The scenarios of the market module, as shocks to a curve and to market values."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass

import numpy as np

from ..assets.bonds import Bonds
from ..assets.columns import ASSET_ID, SUPPLIED_STRESSES
from ..assets.concentration import concentration
from ..assets.credit import EQUITY_TYPES
from ..assets.hedges import recognised
from ..assets.positions import AssetClass, Positions
from ..assets.shocks import CurveShock, MarketShock
from ..assets.spread import spread_falls
from ..core.arrays import Floats
from ..market.curves.curve import Curve
from ..market.curves.risk_free import RiskFree
from ..market.interest_shocks import Direction, shocked_curve
from ..rules.rules import Rules

EQUITY_GROUPS = ("type_1", "type_2", "infrastructure", "infrastructure_corporate")
_GROUP_OF = np.array(
    [t.removeprefix("strategic_").removeprefix("long_term_") for t in (*EQUITY_TYPES, "")]
)


@dataclass(frozen=True, eq=False)
class MarketStress:
    """`risk` is as in the asset file's value columns; `part` is an equity group or a currency."""

    risk: str
    shock: MarketShock
    part: str = ""
    curve: Curve | None = None

    @property
    def name(self) -> str:
        return f"{self.risk}_{self.part}" if self.part else self.risk

    def changes(self, positions: Positions) -> Floats:
        """Of each market value. Supplied values count as they are."""
        changes, supplied = positions.market_value * (self.shock(positions) - 1), positions.supplied
        if supplied.any() and self.risk in SUPPLIED_STRESSES:
            parts = (
                _GROUP_OF[positions["equity_type"]]
                if self.risk == "equity"
                else positions["currency"]
            )
            given = positions[f"value_{self.risk}"] - positions.market_value
            changes[supplied] = np.where((parts == self.part) | (not self.part), given, 0)[supplied]
        return recognised(positions, changes)


def capped_adjustment(published: float, rules: Rules) -> float:
    limit = rules.value("market", "symmetric_adjustment")
    return float(np.clip(published, -limit, limit))


def market_stresses(
    assets: Positions,
    linked: Iterable[Positions],
    risk_free: RiskFree,
    currency: str,
    symmetric_adjustment: float,
    rules: Rules,
) -> Iterator[MarketStress]:
    base = risk_free.curve
    for direction in Direction:
        curve = shocked_curve(risk_free, direction, rules)
        yield MarketStress(f"interest_{direction.value}", CurveShock(base, curve), curve=curve)
    adjustment, equity = (
        capped_adjustment(symmetric_adjustment, rules),
        rules.value("market", "equity"),
    )
    falls = np.array([*(equity[t][0] + equity[t][1] * adjustment for t in EQUITY_TYPES), 0])
    for group in EQUITY_GROUPS:
        yield MarketStress("equity", _equity_shock(falls * (group == _GROUP_OF)), group)
    fall = rules.value("market", "property")
    yield MarketStress("property", lambda held: 1 - fall * held.of(AssetClass.PROPERTY))
    yield MarketStress("spread", _spread_shock(base, rules))
    yield MarketStress("concentration", _losses_by_id(concentration(assets, rules).losses))
    shocks = rules.value("market", "currency")
    for code in sorted({code for held in (assets, *linked) for code in held["currency"]} - {""}):
        size = shocks["pegged"].get(" ".join(sorted((code, currency))), shocks["shock"])
        yield MarketStress("currency_up", _currency_shock(code, size), code)
        yield MarketStress("currency_down", _currency_shock(code, -size), code)


def _equity_shock(falls: Floats) -> MarketShock:
    return lambda held: 1 - falls[held["equity_type"]] * held.shares


def _spread_shock(curve: Curve, rules: Rules) -> MarketShock:
    def shock(held: Positions) -> Floats:
        factors, bonds = np.ones(len(held)), held.take(held.dated)
        durations = Bonds(bonds, curve).modified_durations().round(9)  # so that 20 is 20
        factors[held.dated] -= spread_falls(bonds, durations, rules.value("market", "spread"))
        return factors

    return shock


def _losses_by_id(losses: Mapping[str, float]) -> MarketShock:
    def shock(held: Positions) -> Floats:
        lost = np.array([losses.get(each, 0.0) for each in held[ASSET_ID]])
        return np.asarray(1 - lost / np.where(lost > 0, held.market_value, 1))

    return shock


def _currency_shock(code: str, rise: float) -> MarketShock:
    return lambda held: 1 + rise * (held["currency"] == code)
