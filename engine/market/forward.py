"""The market at a later date, if today's forward rates come true."""

from dataclasses import replace

from .curves.risk_free import RiskFree
from .market import Market


def market_after(market: Market, years: float) -> Market:
    """Return the market on the forward curves. The ESG keeps its calibration and its draws."""
    later = market.on(_rolled(market.risk_free, years))
    return replace(
        later,
        calibration=market.calibration,
        foreign={code: _rolled(each, years) for code, each in market.foreign.items()},
        inflation=market.inflation.rolled(years),
    )


def _rolled(risk_free: RiskFree, years: float) -> RiskFree:
    """Return the forward curves. Today's quotes no longer give them."""
    return replace(
        risk_free,
        curve=risk_free.curve.rolled(years),
        basic=risk_free.basic.rolled(years),
        reference_date=None,
        smoothing=None,
        recipe=None,
    )
