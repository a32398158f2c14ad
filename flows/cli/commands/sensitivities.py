"""`lidstone study sensitivities`."""

from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

from ....engine.core.faults import Fault, InputError, suggest
from ....engine.results.study import Study
from ....engine.results.what_if import WhatIf
from ....engine.valuation.what_if_settings import Move
from ....reports.chapters.sensitivities import what_if_blocks
from ....tasks.questions import asking, read_questions
from ....tasks.run_folder import STUDY, refuse_existing
from ...server.process import Server
from .. import terminal
from .running import print_outputs, with_prefect


def questions(
    moves: Sequence[str], changes: Sequence[str], level: float | None, *, standard: bool
) -> list[str]:
    """Return the overrides that ask what the flags ask."""
    move: dict[str, float | str] = {}
    for given in moves:
        key, _, size = (part.strip() for part in given.partition("="))
        if key not in Move.model_fields:
            raise InputError(
                Fault("--move", f"unknown; {suggest(key, Move.model_fields)}", key=key)
            )
        if key in move:
            raise InputError(Fault("--move", "is given twice", key=key))
        move[key] = size  # a word is judged with the other settings
        with suppress(ValueError):
            move[key] = float(size)
    return asking(move, changes, level, standard=standard)


def study(
    server: Server, folder: Path, out: Path, overrides: Sequence[str], *, as_json: bool
) -> bool:
    """Run the flow, print its answers, and return whether every control passed."""
    refuse_existing(out)
    read_questions(folder, out, overrides)  # bad input is refused before anyone waits for Prefect
    with with_prefect(server, "studies") as flows:
        flows.sensitivities_study(folder.absolute(), out.absolute(), list(overrides))
    found = Study[WhatIf].model_validate_json((out / STUDY).read_bytes())
    if as_json:
        terminal.print_json(found.model_dump(mode="json"))
    else:
        terminal.print_blocks(what_if_blocks(found.content, found.currency))
        terminal.print_verdicts(found.controls, found.content.findings)
    print_outputs(out, as_json=as_json)
    return all(control.passed for control in found.controls)
