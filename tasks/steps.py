"""How Lidstone declares a task, and the task that reads a close."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path
from typing import cast

from prefect import Task, task
from prefect.cache_policies import NO_CACHE
from prefect.utilities.annotations import quote

from ..engine.close.runner import Arguments, Result
from ..engine.inputs.close_folder import close_files, read_close
from ..engine.inputs.loaded_close import LoadedClose
from .cache import StepCache
from .context import Context
from .folders import sweep
from .progress import Progress
from .run_folder import Request
from .service import Service

_ALREADY_READ: ContextVar[LoadedClose | None] = ContextVar("close", default=None)

# Prefect's own cache would hash and pickle the arguments; the step cache does neither.
step = task(cache_policy=NO_CACHE, persist_result=False)


def step_named(name: str) -> Callable[[Callable[Arguments, Result]], Task[Arguments, Result]]:
    """`name` is a template over the task's arguments."""
    return lambda function: step(function).with_options(task_run_name=name)


def opaque(value: Result) -> Result:
    """An argument that Prefect hands to a task without searching or copying it."""
    return cast(Result, quote(value))


@contextmanager
def already_read(close: LoadedClose) -> Iterator[None]:
    """Hands a flow the close that its caller has checked. A parameter would be turned into JSON."""
    token = _ALREADY_READ.set(close)
    try:
        yield
    finally:
        _ALREADY_READ.reset(token)


@step_named("Read and check the inputs")
def read_inputs(
    folder: Path, overrides: Sequence[str], cache: StepCache, request: Request
) -> Context:
    progress, service = Progress(), Service.current()
    with progress.step("Read and check the inputs"):
        files = close_files(folder, service.root if service else None)
        close = _ALREADY_READ.get() or read_close(files, overrides)
    sweep(cache.root)
    return Context(close, cache, progress, request)
