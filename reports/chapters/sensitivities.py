"""The sensitivities of the solvency ratio, and the reverse stresses."""

from collections.abc import Iterator, Mapping, Sequence

from ...engine.results.manifest import Manifest
from ...engine.results.results import Results
from ...engine.results.what_if import (
    Answer,
    ReverseStressResult,
    SensitivityResult,
    Standing,
    WhatIf,
)
from ..charts import shortened
from ..document import Block, Cell, Chart, Heading, Paragraph, Table, row
from ..figures import amount, basis_points, percent, points
from ..tornado import tornado

TITLE = "Sensitivities"

_ADDED = {"rates": "rates", "spreads": "spreads", "ufr": "UFR"}
_NAMES_SHOWN = 5


def blocks(results: Results, manifest: Manifest) -> Iterator[Block]:
    if results.what_if:
        yield from what_if_blocks(results.what_if, results.currency)


def what_if_blocks(found: WhatIf, currency: str) -> Iterator[Block]:
    """Yield the blocks that a run's report and the study of sensitivities share."""
    yield Paragraph(
        "Each line is a whole close after an instant change. Assets are priced again, the funds "
        "run again on the same draws, and the risk margin, deferred tax and the limits of the "
        "tiers are computed anew. Book values and management rules stay. So do the symmetric "
        "adjustment and the volatility adjustment (VA), unless a line says otherwise."
    )
    if found.sensitivities:
        yield from _sensitivities(found.base, found.sensitivities, currency)
    if found.reverse_stresses:
        yield Heading("Reverse stresses")
        yield _reverse_stresses(found.base, found.reverse_stresses, currency)
    if supplied := found.base.supplied_fdb:
        yield Paragraph(
            f"Future discretionary benefits of {currency} {amount(supplied)} were supplied as an "
            "amount. They cannot respond to a move, here as in the SCR."
        )


def _sensitivities(
    base: Answer, each: Sequence[SensitivityResult], currency: str
) -> Iterator[Block]:
    def figures(found: Standing) -> list[Cell]:
        amounts = found.technical_provisions, found.own_funds, found.scr
        return [*map(amount, amounts), percent(found.solvency_ratio, 1)]

    changes = {one.name: one.ratio_change for one in each if one.ratio_change is not None}
    yield Table(
        f"The close after each change, {currency}",
        ["", "Provisions", "Own funds", "SCR", "Ratio", "Change"],
        [
            row("The close itself", *figures(base), "", style="total"),
            *(
                row(
                    f"{one.name} *" if one.not_followed else one.name,
                    *figures(one),
                    points(one.ratio_change),
                )
                for one in each
            ),
        ],
        "Own funds are those eligible for the SCR. pp means percentage points."
        + (" * Supplied values could not follow." if any(one.not_followed for one in each) else ""),
    )
    if changes:
        drawing = tornado(changes, str(percent(base.solvency_ratio, 1)))
        yield Chart("The change in the solvency ratio", drawing, 0.7 + 0.2 * len(changes))
    if sentence := ratio_rises_on_a_loss(base, each):
        yield Paragraph(sentence)
    described = {one.name: _described(one.move, one.settings, base, one) for one in each}
    if rows := [row(n, text) for n, text in described.items() if text != f"{n}.".replace("-", "−")]:
        yield Table("What is changed, where the name does not say it", ["", "Change"], rows)


def ratio_rises_on_a_loss(base: Answer, each: Sequence[SensitivityResult]) -> str:
    """Return a sentence on the changes that cost own funds and yet raise the ratio, if any do."""
    names = [
        f"“{shortened(one.name)}”"
        for one in each
        if (one.ratio_change or 0.0) > 0 and one.own_funds < base.own_funds
    ]
    if not names:
        return ""
    return (
        f"After {' or '.join(names[:_NAMES_SHOWN])} own funds fall, and yet the ratio rises, "
        "because the SCR falls by a larger share."
    )


def _reverse_stresses(base: Answer, each: Sequence[ReverseStressResult], currency: str) -> Table:
    def outcome(stress: ReverseStressResult) -> str:
        move = _described(stress.move, stress.settings, base, stress.answer)
        return (
            f"{move} {stress.note}"
            if stress.found
            else f"None. The largest tried: {move} {stress.note}"
        )

    return Table(
        f"The move that brings the ratio to a level, {currency}",
        ["", "Level", "Move", "Own funds", "SCR", "Ratio"],
        [
            row(
                stress.name,
                percent(stress.level, 1),
                outcome(stress).strip(),
                amount(stress.answer.own_funds),
                amount(stress.answer.scr),
                percent(stress.answer.solvency_ratio, 1),
            )
            for stress in each
        ],
        "The search tries six sizes up to the largest allowed, and then narrows down the first "
        "crossing. It would miss a level that is crossed twice between two of them.",
    )


def _described(
    move: Mapping[str, float], settings: Sequence[str], base: Answer, after: Answer
) -> str:
    parts = [f"set {each}" for each in settings]
    for key, size in move.items():
        text = (
            f"{_ADDED[key]} {10_000 * size:+.4g} bp"
            if key in _ADDED
            else f"{key} {100 * size:+.4g}%"
        )
        parts.append(text.replace("-", "−"))
    if (after.va or 0) != (base.va or 0):
        parts.append(f"VA of {basis_points(after.va)} bp" if after.va else "no VA")
    if after.symmetric_adjustment != base.symmetric_adjustment:
        parts.append(f"symmetric adjustment of {percent(after.symmetric_adjustment)}")
    text = "; ".join(parts) or "nothing"
    text = f"{text[0].upper()}{text[1:]}."
    if names := after.not_followed:
        more = " and others" if len(names) > _NAMES_SHOWN else ""
        text += f" Left as supplied: {', '.join(names[:_NAMES_SHOWN])}{more}."
    return text
