"""The market of a close, and a sudden shift in it."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from datetime import date
from typing import Any

from ..core.values import Value
from .curves.curve import USUAL_INFLATION, Curve
from .curves.risk_free import RiskFree
from .scenarios.calibration import Calibration, calibrate
from .scenarios.esg import Esg
from .scenarios.generator import ScenarioGenerator
from .scenarios.paths import ScenarioRequirements, ScenarioSet
from .scenarios.validation import ScenarioNotes, validated_scenarios


@dataclass(frozen=True, eq=False)
class Market(Value):
    """The risk-free curve, and the economic scenarios on it.

    Without an `esg` there is one scenario, the forward curve. The plan calibrates the ESG, unless
    a `calibration` is given, and fills in `scenarios`: one set for each curve, by its digest, and
    all on the same draws. Only assets see the `foreign` curves, by currency, and `inflation`, the
    mean yearly rise of prices up to each maturity.
    """

    risk_free: RiskFree
    esg: Esg | None = None
    calibration: Calibration | None = None
    scenarios: Mapping[str, ScenarioSet] = field(default_factory=dict)
    foreign: Mapping[str, RiskFree] = field(default_factory=dict)
    inflation: Curve = USUAL_INFLATION

    @property
    def curve(self) -> Curve:
        return self.risk_free.curve

    @property
    def has_va(self) -> bool:
        return self.curve.digest != self.risk_free.basic.digest

    def without_va(self) -> "Market":
        """Return the market on the basic curve."""
        return self.on(self.risk_free.without_va())

    def on(self, risk_free: RiskFree) -> "Market":
        """Return the market on another curve, to which the ESG is then calibrated anew."""
        if risk_free.curve.digest == self.curve.digest:
            return self if risk_free is self.risk_free else replace(self, risk_free=risk_free)
        esg = self.esg
        if esg and esg.imported:
            esg = replace(esg, imported=esg.imported.rebased(self.curve, risk_free.curve))
        return replace(self, risk_free=risk_free, esg=esg, calibration=None, scenarios={})

    def deterministic(self) -> "Market":
        """Return the market without scenarios, for business that needs only the curve."""
        return replace(self, esg=None, calibration=None, scenarios={})

    def calibrated(self) -> "Market":
        if self.calibration or self.esg is None:
            return self
        return replace(self, calibration=calibrate(self.esg, self.curve))

    def as_needed(self, requirements: ScenarioRequirements | None) -> "Market":
        """Return no more of the market than business with these requirements depends on."""
        return self if requirements else self.deterministic()

    def with_scenarios(self, curve: Curve, scenarios: ScenarioSet) -> "Market":
        return replace(self, scenarios={**self.scenarios, curve.digest: scenarios})

    def scenarios_on(self, curve: Curve) -> ScenarioSet | None:
        return self.scenarios[curve.digest] if self.esg else None


@dataclass(frozen=True, eq=False)
class MarketShift(Value):
    """An instant move of the market. The default moves nothing.

    `curve` replaces the risk-free curve. `equity` has the relative fall of each equity type,
    `property` that of property, and `currencies` the relative rise of each foreign currency.
    `spread` is a table of spread stresses from the rules. `losses` are amounts, by asset id.
    An asset whose stressed values the user supplies takes the one in the column `supplied_as`.
    `foreign_curves` replace those of other currencies, and `securitisation` is a table like
    `spread`.
    """

    curve: Curve | None = None
    equity: Mapping[str, float] = field(default_factory=dict)
    property: float = 0.0
    spread: Mapping[str, Any] | None = None
    currencies: Mapping[str, float] = field(default_factory=dict)
    losses: Mapping[str, float] = field(default_factory=dict)
    supplied_as: str | None = None
    foreign_curves: Mapping[str, Curve] = field(default_factory=dict)
    securitisation: Mapping[str, Any] | None = None


NO_SHIFT = MarketShift()


def generate_scenarios(market: Market, today: date) -> tuple[ScenarioSet, ScenarioNotes]:
    """Return the base scenarios of a calibrated market, with their validation."""
    return validated_scenarios(_generator(market), today)


def shock_scenarios(market: Market, curve: Curve) -> ScenarioSet:
    """Return the scenarios on another curve, with the base's calibration and draws."""
    return _generator(market).scenarios(curve)


def _generator(market: Market) -> ScenarioGenerator:
    assert market.esg is not None
    return ScenarioGenerator(
        market.esg, market.calibration, market.curve, inflation=market.inflation
    )
