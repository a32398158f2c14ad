"""Builds a template's table from rows of plain values."""

from collections.abc import Iterable, Mapping

from ..results import Template, TemplateRow

Row = tuple[str, str, *tuple[float | None, ...]]
"""Its code, its label, and a value for each column. None is a closed or unfilled cell."""


def table(code: str, title: str, columns: Mapping[str, str], rows: Iterable[Row]) -> Template:
    return Template(
        code=code,
        title=title,
        columns=dict(columns),
        rows=[
            TemplateRow(
                code=row,
                label=label,
                cells={c: v for c, v in zip(columns, values, strict=True) if v is not None},
            )
            for row, label, *values in rows
        ],
    )
