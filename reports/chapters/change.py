"""The analysis of change, from the previous run to this one."""

from collections.abc import Callable, Iterator, Sequence

from ...engine.results.manifest import Manifest
from ...engine.results.results import Change, Position, Results
from ..document import Block, Cell, Chart, Heading, Paragraph, Table, row
from ..figures import amount, counted, long_date, percent, points
from ..waterfall import Bar, waterfall
from .change_sources import INTRODUCTION, against_expected, parts_of_own_funds

TITLE = "Analysis of change"

_HASH_SHOWN, _LONGEST_VALUE = 12, 300


def blocks(results: Results, manifest: Manifest) -> Iterator[Block]:
    if results.change:
        yield from change_blocks(results.change, results.currency)


def change_blocks(change: Change, currency: str) -> Iterator[Block]:
    ends = f"At {long_date(change.opening_date)}", f"At {long_date(change.closing_date)}"
    ends = ("First run", "Second run") if ends[0] == ends[1] else ends
    if sources := change.by_source:
        yield Paragraph(INTRODUCTION)
        yield _walk(f"The change by source, {currency}", change, change.moves, ends)
        yield from map(Paragraph, sources.notes)
        yield from _charts(change, currency)
        if change.closing.own_funds is not None:
            yield parts_of_own_funds(sources, ends, currency)
        yield from against_expected(sources, currency)
        yield Heading("The same change by input")
    yield Paragraph(
        "Each step replaces one group of inputs and values the whole company again, on top of the "
        "steps before it. So their order affects their sizes. Exits leave at their opening value, "
        "and the policies that stay then move to the new date and data. The cash that was paid and "
        "received for all of them shows only with the assets. What is unexplained comes from "
        "another version of the software."
    )
    steps = [*((step.name, step) for step in change.steps), ("Unexplained", change.unexplained)]
    left_out = " Steps that change no input are left out."
    yield _walk(f"From one run to the other, {currency}", change, steps, ends, left_out)
    yield from map(Paragraph, change.notes)
    if not sources:
        yield from _charts(change, currency)
    yield _inputs(change)


def _columns(change: Change) -> dict[str, str]:
    if change.closing.own_funds is None:
        return {"best_estimate": "Best estimate", "scr": "Life risk"}
    amounts = {"best_estimate": "Best estimate", "scr": "SCR", "own_funds": "Own funds"}
    return amounts | {"solvency_ratio": "Ratio"}


def _walk(
    caption: str,
    change: Change,
    moves: Sequence[tuple[str, Position]],
    ends: tuple[str, str],
    note: str = "",
) -> Table:
    columns = _columns(change)

    def cells(position: Position, ratio: Callable[..., Cell] = percent) -> Iterator[Cell]:
        for key in columns:
            value = getattr(position, key)
            yield ratio(value, 1) if key == "solvency_ratio" else amount(value)

    return Table(
        caption,
        ["", *columns.values()],
        [
            row(ends[0], *cells(change.opening), style="total"),
            *(row(name, *cells(move, points)) for name, move in moves),
            row(ends[1], *cells(change.closing), style="total"),
        ],
        f"A rise is positive.{note}"
        + (" pp means percentage points." if "own_funds" in columns else ""),
    )


def _charts(change: Change, currency: str) -> Iterator[Chart]:
    for key, label in reversed(_columns(change).items()):
        if key != "solvency_ratio":
            steps = [Bar(name, getattr(move, key) or 0.0) for name, move in change.moves]
            total = Bar("Whole change", sum(bar.value for bar in steps), is_total=True)
            height = 0.7 + 0.17 * len(steps)
            yield Chart(
                f"{label}: the change, step by step", waterfall([*steps, total], currency), height
            )


def _inputs(change: Change) -> Block:
    rows = [
        row(
            each.name,
            *(
                _shown(value, is_hash=each.kind == "file" or each.name == "code")
                for value in (each.before, each.after)
            ),
        )
        for each in change.inputs
        if each.kind == "file" or not each.name.startswith("filing.")
    ]
    note = "A file is shown by the start of its SHA-256."
    if for_filing := len(change.inputs) - len(rows):
        rows.append(row(f"{counted(for_filing, 'setting')} for the filing alone", "", ""))
    if rows:
        return Table("Inputs that changed", ["Setting or file", "Before", "After"], rows, note)
    return Paragraph("No input changed.")


def _shown(value: str | None, *, is_hash: bool) -> str:
    limit = _HASH_SHOWN if is_hash else _LONGEST_VALUE
    if value is None:
        return "none"
    return f"{value[:limit]}…" if len(value) > limit else value
