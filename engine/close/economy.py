"""The economy in which a close values its portfolios."""

from ..market.curves.curve import Curve
from ..market.scenarios.calibration import Calibration, calibrate
from ..market.scenarios.generator import Generator
from ..market.scenarios.paths import ScenarioSet
from ..market.scenarios.validation import NO_TIME_VALUE, ScenarioNotes, validated_scenarios
from ..products.protocol import Economy
from ..valuation.close import Close


def calibration_of(close: Close) -> Calibration | None:
    if close.calibration or close.market is None:
        return close.calibration
    return calibrate(close.market, close.risk_free.curve)


def base_scenarios(
    close: Close, calibration: Calibration | None, threads: int | None = None
) -> tuple[ScenarioSet | None, ScenarioNotes]:
    """Without [scenarios] there is no set, and a product that asks gets the forward curve."""
    if close.market is None:
        guarantees = close.requirements is not None and close.requirements.guarantees
        return None, ScenarioNotes(findings=(NO_TIME_VALUE,) * guarantees)
    generator = Generator(close.market, calibration, close.risk_free.curve, threads)
    return validated_scenarios(generator, close.settings.valuation_date)


def base_economy(close: Close, threads: int | None = None) -> tuple[Economy, ScenarioNotes]:
    scenarios, notes = base_scenarios(close, calibration_of(close), threads)
    return Economy(close.risk_free.curve, scenarios), notes


def shocked_scenarios(
    close: Close, calibration: Calibration | None, curve: Curve, threads: int | None = None
) -> ScenarioSet | None:
    """The base calibration and draws, on another curve."""
    if close.market is None:
        return None
    return Generator(close.market, calibration, close.risk_free.curve, threads).scenarios(curve)
