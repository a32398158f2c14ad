"""What the shareholders buy with the cash that is left over, and sell when it is short."""

from datetime import date

import numpy as np

from ..core.schema import Settings, Share, Unit, setting
from ..market.curves.curve import Curve
from .credit import GOVERNMENTS
from .positions import AssetClass, Positions
from .trading import resized, tradable, with_new_bond, with_overdraft


class Reinvestment(Settings):
    corporate_bonds: Share = setting(
        "Share of new money that buys more of the corporate bonds held", Unit.RATE, default=0.0
    )
    equity: Share = setting("Share that buys more of the shares held", Unit.RATE, default=0.0)
    property: Share = setting("Share that buys more of the property held", Unit.RATE, default=0.0)
    bond_years: int = setting(
        "Term of the government bonds that the rest buys", Unit.YEARS, default=10, ge=1, le=30
    )


def after_cash_flow(
    held: Positions, cash: float, rule: Reinvestment, curve: Curve, day: date
) -> Positions:
    """Return the shareholders' positions once this amount is invested, or if negative, raised.

    It is raised from all that can be sold, in proportion, and beyond that it is borrowed.
    """
    free, values = tradable(held), held.market_value
    if cash < 0:
        available = float(values[free].sum())
        held = resized(held, np.where(free, 1 + cash / (available or 1.0), 1.0))
        short = -cash - available
        return with_overdraft(held, short, f"overdraft of {day}") if short > 0 else held
    corporate = held.of(AssetClass.BOND) & ~np.isin(held["issuer_kind"], GOVERNMENTS)
    factors, rest = np.ones(len(held)), cash
    for kind, share in (
        (corporate, rule.corporate_bonds),
        (held.of(AssetClass.EQUITY), rule.equity),
        (held.of(AssetClass.PROPERTY), rule.property),
    ):
        if (kind := kind & free).any():
            factors[kind] += share * cash / values[kind].sum()
            rest -= share * cash
    name = f"bond bought on {day}"
    return with_new_bond(resized(held, factors), rest, rule.bond_years, curve, 0, name)
