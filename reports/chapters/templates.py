"""The reporting templates."""

from collections.abc import Iterator
from itertools import groupby

from ...engine.results.manifest import Manifest
from ...engine.results.results import Results, Template
from ..document import Block, Cell, Heading, Paragraph, Table, row
from ..figures import amount, percent

TITLE = "Templates"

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
_PROBABILITIES = ("S.26.02.01.01", "C0060")
_RATIOS = {
    *(("S.22.01.01.01", "R0120"), ("S.22.01.01.01", "R0130")),
    *(("S.23.01.01.01", "R0620"), ("S.23.01.01.01", "R0640")),
}


def blocks(results: Results, manifest: Manifest) -> Iterator[Block]:
    if results.templates:
        yield Paragraph(
            "Row and column codes are EIOPA's, and the labels are Lidstone's. Amounts are in "
            f"{results.currency}. Rows that Lidstone does not fill are left out. The folder qrt "
            "has the same cells as CSV."
        )
    for code, tables in groupby(results.templates, lambda each: each.code[:7]):
        yield Heading(code)
        if code in _NOTES:
            yield Paragraph(_NOTES[code])
        yield from map(_table, tables)


def _table(template: Template) -> Table:
    def cell(code: str, column: str, value: float | None) -> Cell:
        if value is None:
            return ""
        if (template.code, column) == _PROBABILITIES:
            return percent(value, 3)
        return percent(value, 1) if (template.code, code) in _RATIOS else amount(value)

    return Table(
        f"{template.code} {template.title}",
        ["Row", "", *(f"{code}\n{label}" for code, label in template.columns.items())],
        [
            row(
                r.code,
                r.label,
                *(cell(r.code, c, r.cells.get(c)) for c in template.columns),
                style="part" if r.label.startswith("Of which") else "",
            )
            for r in template.rows
        ],
        coded=True,
    )
