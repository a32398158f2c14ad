"""Measures the credit spread sensitivity ratio on a close, and puts its VA into the curve."""

from collections.abc import Callable
from dataclasses import replace

from ..assets.repricing import Repricing
from ..market.curves.company_va import CompanyVa, company_va, notional_va
from ..market.curves.moves import moved_curve
from .close import AnyClose, Close


def measured_va(close: Close, best_estimate: Callable[[Close], float]) -> CompanyVa | None:
    """Return the company's own VA, if its curve still has the notional one (Art. 51a).

    Unit-linked assets are left out, since the policyholders bear their spread risk.
    """
    if (settings := close.market.risk_free.pending_va) is None:
        return None
    if settings.sensitivity_ratio is not None:
        return company_va(settings, None)
    assert close.assets is not None
    debts = close.assets.take(close.assets.dated & (close.assets["currency"] == ""))
    widened = Repricing(close.market, close.market, spreads=notional_va(settings)).values(debts)
    in_assets = float((debts.market_value - widened).sum())
    return company_va(
        settings, (in_assets, best_estimate(close.without_va()) - best_estimate(close))
    )


def with_va(close: AnyClose, va: float) -> AnyClose:
    """Return the close on its curve with this VA."""
    return replace(close, market=close.market.on(moved_curve(close.market.risk_free, va=va)))
