"""The analysis of change: from one close to another, by revaluing step by step."""

import json
from collections.abc import Iterator
from functools import partial
from typing import Any

from ..close.plan import calculate
from ..close.runner import PLAINLY, Runner
from ..core.faults import InputError
from ..core.pointers import leaves
from ..inputs.files import CLOSE_FILE
from ..inputs.loaded_close import LoadedClose
from ..inputs.stored_run import PART_OF_PREVIOUS
from ..results.results import Change, ChangedInput, Movement, Position, Results
from ..solvency.stages import Stages
from ..valuation.close import Close
from .change_steps import STEPS, towards

End = tuple[LoadedClose, Results]


def with_change(close: LoadedClose, results: Results, run: Runner) -> Results:
    if close.previous is None:
        return results
    prior = close.previous[1].model_copy(update={"previous": None, "change": None})
    change = analyse(close.previous, (close, results), run)
    return results.model_copy(
        update={"previous": prior, "change": change, "history": close.previous[1].past_closes()}
    )


def analyse(old: End, new: End, run: Runner = PLAINLY) -> Change:
    """Return the walk between two closes as they were stored. What today's code makes of them
    may differ, and is the unexplained rest."""
    whole = bool(old[1].solvency and new[1].solvency)

    def revalue(name: str, close: Close) -> Position:
        stages = run.section(f"Analysis of change: {name.lower()}", partial(calculate, close))
        return _position_of(stages, whole)

    def changes_anything(name: str) -> bool:
        try:
            return towards(new[0], [name])(old[0]).digest != first.digest
        except InputError:
            return True

    first = last = towards(new[0], ())(old[0])
    start = before = revalue("Opening", last)
    steps, notes, waiting = [], [], list[str]()
    for number, name in enumerate(STEPS, start=1):
        try:
            close = towards(new[0], STEPS[:number])(old[0])
            if close.digest == last.digest and not waiting:
                continue
            after = revalue(name, close)
        except InputError as error:
            if not waiting or changes_anything(name):
                waiting.append(name)
                cause = error.faults[0].cause
                notes.append(f"The step '{name}' cannot be valued by itself: {cause}.")
            continue
        steps.append(Movement(name="; ".join([*waiting, name]), **dict(_less(after, before))))
        last, before, waiting = close, after, []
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


def _position_of(stages: Stages, whole: bool) -> Position:
    solvency = stages.position if whole else None
    return Position(
        best_estimate=stages.provisions.best_estimate,
        scr=(solvency.scr.total or 0.0) if solvency else stages.losses.life.total,
        own_funds=solvency.own_funds.eligible_for_scr if solvency else None,
        solvency_ratio=solvency.ratios["SCR"] if solvency else None,
    )


def _less(one: Position, other: Position) -> Position:
    pairs = {name: (value, getattr(other, name)) for name, value in one}
    return Position.model_validate(
        {n: None if None in p else p[0] - p[1] for n, p in pairs.items()}
    )


def _changed_inputs(old: LoadedClose, new: LoadedClose) -> Iterator[ChangedInput]:
    def settings(close: LoadedClose) -> dict[str, str]:
        found = leaves({**close.document, "rules": close.rules.name})
        return {".".join(key): _text(value) for key, value in found if key != ("previous",)}

    def files(close: LoadedClose) -> dict[str, str]:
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
