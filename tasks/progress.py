"""Times the steps of a run, and tells whoever listens to the logger `lidstone.progress`."""

import logging
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass

from ..engine.core.kernels.threads import WATCHER

LOGGER = logging.getLogger("lidstone.progress")
_SECONDS_BETWEEN_NEWS = 10.0


@dataclass
class Step:
    name: str
    seconds: float | None = None
    cached: bool = False


class _Watcher:
    """Says how far a long step has come. Most steps pass over their chunks several times."""

    def __init__(self, name: str, start: float) -> None:
        self._name, self._start, self._told, self._passes = name, start, start, 0

    def __call__(self, done: int, count: int) -> None:
        self._passes += done == 1
        if (now := time.perf_counter()) - self._told >= _SECONDS_BETWEEN_NEWS:
            self._told = now
            news = (self._name, now - self._start, self._passes, done, count)
            LOGGER.info("%s: %.0f s so far; pass %d, chunk %d of %d", *news)


class Progress:
    """The steps of one run. Tasks on several threads share it."""

    def __init__(self, *, quiet: bool = False) -> None:
        self._level = logging.DEBUG if quiet else logging.INFO
        self.finished: list[Step] = []

    @contextmanager
    def step(self, name: str) -> Iterator[Step]:
        step, start = Step(name), time.perf_counter()
        LOGGER.log(self._level, "%s: started", name, extra={"step": step})
        token = WATCHER.set(WATCHER.get() or _Watcher(name, start))
        try:
            yield step
        finally:
            WATCHER.reset(token)
        step.seconds = round(time.perf_counter() - start, 3)
        self.finished.append(step)
        LOGGER.log(self._level, "%s: done in %.1f s", name, step.seconds, extra={"step": step})
