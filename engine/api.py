"""The public Python API. It needs no Prefect. Every other module is private.

>>> import tempfile
>>> with tempfile.TemporaryDirectory() as folder:
...     write_example(folder, policies=60)
...     valuation = value_close(load_close(folder))
>>> valuation.results.failed_controls
[]
>>> len(valuation.policies)
60
"""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from .analyses.quarter import close_and_analyse, repeats_steps
from .analyses.sensitivities import answers_to
from .close.runner import PLAINLY, RememberingRunner
from .close.stored_results import CloseValuation
from .core.faults import Fault, InputError
from .core.kernels.threads import THREADS
from .example.company import write_example
from .inputs.close_folder import load_close, read_run, with_questions
from .inputs.files import Files
from .inputs.loaded_close import LoadedClose as Close
from .inputs.stored_run import StoredRun
from .results.results import Results
from .results.what_if import WhatIf

__all__ = [
    "Close",
    "CloseValuation",
    "Fault",
    "InputError",
    "Results",
    "WhatIf",
    "load_close",
    "load_run",
    "value_close",
    "what_if",
    "write_example",
]


def value_close(close: Close, *, threads: int | None = None) -> CloseValuation:
    """Value every portfolio and aggregate capital. `threads` changes the speed and no figure."""
    with _on_threads(threads):
        return close_and_analyse(close, RememberingRunner() if repeats_steps(close) else PLAINLY)


def what_if(
    close: Close,
    sensitivities: Sequence[Mapping[str, Any]] = (),
    reverse_stresses: Sequence[Mapping[str, Any]] = (),
    *,
    standard: bool = False,
    threads: int | None = None,
) -> WhatIf:
    """Return the answers to these questions, or with none given to those of close.toml.

    Each has the keys of a [[sensitivity]] or a [[reverse_stress]]. `standard` adds the usual set.
    """
    asked = with_questions(close, sensitivities, reverse_stresses, standard=standard)
    with _on_threads(threads):
        return answers_to(asked, RememberingRunner())


def load_run(folder: str | Path) -> Close:
    """Return the close of a run folder, from its stored inputs, without its previous run."""
    return read_run(StoredRun(Files(Path(folder))), with_previous=False)


@contextmanager
def _on_threads(threads: int | None) -> Iterator[None]:
    token = THREADS.set(threads)
    try:
        yield
    finally:
        THREADS.reset(token)
