"""The data received, and their reconciliation."""

from collections.abc import Iterator, Sequence

from ...engine.inputs.stored_run import PART_OF_PREVIOUS
from ...engine.results.manifest import Manifest, RowReconciliation
from ...engine.results.results import Results
from ..document import Block, Heading, Paragraph, Table, row
from ..figures import counted, number

TITLE = "Data received and reconciled"


def blocks(results: Results, manifest: Manifest) -> Iterator[Block]:
    yield Paragraph(
        f"The close read {counted(len(manifest.inputs), 'file')}. Every cell that it uses was "
        "checked, and a single fault would have stopped the run, so no faulty row was dropped. "
        "The tables say which columns were not used, and which rows were left out."
    )
    own = [file for file in manifest.inputs if file.reading != PART_OF_PREVIOUS]
    earlier = len(manifest.inputs) - len(own)
    yield Table(
        "Files received",
        ["File", "Read as", "Bytes"],
        [row(file.name, file.reading, number(file.size)) for file in own],
        f"The other {earlier} are parts of the previous run." if earlier else "",
    )
    yield Heading("Reconciliation")
    if manifest.rows:  # runs of release cf35ad1 did not store them
        yield _rows(manifest.rows)
    yield Table(
        "Totals of the policy files",
        ["Portfolio", "Total of", "Source system", "Read", "Valued"],
        [
            row(
                name,
                total.column,
                *(
                    number(value, 0 if float(total.read).is_integer() else 2)
                    for value in (total.source_system, total.read, total.valued)
                ),
            )
            for name, portfolio in results.portfolios.items()
            for total in portfolio.totals
            if total.read or total.valued or total.source_system is not None
        ],
        "Plain sums of each column, not weighted by lives. A dash means that close.toml gives no "
        "control total, so that figure is not reconciled with the source system."
        + (
            " For a sample or clusters, the last column has all the rows that they stand for."
            if any(each.approximation for each in results.portfolios.values())
            else ""
        ),
    )


def _rows(files: Sequence[RowReconciliation]) -> Table:
    return Table(
        "Rows received and rows valued",
        ["File", "Portfolios", "Received", "Left out", "Valued again", "Valued"],
        [
            row(
                f"{each.file}, sheet {each.sheet}" if each.sheet else each.file,
                ", ".join(each.portfolios),
                *map(number, (each.received, each.left_out, each.repeated, each.valued)),
            )
            for each in files
        ],
        "A row is left out if no layout takes it, and valued again if a second portfolio does. "
        "Either is a finding. Titles, totals and notes do not count as rows.",
    )
