"""Every control with its verdict, and every finding."""

from collections.abc import Iterator, Sequence

from lidstone.engine.controls import Control
from lidstone.engine.manifest import Manifest
from lidstone.engine.results import Results
from lidstone.reports.document import Block, Heading, Notice, Paragraph, Table, row
from lidstone.reports.figures import significant

TITLE = "Controls and findings"


def blocks(results: Results, manifest: Manifest) -> Iterator[Block]:
    yield Heading("Findings")
    if not results.findings:
        yield Paragraph("There are no findings.")
    for finding in results.findings:
        yield Notice(finding.subject, finding.text, "finding")
    yield Heading("Controls")
    yield from control_blocks(results.controls)


def control_blocks(controls: Sequence[Control]) -> Iterator[Block]:
    failed = [control for control in controls if not control.passed]
    yield Paragraph(
        f"{len(controls) - len(failed)} of {len(controls)} controls passed. A control passes if "
        "the size of its value is within its limit."
    )
    yield Table(
        "Each control, with its verdict",
        ["Control", "Value", "Limit", "Verdict"],
        [
            row(
                control.name,
                significant(control.value),
                significant(control.limit),
                "passed" if control.passed else "FAILED",
                style="" if control.passed else "failed",
            )
            for control in controls
        ],
    )
    meanings = {control.name.rpartition(": ")[2]: control.meaning for control in controls}
    yield Table(
        "What the controls measure", ["Control", "Value"], [row(*m) for m in meanings.items()]
    )
