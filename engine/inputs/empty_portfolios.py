"""Portfolios that have run empty. They stay on record, but are no part of the valuation."""

from collections.abc import Iterator, Mapping

from ..core.faults import Fault
from ..products.fund_members import FundMember
from ..valuation.company_settings import CompanySettings
from ..valuation.portfolio import Portfolio
from .files import CLOSE_FILE, Files


def emptiness_faults(
    settings: CompanySettings,
    empty: Mapping[str, Portfolio],
    others: Mapping[str, Portfolio],
    files: Files,
    *,
    are_all: bool,
) -> Iterator[Fault]:
    """Yields a fault for all that would be lost in silence with the `empty` portfolios."""
    if are_all:
        for each in empty.values():
            file = files.read(each.product.settings.policies)
            yield Fault(file.name, "has no rows to value, and no other portfolio has any")
    for number, adjustment in enumerate(settings.adjustment, start=1):
        if adjustment.portfolio in empty:
            cause = (
                f"{adjustment.portfolio} has no policies; name another portfolio, or enter the "
                "amount as externally modelled business"
            )
            yield Fault(CLOSE_FILE, cause, key=f"adjustment[{number}].portfolio")
    for fund in sorted(_funds_of(empty) - _funds_of(others)):
        cause = "has no policies left; remove it and its portfolios, and give its assets a holder"
        yield Fault(CLOSE_FILE, cause, key=f"fund.{fund}")


def _funds_of(portfolios: Mapping[str, Portfolio]) -> set[str]:
    return {p.product.fund for p in portfolios.values() if isinstance(p.product, FundMember)}
