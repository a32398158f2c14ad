"""Every finding, and the controls with their verdicts."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import groupby
from typing import Literal

from ...engine.core.controls import ROUNDING, Control
from ...engine.results.manifest import Manifest
from ...engine.results.results import Results
from ..document import Block, Heading, Notice, Paragraph, Row, Table, row
from ..figures import significant
from ..findings import Rank, ranked

TITLE = "Controls and findings"

_MOST_OWNERS = 2


def blocks(results: Results, manifest: Manifest) -> Iterator[Block]:
    yield Heading("Findings")
    if not results.findings:
        yield Paragraph("There are no findings.")
    for rank, members in groupby(ranked(results.findings), lambda each: each.rank):
        yield Paragraph(f"Rank {rank.value} of {len(Rank)}: {rank.label.lower()}.")
        for each in members:
            kind: Literal["failed", "finding"] = "failed" if rank is Rank.BREACH else "finding"
            yield Notice(each.subject, f"{each.text} What to do: {each.action}", kind)
    yield Heading("Controls")
    yield _introduction(results.controls)
    yield _by_kind(results.controls)


def _introduction(controls: Sequence[Control]) -> Paragraph:
    text = (
        f"{sum(each.passed for each in controls)} of {len(controls)} controls passed. A control "
        "passes if the size of its value is within its limit."
    )
    if any(each.limit == ROUNDING for each in controls):
        text += (
            " A limit of 1e−10, which is ten to the power −10, allows only for the rounding of a "
            "computer."
        )
    return Paragraph(text)


def _by_kind(controls: Sequence[Control]) -> Table:
    """Return a row for each failed control, and then one for each kind of those that passed."""
    kinds: dict[tuple[str, str], list[Control]] = {}
    for each in controls:
        if each.passed:
            kinds.setdefault((each.name.rpartition(": ")[2], each.meaning), []).append(each)
    rows = []
    for members in [*([each] for each in controls if not each.passed), *kinds.values()]:
        nearest = max(members, key=lambda each: abs(each.value) / each.limit if each.limit else 0)
        owners = [each.name.rpartition(": ")[0] for each in members]
        named = ", ".join(owners) if len(owners) <= _MOST_OWNERS else f"{len(owners)} times"
        whole = _row(nearest)
        name, *cells = whole.cells
        rows.append(replace(whole, cells=[f"{name} ({named})" if named else name, *cells]))
    return Table(
        "Controls, with any that failed first",
        ["Control", "What its value is", "Value", "Limit", "Verdict"],
        rows,
        "Of a control that passed several times, the value nearest to its limit is shown. "
        "report.html and results.xlsx have each by itself.",
    )


def control_blocks(controls: Sequence[Control]) -> Iterator[Block]:
    yield _introduction(controls)
    groups: dict[str, list[Control]] = {}
    for control in controls:
        groups.setdefault(control.name.rpartition(": ")[0], []).append(control)
    for owner, members in groups.items():
        yield Table(
            f"Controls of {owner}" if owner else "Controls",
            ["Control", "What its value is", "Value", "Limit", "Verdict"],
            list(map(_row, members)),
        )


def _row(control: Control) -> Row:
    name = control.name.rpartition(": ")[2]
    return row(
        name[:1].upper() + name[1:],
        control.meaning,
        significant(control.value),
        significant(control.limit),
        "passed" if control.passed else "FAILED",
        style="" if control.passed else "failed",
    )
