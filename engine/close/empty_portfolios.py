"""The results of a portfolio that has run empty: zeros, and its control totals."""

from ..basis.life_risks import LifeRisk
from ..core.controls import Control, about
from ..solvency.records import PortfolioResult, PresentValues
from ..valuation.describe import assumptions
from ..valuation.portfolio import Portfolio
from ..valuation.reconcile import agrees
from ..valuation.records import ColumnTotal, SurrenderStrain


def empty_result(portfolio: Portfolio) -> PortfolioResult:
    """Returns a result of zeros, so that a script finds the portfolio under its usual keys."""
    product, expected = portfolio.product, portfolio.product.settings.control_totals or {}
    return PortfolioResult(
        product=product.settings.product,
        policies=0,
        policies_projected=0,
        best_estimate=0,
        standard_error=0,
        present_values=PresentValues(premiums=0, claims=0, expenses=0, commissions=0),
        overhead=0,
        discretionary=0,
        capital_at_risk=0,
        life_losses={risk.value: 0 for risk in LifeRisk},
        surrender_strain=SurrenderStrain(
            rows_with_loss=0, loss=0, rows_with_gain=0, gain=0, other_rows=0
        ),
        figures={},
        cash_flows=[],
        title=product.title,
        line_of_business=product.line_of_business.value,
        method_note="It has no policies.",
        totals=[
            ColumnTotal(column=name, source_system=expected.get(name), read=0, valued=0)
            for name in portfolio.receipt.totals
        ],
        assumptions=list(assumptions(product.settings)),
        mortality=[],
    )


def empty_controls(portfolio: Portfolio) -> list[Control]:
    """Returns the control totals, which fail if the source system still has policies."""
    expected = portfolio.product.settings.control_totals or {}
    return about(portfolio.name, (agrees(name, 0, total) for name, total in expected.items()))
