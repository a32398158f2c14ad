"""One asset as tables, for the terminal and for a workbook."""

from ..engine.analyses.explain_asset import AssetExplanation
from .document import Chapter, Table, row
from .figures import as_given, number
from .names import risk_name

_FIGURES = {
    "market_value": "Market value",
    "rate_sensitivity": "Fall in value if all spot rates rise by a point",
    "duration": "Modified duration for spread risk, in years",
}


def asset_chapters(found: AssetExplanation) -> list[Chapter]:
    """Return a chapter for each table that has rows. The last has the value and the losses."""
    cells = [row(k, v if isinstance(v, str) else as_given(v)) for k, v in found.record.items()]
    holdings = [row(*each[:3], number(each[3], 2)) for each in found.holdings.to_numpy().tolist()]
    payments = [
        row(number(years, 4), number(paid, 2), number(value, 2))
        for years, paid, value in found.payments.to_numpy().tolist()
    ]
    figures = [
        row(_FIGURES.get(name, f"Implied {name}"), number(value, 2 if abs(value) >= 200 else 6))
        for name, value in found.figures.items()
    ]
    figures += [
        row(f"Loss in the stress: {risk_name(name)}", number(loss, 2))
        for name, loss in found.losses.items()
        if loss
    ]
    tables = {
        "Asset": Table(f"Asset {found.asset_id}", ["Column", "Value"], cells),
        "Holdings": Table(
            f"Holdings of {found.asset_id}", ["Id", "Class", "Issuer", "Market value"], holdings
        ),
        "Payments": Table(
            "Payments if forward rates come true",
            ["Years", "Amount", "Value on the risk-free curve"],
            payments,
            "A forward or an option is shown as its value, grown to its last day.",
        ),
        "Value and losses": Table(
            "Value and losses",
            ["", "Figure"],
            figures,
            "A gain is negative. A stress that is not listed does not move it.",
        ),
    }
    return [Chapter(title, [table]) for title, table in tables.items() if table.rows]
