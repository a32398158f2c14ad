"""What the benchmarks share."""

import gc
import math
import resource
import sys
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from importlib import import_module
from multiprocessing import get_context
from typing import Self, TypeVar

import numpy as np
from numpy.typing import ArrayLike

Result = TypeVar("Result")


@dataclass(frozen=True)
class Entry:
    name: str
    value: float
    target: float | None = None
    met: bool = True

    @classmethod
    def at_least(cls, name: str, value: float, target: float) -> Self:
        return cls(name, value, target, bool(value >= target))

    @classmethod
    def at_most(cls, name: str, value: float, target: float) -> Self:
        return cls(name, value, target, bool(value <= target))


def best_time(
    work: Callable[[], Result], repeats: int, reset: Callable[[], object] = lambda: None
) -> tuple[float, Result]:
    """The shortest of several runs after a first one, which warms up; and the last result."""
    result, best = work(), math.inf
    for _ in range(repeats):
        del result
        reset()
        gc.collect()
        start = time.perf_counter()
        result = work()
        best = min(best, time.perf_counter() - start)
    return best, result


def peak_gigabytes() -> float:
    """The most memory that this process has held so far."""
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return peak / 1e9 if sys.platform == "darwin" else peak * 1024 / 1e9


def in_own_process(work: Callable[..., Result], *arguments: object) -> Result:
    """So that the memory of one measurement is not counted in, and does not disturb, the next."""
    with ProcessPoolExecutor(1, get_context("spawn")) as process:
        return process.submit(work, *arguments).result()


def largest_gap(ours: ArrayLike, theirs: ArrayLike, scale: ArrayLike) -> float:
    """Relative to `scale`, or absolute where that is below 1."""
    return float(np.max(np.abs(np.subtract(ours, theirs)) / np.maximum(scale, 1.0)))


def run_one(name: str) -> list[Entry]:
    return list(import_module(f"benchmarks.{name}").run())
