"""The reporting templates that an SFCR makes public."""

from collections.abc import Iterator, Sequence
from itertools import groupby

from ...engine.filing.taxonomy import FactType, Grid, entry_point, first_day
from ...engine.results.manifest import Manifest
from ...engine.results.results import Results, Template
from ..document import Block, Cell, Heading, Paragraph, Style, Table, row
from ..figures import amount, percent

TITLE = "Templates"

# Those of Implementing Regulation (EU) 2023/895.
PUBLIC = ("S.02.01", "S.05.01", "S.12.01", "S.22.01", "S.23.01", "S.25.01", "S.28.01")

_SMALL = 0.001  # as a probability of default is
# The labels of the balance sheet do not show which rows add up to which.
_BALANCE_SHEET: dict[Style, str] = {
    "part": "R0310 R0610 R0650 R0710 R0720",
    "subpart": "R0110 R0120 R0140 R0150 R0160 R0170 R0320 R0330 R0630 R0640 R0670 R0680",
    "total": "R0500 R0900 R1000",
}
_NOTES = {
    "S.13.01": (
        "Supplied future discretionary benefits have no cash flows, and are not in these "
        "tables. A flow that depends on the scenario is the amount which today's curve "
        "discounts to its mean present value."
    ),
    "S.26.01": (
        "Each row has only the assets and liabilities that its stress moves, so overhead is "
        "in the interest rows alone. A currency is in the row of the direction that binds for"
        " it. Liabilities are net of reinsurance recoverables."
    ),
    "S.26.03": (
        "Each row has the best estimate of the policies that its stress moves, net of "
        "reinsurance recoverables."
    ),
}


def blocks(results: Results, manifest: Manifest) -> Iterator[Block]:
    if public := [each for each in results.templates if each.code.startswith(PUBLIC)]:
        yield Paragraph(
            "An SFCR publishes shorter versions of these templates. Row and column codes are "
            f"EIOPA's, and the labels are Lidstone's. Amounts are in {results.currency}. Rows that "
            "Lidstone does not fill are left out. The run's other templates are in report.html and "
            "results.xlsx, and the folder qrt has them as CSV. Premiums and claims (S.05.01) and "
            "the lists of assets come with the filing."
        )
        yield from template_blocks(results, sorted(public, key=lambda each: each.code[:7]))


def template_blocks(results: Results, templates: Sequence[Template]) -> Iterator[Block]:
    annual = entry_point(max(results.valuation_date, first_day()), annual=True)
    for code, tables in groupby(templates, lambda each: each.code[:7]):
        yield Heading(code)
        if code in _NOTES:
            yield Paragraph(_NOTES[code])
        yield from (_table(each, annual.variant(each.code)) for each in tables)


def _style(template: Template, code: str, label: str) -> Style:
    if template.code.startswith("S.02.01"):
        for style, codes in _BALANCE_SHEET.items():
            if code in codes:
                return style
    return "part" if label.startswith("Of which") else ""


def _table(template: Template, grid: Grid | None) -> Table:
    def cell(code: str, column: str, value: float | None) -> Cell:
        if value is None:
            return ""
        declared = grid and grid.cells.get((code, column))
        if declared and declared.type is FactType.PERCENTAGE:
            return percent(value, 3 if 0 < value < _SMALL else 1)
        return amount(value)

    return Table(
        f"{template.code} {template.title}",
        ["Row", "", *(f"{code}\n{label}" for code, label in template.columns.items())],
        [
            row(
                r.code,
                r.label,
                *(cell(r.code, c, r.cells.get(c)) for c in template.columns),
                style=_style(template, r.code, r.label),
            )
            for r in template.rows
        ],
        coded=True,
    )
