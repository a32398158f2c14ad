"""Deferred tax, and its loss-absorbing capacity, the LAC DT (Art. 15 and 207)."""

from ..core.controls import Record
from ..valuation.capital_settings import Tax


class TaxRelief(Record):
    """Positive amounts: the maximum LAC DT, and the two parts of it that may be counted."""

    most: float
    from_liability: float
    from_future_profits: float


def deferred_tax(tax: Tax, net_assets: float) -> float:
    """Return the deferred tax liability, or as a negative amount an asset that profits support."""
    return tax.rate * max(net_assets - tax.net_assets, -tax.future_profits) + 0.0


def tax_relief(tax: Tax, deferred: float, loss: float) -> TaxRelief:
    """Return the LAC DT by source. Profits that support today's tax asset do not count again."""
    most = tax.rate * loss
    released = min(most, max(deferred, 0))
    room = max(tax.rate * tax.future_profits + min(deferred, 0), 0)
    return TaxRelief(
        most=most, from_liability=released, from_future_profits=min(most - released, room)
    )
