"""The loans whose risk is default of type 2, and not spread (Art. 191, 192(4), (4a) and 198)."""

import numpy as np

from ..assets.positions import AssetClass, Positions
from ..core.arrays import Floats
from ..rules.rules import Rules
from .market import MarketModule, market_correlation


def loan_losses(assets: Positions, market: MarketModule, rules: Rules) -> tuple[Floats, Floats]:
    """Return each position's loss given default as a mortgage, and as a defaulted loan."""
    terms, after_default = (rules.value("default", f) for f in ("mortgages", "defaulted_loans"))
    loan, collateral = assets.market_value, assets["collateral"]
    homes = assets["property_value"] - _market_risk_of(assets["property_value"], market, rules)
    secured = terms["secured"] * np.where(np.isnan(collateral), homes, collateral)
    unguaranteed = np.maximum(loan - np.nan_to_num(assets["guarantee"]), 0)
    on_mortgage = np.maximum(unguaranteed - secured, terms["least_loss"] * unguaranteed)

    defaulted = assets.defaulted & bool(after_default)
    on_default = np.maximum(
        loan - np.nan_to_num(collateral), after_default.get("least_loss", 0) * loan
    )
    mortgage = assets.of(AssetClass.MORTGAGE) & ~defaulted
    return np.where(mortgage, on_mortgage, 0), np.where(defaulted, on_default, 0)


def _market_risk_of(homes: Floats, market: MarketModule, rules: Rules) -> Floats:
    """Return how much the gross market module would rise if the company owned each home."""
    correlation = market_correlation(market.binding or "", rules)
    charges = [getattr(market, risk) for risk in correlation]
    added, total = rules.value("market", "property") * homes, market.total or 0.0
    with_rest = np.dot(correlation["property"], charges)
    return np.asarray(np.sqrt(total**2 + 2 * added * with_rest + added**2) - total)
