"""The figures of a changed close, and what a reader must know about them."""

from collections.abc import Iterator, Sequence
from functools import partial

from ..close.plan import calculate
from ..close.runner import Runner
from ..core.controls import Finding
from ..results.what_if import Answer, answer_of
from ..valuation.close import Close
from ..valuation.moves import cannot_follow
from ..valuation.what_if_settings import Move

_NAMES_SHOWN = 10


def answer(title: str, base: Close, changed: Close, move: Move, run: Runner) -> Answer:
    """Return the figures of `changed`, which is `base` with other settings or after the move."""
    stages = run.section(title, partial(calculate, changed))
    position = stages.position
    assert position is not None
    found = answer_of(
        stages.provisions.portfolios,
        *(position.scr, position.mcr, position.own_funds, position.workings),
        (position.ratios["SCR"], position.ratios["MCR"]),
        stages.va,
        stages.controls,
    )
    return found.model_copy(update={"not_followed": list(cannot_follow(base, changed, move))})


def caveats(subject: str, found: Answer, known: Sequence[str] = ()) -> Iterator[Finding]:
    """Yield the findings about an answer. `known` are the controls that the base fails too."""
    if names := found.not_followed:
        more = f" and {len(names) - _NAMES_SHOWN:,} more" if len(names) > _NAMES_SHOWN else ""
        yield Finding(
            subject=f"{subject}: supplied values cannot follow",
            text="Its figures leave out the effect on these, which stay as they were supplied: "
            f"{', '.join(names[:_NAMES_SHOWN])}{more}.",
        )
    if failed := [name for name in found.failed_controls if name not in known]:
        yield Finding(
            subject=f"{subject}: controls fail",
            text=f"In the changed close, these fail: {'; '.join(failed)}.",
        )
