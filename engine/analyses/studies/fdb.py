"""The FDB and its bounds under each variant of the LMM, as in Kienbacher's tables 5.1 to 5.5."""

from ...core.controls import Control, Record, about
from ...market.market import MarketShift, shock_scenarios
from ...market.scenarios.generator import exploding_share
from ...market.scenarios.settings import VARIANTS, Variant
from ...products.protocol import Economy
from ...products.with_profit.fund.account import FundResult, fund_controls
from ...products.with_profit.fund.base_run import base_obligations, base_run
from ...valuation.close import Close

# She shifts the curve under the variant that she finds most realistic.
CASES: tuple[tuple[Variant, float], ...] = (
    *((v, 0.0) for v in VARIANTS),
    ("anti_correlation", 0.02),
)


class FdbCase(Record):
    variant: Variant
    curve_shift: float
    exploding: float
    funds: dict[str, FundResult]
    controls: list[Control]


def fdb_case(close: Close, curve_shift: float) -> FdbCase:
    """A shifted curve moves the bonds' market values, and keeps the calibration and the draws."""
    assert close.market.esg is not None
    variant, market = close.market.esg.settings.variant, close.market.calibrated()
    curve = market.curve.shifted(curve_shift)
    scenarios = shock_scenarios(market, curve)
    economy = Economy.of(
        market.with_scenarios(curve, scenarios), MarketShift(curve if curve_shift else None)
    )
    funds, controls = {}, []
    for name, fund in close.funds.items():
        run, funds[name], _ = base_run(name, fund, base_obligations(fund), economy)
        label = (
            f"{variant} {curve_shift:+.0%}, fund {name}"
            if curve_shift
            else f"{variant}, fund {name}"
        )
        controls += about(label, fund_controls(run, funds[name]))
    exploding = exploding_share(scenarios.rates)
    return FdbCase(
        variant=variant,
        curve_shift=curve_shift,
        exploding=exploding,
        funds=funds,
        controls=controls,
    )
