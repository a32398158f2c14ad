"""What the command line prints. Results go to standard output, all else to standard error."""

import json
import logging
import sys
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from ...engine.core.controls import Control, Finding
from ...engine.core.faults import InputError
from ...reports import document
from ...reports.document import Block
from ...reports.figures import counted
from ...tasks.progress import LOGGER, Step

# Users' text is never read as markup, and paths are never broken across lines.
out = Console(markup=False, emoji=False, highlight=False, soft_wrap=True)
err = Console(markup=False, emoji=False, highlight=False, soft_wrap=True, stderr=True)


def printable(text: str) -> str:
    """Return the text without control characters, which must not reach the terminal."""
    return text if text.isprintable() else "".join(c if c.isprintable() else " " for c in text)


def print_json(content: object) -> None:
    print(json.dumps(content, indent=1, allow_nan=False))


def print_faults(error: InputError) -> None:
    err.print(f"Input refused: {counted(error.count, 'fault')}.", style="bold red")
    sys.stderr.writelines(f"  {printable(line)}\n" for line in error.lines())


def print_verdicts(controls: Sequence[Control], findings: Sequence[Finding]) -> None:
    for finding in findings:
        out.print(printable(f"Finding: {finding.subject}. {finding.text}"))
    for control in (each for each in controls if not each.passed):
        verdict = f"FAILED: {control.name}: {control.value:.6g} against {control.limit:.6g}"
        out.print(printable(verdict), style="bold red")
    if controls:
        out.print(f"{sum(each.passed for each in controls)} of {len(controls)} controls passed.")


def print_table(headings: Sequence[str], rows: Iterable[Sequence[str]]) -> None:
    """Print a column of text and columns of figures. No figure is ever shortened."""
    table = Table(box=box.SIMPLE_HEAD, pad_edge=False)
    for position, heading in enumerate(headings):
        table.add_column(Text(heading), justify="right" if position else "left")
    for row in rows:
        table.add_row(*(Text(printable(cell)) for cell in row))
    unbounded = out.options.update(width=10_000)
    Console(width=max(out.measure(table, options=unbounded).maximum, 20)).print(table)


def print_blocks(blocks: Iterable[Block]) -> None:
    """Print the tables among a chapter's blocks."""
    for table in (block for block in blocks if isinstance(block, document.Table)):
        out.print(printable(f"{table.caption}. {table.note}"), style="bold")
        headings = [heading.replace("_", "\n") for heading in table.headings]
        print_table(headings, ([str(cell) for cell in row.cells] for row in table.rows))


class _ProgressHandler(logging.Handler):
    def __init__(self) -> None:
        super().__init__()
        self.status = err.status("")
        self._running: list[str] = []

    def emit(self, record: logging.LogRecord) -> None:
        step: Step | None = getattr(record, "step", None)
        if step is None:
            is_news = record.name == LOGGER.name
            lines = map(printable, record.getMessage().splitlines())
            err.print(" " * 10 * is_news + "\n".join(lines), style="dim" if is_news else "yellow")
        elif step.seconds is None:
            self._running.append(step.name)
        else:
            self._running.remove(step.name)
            note = " (cached)" if step.cached else ""
            err.print(f"{step.seconds:6.1f} s  {printable(step.name)}{note}", style="dim")
        self.status.update(Text(printable("; ".join(self._running))))


@contextmanager
def progress() -> Iterator[None]:
    """Show a line for each finished step and each warning, and a spinner for what is running."""
    handler, logger = _ProgressHandler(), logging.getLogger("lidstone")
    logger.addHandler(handler)
    logger.setLevel(logging.INFO)
    logger.propagate = False
    try:
        with handler.status:
            yield
    finally:
        logger.removeHandler(handler)
