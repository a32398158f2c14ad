"""Times the steps of a run, and tells whoever listens to the logger `lidstone.progress`."""

import logging
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass

LOGGER = logging.getLogger("lidstone.progress")


@dataclass
class Step:
    name: str
    seconds: float | None = None
    cached: bool = False


class Progress:
    """The steps of one run. Tasks on several threads share it."""

    def __init__(self, *, quiet: bool = False) -> None:
        self._level = logging.DEBUG if quiet else logging.INFO
        self.finished: list[Step] = []

    @contextmanager
    def step(self, name: str) -> Iterator[Step]:
        step, start = Step(name), time.perf_counter()
        LOGGER.log(self._level, "%s: started", name, extra={"step": step})
        yield step
        step.seconds = round(time.perf_counter() - start, 3)
        self.finished.append(step)
        LOGGER.log(self._level, "%s: done in %.1f s", name, step.seconds, extra={"step": step})
