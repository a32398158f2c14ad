"""S.01.01: which templates are reported, and why each of the others is not."""

from collections.abc import Collection, Mapping

from .basic_information import uses_va
from .sources import Sources
from .tables import Cells, ClosedTable

_REPORTED, _NEEDS_JUSTIFICATION = "1", "0"
_NOTHING_TO_REPORT, _NOT_DUE, _STANDARD_FORMULA = "2", "3", "10"
_NON_LIFE = (
    "S.04.02 S.14.02 S.14.03 S.16.01 S.17.01 S.17.03 S.18.01 S.19.01 S.20.01 S.21.01 S.21.02 "
    "S.21.03 S.26.05 S.28.02"
)
# Ring-fenced funds, the transitional on interest rates, simplifications and PEPP.
_NEVER_USED = "S.01.03 S.22.04 S.26.07 S.52.01"
_INTERNAL_MODEL = ("S.25.05", *(f"S.26.{number:02}" for number in range(8, 17)))
_KINDS_OF_REPORTED = {f"s2c_CN:x{number}" for number in (1, 59, 60, 71, 80, 81, 100)}
_ALWAYS_DUE = ("S.01.02",)


def content(
    sources: Sources, filed: Collection[str], by_assets: Mapping[str, str]
) -> tuple[ClosedTable, list[str]]:
    """Return S.01.01, and the templates that are not filled although nothing shows them not due.

    `by_assets` has the reasons that follow from the list of assets.
    """
    entry_point, reasons = sources.entry_point, _known_reasons(sources) | dict(by_assets)
    grid, cells = entry_point.grid("S.01.01.01.01"), Cells()
    rows = {template: row for row, template in grid.rows.items()}
    prefix = "filing.annual.not_reported" if entry_point.annual else "filing.not_reported"
    for template, option in sources.not_reported.items():
        key = f'{prefix}."{template}"'
        if template not in rows or template in _ALWAYS_DUE:
            sources.refuse(key, "is no template that this return can leave out")
            continue
        options = grid.cells[rows[template], "C0010"].options
        reasons[template] = sources.option(
            key,
            str(option),
            {code: member for code, member in options.items() if member not in _KINDS_OF_REPORTED},
        )
    for template, row in rows.items():
        reason = reasons.get(template, _NEEDS_JUSTIFICATION)
        cells[row, "C0010"] = _REPORTED if template in filed else reason
    unfilled = [each for each in rows if each not in filed and each not in reasons]
    return ClosedTable(grid, cells), unfilled


def _known_reasons(sources: Sources) -> dict[str, str]:
    """Return the options of the templates that the close itself shows not to be due."""
    results, solvency, va = sources.results, sources.solvency, uses_va(sources)
    at_home = sources.filing.annual.shares_abroad == {}
    is_empty = {
        f"{_NON_LIFE} {_NEVER_USED}": True,
        "S.22.01": not (va or solvency.transitional_deduction),
        "S.22.05": not solvency.transitional_deduction,
        "S.22.06 S.22.07": not va,
        "S.04.03 S.04.04 S.04.05": at_home,
        "S.24.01": not solvency.balance_sheet.assets["participations"],
        "S.26.04": not results.scr.health,
        "S.27.01": not (results.health.gross.catastrophe if results.health else results.scr.health),
        "S.30.01 S.30.02 S.30.03 S.30.04 S.31.01": not sources.company.reinsurer,
        "S.31.02": True,
    }
    reasons = {
        template: _NOTHING_TO_REPORT
        for templates, is_so in is_empty.items()
        if is_so
        for template in templates.split()
    }
    # All liabilities are in one currency. The other two are about non-life catastrophes.
    reasons |= dict.fromkeys(("S.02.02", "S.27.02", "S.27.03"), _NOT_DUE)
    if at_home:
        reasons["S.12.02"] = _NOT_DUE
    return reasons | dict.fromkeys(_INTERNAL_MODEL, _STANDARD_FORMULA)
