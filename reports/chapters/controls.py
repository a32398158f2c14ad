"""Every control with its verdict, and every finding."""

from collections.abc import Iterator, Sequence
from itertools import groupby
from typing import Literal

from ...engine.core.controls import Control
from ...engine.results.manifest import Manifest
from ...engine.results.results import Results
from ..document import Block, Heading, Notice, Paragraph, Row, Table, row
from ..figures import significant
from ..findings import Rank, ranked

TITLE = "Controls and findings"


def blocks(results: Results, manifest: Manifest) -> Iterator[Block]:
    yield Heading("Findings")
    if not results.findings:
        yield Paragraph("There are no findings.")
    for rank, members in groupby(ranked(results.findings), lambda each: each.rank):
        yield Paragraph(f"{rank.label}:")
        for each in members:
            kind: Literal["failed", "finding"] = "failed" if rank is Rank.BREACH else "finding"
            yield Notice(each.subject, f"{each.text} What to do: {each.action}", kind)
    yield Heading("Controls")
    yield from control_blocks(results.controls)


def control_blocks(controls: Sequence[Control]) -> Iterator[Block]:
    failed = [control for control in controls if not control.passed]
    yield Paragraph(
        f"{len(controls) - len(failed)} of {len(controls)} controls passed. A control passes if "
        "the size of its value is within its limit. A limit of 1e−10, which is ten to the power "
        "−10, allows only for the rounding of a computer."
    )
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
