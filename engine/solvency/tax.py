"""Deferred tax, and how much of a loss it absorbs (Art. 15 and 207)."""

from ..core.controls import Record
from ..valuation.capital_settings import Tax


class TaxRelief(Record):
    """Positive amounts: the relief on the whole loss, and the two parts that may be counted."""

    most: float
    from_liability: float
    from_future_profits: float


def deferred_tax(tax: Tax, net_assets: float) -> float:
    """A liability, or if negative an asset, which needs future profits to be recognised."""
    return tax.rate * max(net_assets - tax.net_assets, -tax.future_profits) + 0.0


def tax_relief(tax: Tax, deferred: float, loss: float) -> TaxRelief:
    """Profits that support today's tax asset cannot support the loss as well."""
    most = tax.rate * loss
    released = min(most, max(deferred, 0))
    room = max(tax.rate * tax.future_profits + min(deferred, 0), 0)
    return TaxRelief(
        most=most, from_liability=released, from_future_profits=min(most - released, room)
    )
