"""The transitional deduction from technical provisions (Directive, Art. 308d)."""

from ..products.protocol import LineOfBusiness
from .company import Company
from .records import Deduction


def transitional_deduction(company: Company) -> Deduction | None:
    """Return the deduction in the calendar year of the valuation date, if one is approved."""
    if (given := company.settings.transitional_deduction) is None:
        return None
    close, parts = company.close, company.provisions.parts
    period = close.rules.value("provisions", "transitional_deduction")
    left = max(period["ends"] - close.settings.valuation_date.year, 0)
    portion = left / (period["ends"] - period["starts"])
    gap = given.provisions - given.former_provisions
    amount = portion * gap if given.limit is None else min(portion * gap, given.limit)
    covered = [p.result for p in parts if p.name in (given.portfolios or close.portfolios)]
    weights = dict.fromkeys((line.name.lower() for line in LineOfBusiness), 0.0)
    for each in covered:
        weights[LineOfBusiness(each.line_of_business).name.lower()] += max(each.best_estimate, 0.0)
    # No provision is deducted that no longer exists.
    total = sum(weights.values())
    amount = min(amount, total)
    by_line = {line: amount * weight / (total or 1.0) for line, weight in weights.items()}
    return Deduction(gap=gap, portion=portion, limit=given.limit, amount=amount, by_line=by_line)
