"""Runs the engine's plan through the step cache: in turn, or as Prefect's tasks."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextvars import copy_context
from functools import partial
from pathlib import Path
from typing import cast

from ..engine.close.runner import Arguments, Result, Runner
from ..engine.core.values import digest
from .cache import CacheEntry, StepCache
from .entries import read_result, write_result
from .memory import Execute, here
from .progress import Progress
from .steps import step as prefect_task

STEPS_AT_ONCE = 4  # enough to keep the cores busy; more would only hold more memory


def _store(step: Callable[[], object], folder: Path) -> None:
    write_result(step(), folder)


class CachingRunner(Runner):
    """Runs no step whose result is in the cache, and the others in turn, except in a section.

    `before_computing` is called for each step that is not there, and `execute` then does it.
    """

    def __init__(
        self,
        cache: StepCache,
        progress: Progress,
        before_computing: Callable[[], object] = lambda: None,
        execute: Execute = here,
    ) -> None:
        self._cache, self._progress = cache, progress
        self._before_computing, self._execute = before_computing, execute

    def start(
        self,
        title: str,
        step: Callable[Arguments, Result],
        /,
        *arguments: Arguments.args,
        **named: Arguments.kwargs,
    ) -> Callable[[], Result]:
        def compute(folder: Path) -> None:
            self._before_computing()
            self._execute(partial(_store, partial(step, *arguments, **named), folder.absolute()))

        def stored() -> CacheEntry:
            with self._progress.step(title) as timing:
                key = [step.__module__, step.__qualname__, digest(arguments, named)]
                entry = self._cache.entry(key, compute)
                timing.cached = entry.was_cached
            return entry

        wait = self._submit(step.__name__, title, stored)
        return lambda: read_result(wait())

    def section(self, title: str, work: Callable[[Runner], Result]) -> Result:
        results: list[Result] = []  # not returned, since Prefect would search a task's result

        def timed() -> None:
            inner = Progress(quiet=True)
            with self._progress.step(title) as timing, _Threads(STEPS_AT_ONCE) as threads:
                results.append(work(_SectionRunner(self, inner, threads)))
                timing.cached = {each.cached for each in inner.finished} == {True}

        self._submit("section", title, timed)()
        return results.pop()

    def _submit(self, kind: str, title: str, work: Callable[[], Result]) -> Callable[[], Result]:
        result = work()
        return lambda: result


class _Threads(ThreadPoolExecutor):
    def __exit__(self, *_: object) -> None:
        self.shutdown(cancel_futures=True)  # after a failure, no further step is begun


class _SectionRunner(CachingRunner):
    """Runs a section's steps side by side. They are no tasks, or the UI would list hundreds."""

    def __init__(self, outer: CachingRunner, progress: Progress, threads: _Threads) -> None:
        super().__init__(outer._cache, progress, outer._before_computing, outer._execute)
        self._threads = threads

    def _submit(self, kind: str, title: str, work: Callable[[], Result]) -> Callable[[], Result]:
        return self._threads.submit(copy_context().run, work).result


class TaskRunner(CachingRunner):
    """Makes each step a task under its title, so that steps run side by side."""

    def _submit(self, kind: str, title: str, work: Callable[[], Result]) -> Callable[[], Result]:
        task = prefect_task(work).with_options(name=kind, task_run_name=lambda: title)
        return cast(Callable[[], Result], task.submit().result)  # only result() passes a failure on
