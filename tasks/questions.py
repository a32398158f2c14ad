"""The questions of a study of sensitivities, and the close or stored run that they are put to."""

import json
from collections.abc import Mapping, Sequence
from pathlib import Path

from ..engine.inputs.close_folder import close_files, read_close, read_run, with_overrides
from ..engine.inputs.files import CLOSE_FILE
from ..engine.inputs.loaded_close import LoadedClose
from ..engine.inputs.stored_run import MANIFEST
from ..engine.inputs.what_ifs import has_questions
from .run_folder import Run
from .service import Service

_STANDARD = "standard_sensitivities"


def asking(
    move: Mapping[str, float | str],
    settings: Sequence[str],
    level: float | None,
    *,
    standard: bool,
) -> list[str]:
    """Return the overrides that put these questions in place of those of close.toml.

    `move` and `settings` are one sensitivity, or with a `level` of the ratio one reverse stress.
    """
    if not (move or settings or standard or level is not None):
        return []
    question = {"name": "As asked", **move, "set": list(settings)}
    questions = {"sensitivity": "", "reverse_stress": ""}
    if level is not None:
        questions["reverse_stress"] = _inline_table(question | {"solvency_ratio": level})
    elif move or settings:
        questions["sensitivity"] = _inline_table(question)
    return [f"{_STANDARD}={json.dumps(standard)}", *(f"{k}=[{v}]" for k, v in questions.items())]


def _inline_table(table: Mapping[str, object]) -> str:
    """JSON writes these texts, numbers and lists as TOML does."""
    pairs = (f"{key} = {json.dumps(value, ensure_ascii=False)}" for key, value in table.items())
    return f"{{{', '.join(pairs)}}}"


def read_questions(folder: Path, out: Path, overrides: Sequence[str]) -> LoadedClose:
    """Return the close of a close folder or a run folder. With no questions, it gets the usual."""
    if (folder / MANIFEST).is_file() and not (folder / CLOSE_FILE).is_file():
        (run := Run(folder)).refuse_as_output(out)
        close = read_run(run, overrides)
    else:
        service = Service.current()
        close = read_close(close_files(folder, service.root if service else None), overrides)
    return close if has_questions(close) else with_overrides(close, [f"{_STANDARD}=true"])
