"""The analysis of change: from one close to another, by revaluing step by step."""

import json
from collections.abc import Iterator
from typing import Any

from ..close.runner import PLAINLY, Runner
from ..core.faults import InputError, SettingError
from ..core.pointers import leaves
from ..inputs.files import CLOSE_FILE
from ..inputs.loaded_close import LoadedClose
from ..inputs.stored_run import PART_OF_PREVIOUS
from ..results.results import Change, ChangedInput, Movement, Results
from .change_steps import STEPS, towards
from .change_walk import by_source
from .standing import Revalue, headline, revaluer, stored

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
    revalue = revaluer(run, whole)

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
        move = headline(after.less(before))
        steps.append(Movement(name="; ".join([*waiting, name]), **dict(move)))
        last, before, waiting = close, after, []
    opening, closing = stored(old[1], whole), stored(new[1], whole)
    change = Change(
        opening_date=old[1].valuation_date,
        closing_date=new[1].valuation_date,
        opening=headline(opening),
        steps=steps,
        unexplained=headline(closing.less(before).less(opening.less(start))),
        closing=headline(closing),
        inputs=list(_changed_inputs(old[0], new[0])),
        notes=notes,
    )
    if new[0].ledger is None or change.opening_date == change.closing_date:
        return change
    return _with_ledger(change, old, new, revalue, run)


def _with_ledger(change: Change, old: End, new: End, revalue: Revalue, run: Runner) -> Change:
    """Return the change with its walk by source, or with a note that says why there is none."""
    since, whole = (
        new[1].change and new[1].change.opening_date,
        change.closing.own_funds is not None,
    )
    if since and since != change.opening_date:
        cause = f"the ledger is of the period since {since}"
    else:
        try:
            ends = stored(old[1], whole), stored(new[1], whole)
            found = by_source(old[0], new[0], ends, revalue, run)
            return change.model_copy(update={"by_source": found})
        except InputError as error:
            cause = error.faults[0].cause
        except SettingError as error:
            cause = str(error)
    notes = [*change.notes, f"There is no walk by source: {cause}."]
    return change.model_copy(update={"notes": notes})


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
