"""The analysis of change: from one close to another, by revaluing step by step."""

import json
from collections.abc import Callable, Iterator
from typing import Any

from ..core.faults import InputError
from ..core.pointers import leaves
from ..inputs.reading import CLOSE_FILE
from ..inputs.stored_run import PART_OF_PREVIOUS
from ..results.results import Change, ChangedInput, Movement, Position, Results
from ..valuation.close import Close
from .change_steps import EXITS, Between

End = tuple[Close, Results]
Revalue = Callable[[str, Close], Results]


def with_change(close: Close, results: Results, revalue: Revalue) -> Results:
    if close.previous is None:
        return results
    prior = close.previous[1].model_copy(update={"previous": None, "change": None})
    change = analyse(close.previous, (close, results), revalue)
    return results.model_copy(update={"previous": prior, "change": change})


def analyse(old: End, new: End, revalue: Revalue) -> Change:
    """Both ends are as they were stored. What today's code makes of them may differ."""
    between, whole = Between(old[0], new[0]), bool(old[1].solvency and new[1].solvency)
    (_, last), *stages = between.stages()
    start = before = _position(revalue("Opening", between.close_at(last, aged=False)), whole)
    steps, notes, waiting = [], [], []
    for name, stage in stages:
        if stage.is_like(last):
            continue
        last = stage
        waiting.append(name)
        try:
            after = _position(revalue(name, between.close_at(stage, aged=name != EXITS)), whole)
        except InputError as error:
            notes.append(f"The step '{name}' cannot be valued by itself: {error.faults[0].cause}.")
            continue
        steps.append(Movement(name="; ".join(waiting), **dict(_less(after, before))))
        before, waiting = after, []
    opening, closing = _position(old[1], whole), _position(new[1], whole)
    return Change(
        opening_date=old[1].valuation_date,
        closing_date=new[1].valuation_date,
        opening=opening,
        steps=steps,
        unexplained=_less(_less(closing, before), _less(opening, start)),
        closing=closing,
        inputs=list(_changed_inputs(old[0], new[0])),
        notes=notes,
    )


def _position(results: Results, whole: bool) -> Position:
    return Position(
        best_estimate=results.technical_provisions.best_estimate,
        scr=(results.scr.total if whole else results.scr.life.total) or 0.0,
        own_funds=results.own_funds.eligible_for_scr if whole else None,
        solvency_ratio=results.solvency_ratio if whole else None,
    )


def _less(one: Position, other: Position) -> Position:
    pairs = {name: (value, getattr(other, name)) for name, value in one}
    return Position.model_validate(
        {n: None if None in p else p[0] - p[1] for n, p in pairs.items()}
    )


def _changed_inputs(old: Close, new: Close) -> Iterator[ChangedInput]:
    def settings(close: Close) -> dict[str, str]:
        found = leaves({**close.document, "rules": close.rules.name})
        return {".".join(key): _text(value) for key, value in found if key != ("previous",)}

    def files(close: Close) -> dict[str, str]:
        own = (
            f for n, f in close.files.items() if n != CLOSE_FILE and f.reading != PART_OF_PREVIOUS
        )
        return {file.name: file.sha256 for file in own}

    for kind, listing in (("setting", settings), ("file", files)):
        before, after = listing(old), listing(new)
        for name in before | after:
            if before.get(name) != after.get(name):
                found = {"before": before.get(name), "after": after.get(name)}
                yield ChangedInput.model_validate({"kind": kind, "name": name, **found})


def _text(value: Any) -> str:
    return json.dumps(value, ensure_ascii=False) if isinstance(value, list | bool) else str(value)
