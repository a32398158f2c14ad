"""The FDB and its bounds under each variant of the LMM, as in Kienbacher's tables 5.1 to 5.5."""

from ...assets.shocks import CurveShock, no_shock
from ...close.economy import calibration_of
from ...core.controls import Control, Record, about
from ...market.scenarios.generator import Generator, exploding_share
from ...market.scenarios.settings import VARIANTS, Variant
from ...products.protocol import Economy
from ...products.with_profit.fund.account import FundResult, fund_controls
from ...valuation.close import Close
from ...valuation.fund_unit import base_obligations, base_run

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
    assert close.market is not None
    base, variant = close.risk_free.curve, close.market.settings.variant
    curve = base.shifted(curve_shift)
    scenarios = Generator(close.market, calibration_of(close), base).scenarios(curve)
    economy = Economy(curve, scenarios, CurveShock(base, curve) if curve_shift else no_shock)
    funds, controls = {}, []
    for name, fund in close.funds.items():
        run, funds[name], _ = base_run(name, fund, base_obligations(fund), economy)
        label = f"{variant}{f' {curve_shift:+.0%}' * bool(curve_shift)}, fund {name}"
        controls += about(label, fund_controls(run, funds[name]))
    exploding = exploding_share(scenarios.rates)
    return FdbCase(
        variant=variant,
        curve_shift=curve_shift,
        exploding=exploding,
        funds=funds,
        controls=controls,
    )
