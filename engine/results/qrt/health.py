"""S.26.04, and the health columns of S.12.01."""

from collections.abc import Iterator

from ...products.protocol import LineOfBusiness
from ...solvency.health_result import HealthResult
from ...solvency.records import Solvency
from ..results import Results, Template
from .modules import STRESS_VALUES
from .table import Row, table
from .valuation import deduction_cells, without_options

# By row: the label, the module's figure, and the stress behind it.
SLT_ROWS = {
    "R0100": ("Mortality", "mortality", "mortality"),
    "R0200": ("Longevity", "longevity", "longevity"),
    "R0300": ("Disability-morbidity", "disability", ""),
    "R0310": ("Medical expense", "medical", ""),
    "R0320": ("Medical payments rise", "medical_up", "medical_up"),
    "R0330": ("Medical payments fall", "medical_down", "medical_down"),
    "R0340": ("Income protection", "income_protection", "disability"),
    "R0400": ("Lapse", "lapse", ""),
    "R0410": ("More lapses", "lapse_up", "lapse_up"),
    "R0420": ("Fewer lapses", "lapse_down", "lapse_down"),
    "R0430": ("Mass lapse", "lapse_mass", "lapse_mass"),
    "R0500": ("Expense", "expense", "expense"),
    "R0600": ("Revision", "revision", "revision"),
    "R0700": ("Diversification", "diversification", ""),
    "R0800": ("SLT health", "total", ""),
}


def health_module(health: HealthResult | None) -> Iterator[Template]:
    """Yield the tables of S.26.04, if the close has a health module."""
    if health is None:
        return
    both = health.net, health.gross
    rows: list[Row] = [
        (code, label, *(getattr(health.stresses[stress], key) for _, key in STRESS_VALUES.values()))
        for code, (label, _, stress) in SLT_ROWS.items()
        if stress
    ]
    columns = {code: label for code, (label, _) in STRESS_VALUES.items()}
    yield table("S.26.04.01.01", "SLT health risk: values", columns, rows)
    rows = [
        (code, label, *(getattr(each.slt, key) for each in both))
        for code, (label, key, _) in SLT_ROWS.items()
    ]
    yield table(
        "S.26.04.01.01", "SLT health risk: charges", {"C0060": "Net", "C0080": "Gross"}, rows
    )
    if health.gross.nslt:
        rows = [("R1400", "Supplied", health.gross.nslt)]
        yield table("S.26.04.01.06", "NSLT health risk", {"C0240": "Charge"}, rows)
    alone = [each.mass_accident + each.accident_concentration + each.pandemic for each in both]
    rows = [
        ("R1500", "Mass accident", *(each.mass_accident for each in both)),
        ("R1510", "Accident concentration", *(each.accident_concentration for each in both)),
        ("R1520", "Pandemic", *(each.pandemic for each in both)),
        (
            "R1530",
            "Diversification",
            *(e.catastrophe - a for e, a in zip(both, alone, strict=True)),
        ),
        ("R1540", "Health catastrophe", *(each.catastrophe for each in both)),
    ]
    yield table(
        "S.26.04.01.07", "Health catastrophe risk", {"C0250": "Net", "C0260": "Gross"}, rows
    )
    rows = [
        ("R1600", "Diversification", *(each.diversification for each in both)),
        ("R1700", "Health module", *(each.total for each in both)),
    ]
    yield table("S.26.04.01.08", "Health module", {"C0270": "Net", "C0280": "Gross"}, rows)


def health_provisions(results: Results, solvency: Solvency) -> Iterator[Template]:
    """Yield the health columns of S.12.01, in two parts as for life, if they have any business."""
    if not (own := results.in_line(LineOfBusiness.HEALTH)):
        return
    groups = [without_options(each) for each in own], [each.with_options for each in own]

    def split(*keys: str) -> tuple[float, ...]:
        amounts = [sum(getattr(part, key) for part in group for key in keys) for group in groups]
        return *amounts, sum(amounts)

    rows: list[Row] = [
        ("R0030", "Best estimate", *split("best_estimate")),
        ("R0040", "Recoverables before default", *split("recoverables")),
        ("R0050", "Of which traditional", *split("recoverables")),
        ("R0080", "Recoverables after default", *split("recoverables", "default_adjustment")),
        ("R0090", "Best estimate, net", *split("net")),
    ]
    if solvency.transitional_deduction:
        cells = deduction_cells(solvency.lines["health"], *split("best_estimate")[:2])
        cells.append(sum(cells))
        rows.append(("R0120", "Transitional deduction", *cells))
    columns = {"C0170": "Health, no options", "C0180": "Health, options", "C0210": "All health"}
    yield table("S.12.01.01.01", "Health provisions: best estimate", columns, rows)

    line, values = solvency.lines["health"], [each.present_values for each in own]
    amounts = [
        ("R0100", "Risk margin", line.risk_margin),
        ("R0200", "Technical provisions", line.total),
        ("R0210", "Provisions, net of reinsurance", line.total - line.recoverables),
        ("R0230", "Future benefits", sum(each.claims for each in values)),
        ("R0260", "Future expenses", sum(each.expenses + each.commissions for each in values)),
        ("R0270", "Future premiums", sum(each.premiums for each in values)),
        ("R0300", "Surrender value", sum(each.surrender_value for each in own)),
        ("R0370", "EPIFP", sum(each.profit_in_premiums for each in own)),
    ]
    if line.without_va is not None:
        amounts += [
            ("R0330", "Best estimate with the VA", line.best_estimate),
            ("R0340", "Provisions without the VA", line.without_va),
        ]
    rows = [(code, label, amount, amount) for code, label, amount in sorted(amounts)]
    columns = {"C0160": "Health", "C0210": "All health"}
    yield table("S.12.01.01.01", "Health provisions: in all", columns, rows)
