"""Says on a served run's page why its input was refused, and how to mend that."""

import logging
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

from prefect import State, get_run_logger
from prefect.artifacts import create_markdown_artifact
from prefect.exceptions import FailedRun
from prefect.states import Failed

from ...engine.core.faults import Fault, InputError, suggest
from ...engine.inputs.files import CLOSE_FILE, Files
from ...engine.inputs.settings import read_toml
from ...tasks.artifacts import as_text
from ...tasks.service import Service
from .forms import OVERRIDES, key_of


class InputsNotArrivedError(InputError):
    """Files are missing, for which a scheduled run waits."""


def hide_tracebacks_of_refusals() -> None:
    """Keep Prefect from logging a refusal or a failed state as a traceback, which buries it."""
    for name in ("prefect.task_runs", "prefect.flow_runs"):
        logging.getLogger(name).addFilter(_is_no_refusal)


def _is_no_refusal(record: logging.LogRecord) -> bool:
    return not (record.exc_info and isinstance(record.exc_info[1], InputError | FailedRun))


def refused(
    error: InputError, service: Service, quarter: str, overrides: Sequence[str]
) -> State[Path]:
    """Put the explanation into the run's log and artifacts, and return a failed state with it."""
    lines = list(explanation(error, service, quarter, overrides))
    get_run_logger().error("%s", "\n".join(lines))
    create_markdown_artifact(
        "\n\n".join(map(as_text, lines)), key="refusal", description="Why the input was refused"
    )
    return Failed(name="InputRefused", message="\n".join(lines))


def explanation(
    error: InputError, service: Service, quarter: str, overrides: Sequence[str]
) -> Iterator[str]:
    """Yield the lines that name each fault, the remedy, and the quarters that exist."""
    folder = service.root / quarter
    if folder.is_dir():
        yield f"The input of {quarter} was refused, and nothing was written."
        kinds = (_attributed(k.make(0), overrides) if k.count == 1 else k for k in error.kinds)
        yield from InputError(*kinds).lines()
        yield from _misspelt_tables(Files(folder, service.root), overrides)
        yield "If the form is at fault, choose 'Copy to new run' in this run's menu and correct it."
        yield f"If a file is at fault, correct it in {folder} and choose 'Retry'."
    else:
        yield f"There is no folder {quarter} in {service.root}."
        yield f"Put the quarter's {CLOSE_FILE} and its files there, and choose 'Retry'."
        yield "For another quarter, choose 'Copy to new run' in this run's menu."
    yield f"The quarters that have a folder are: {', '.join(service.quarters()) or 'none'}."


def _attributed(fault: Fault, overrides: Sequence[str]) -> Fault:
    """Return the fault under the form's name if an override caused it, and not close.toml."""
    key = key_of(fault.key or "")
    overridden = any(key_of(each)[: len(key)] == key for each in overrides)
    if fault.file == "--set" or (fault.file == CLOSE_FILE and overridden):
        return replace(fault, file=OVERRIDES)
    return fault


def _misspelt_tables(files: Files, overrides: Sequence[str]) -> Iterator[str]:
    """Yield a hint for each override that starts a new table with nearly the name of another."""
    with suppress(InputError):
        document = read_toml(files.read(CLOSE_FILE))
        for override in overrides:
            table: Any = document
            for name in key_of(override)[:-1]:
                if not isinstance(table, dict):
                    break
                if name not in table and (hint := suggest(name, table)).endswith("?"):
                    yield f"{OVERRIDES}, '{override}': {CLOSE_FILE} has no table '{name}'; {hint}"
                table = table.get(name)
