"""The analysis of change, from the previous run to this one."""

from collections.abc import Callable, Iterator

from ...engine.results.manifest import Manifest
from ...engine.results.results import Change, Position, Results
from ..document import Block, Cell, Chart, Paragraph, Table, row
from ..figures import amount, long_date, percent, points
from ..waterfall import Bar, waterfall

TITLE = "Analysis of change"

_HASH_SHOWN, _LONGEST_VALUE = 12, 300


def blocks(results: Results, manifest: Manifest) -> Iterator[Block]:
    if results.change:
        yield from change_blocks(results.change, results.currency)


def change_blocks(change: Change, currency: str) -> Iterator[Block]:
    whole = change.closing.own_funds is not None
    columns = {"best_estimate": "Best estimate", "scr": "SCR" if whole else "Life risk"}
    columns |= {"own_funds": "Own funds", "solvency_ratio": "Ratio"} if whole else {}

    def cells(position: Position, ratio: Callable[..., Cell] = percent) -> Iterator[Cell]:
        for key in columns:
            value = getattr(position, key)
            yield ratio(value, 1) if key == "solvency_ratio" else amount(value)

    first, last = (f"At {long_date(day)}" for day in (change.opening_date, change.closing_date))
    if first == last:
        first, last = "First run", "Second run"
    moves = [*((step.name, step) for step in change.steps), ("Unexplained", change.unexplained)]
    yield Paragraph(
        "Each step replaces one group of inputs and values the whole company again, on top of the "
        "steps before it. So their order affects their sizes. Exits leave at their opening value, "
        "and the policies that stay then move to the new date and data. The cash that was paid and "
        "received for all of them shows only with the assets. What is unexplained comes from "
        "another version of the software."
    )
    yield Table(
        f"From one run to the other, {currency}",
        ["", *columns.values()],
        [
            row(first, *cells(change.opening), style="total"),
            *(row(name, *cells(move, points)) for name, move in moves),
            row(last, *cells(change.closing), style="total"),
        ],
        "A rise is positive. Steps that change no input are left out."
        + " pp means percentage points." * whole,
    )
    yield from map(Paragraph, change.notes)
    for key, label in columns.items():
        if key != "solvency_ratio":
            steps = [Bar(name, getattr(move, key) or 0.0) for name, move in moves]
            total = Bar("Whole change", sum(bar.value for bar in steps), is_total=True)
            height = 0.7 + 0.17 * len(steps)
            yield Chart(
                f"{label}: the change, step by step", waterfall([*steps, total], currency), height
            )
    rows = [
        row(
            each.name,
            *(
                _shown(value, is_hash=each.kind == "file" or each.name == "code")
                for value in (each.before, each.after)
            ),
        )
        for each in change.inputs
    ]
    if rows:
        note = "A file is shown by the start of its SHA-256."
        yield Table("Inputs that changed", ["Setting or file", "Before", "After"], rows, note)
    else:
        yield Paragraph("No input changed.")


def _shown(value: str | None, *, is_hash: bool) -> str:
    limit = _HASH_SHOWN if is_hash else _LONGEST_VALUE
    return "none" if value is None else value[:limit] + "…" * (len(value) > limit)
