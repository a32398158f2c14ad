"""Spreads chunks of work over threads, without changing any result."""

import os
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from functools import cache
from typing import TypeVar

Item = TypeVar("Item")
Result = TypeVar("Result")


def available_threads() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


@cache
def _pool(threads: int, _process_id: int) -> ThreadPoolExecutor:
    # One pool per process: portfolios valued at the same time share the cores, and a forked
    # child, which inherits no threads, gets a pool of its own.
    return ThreadPoolExecutor(threads, thread_name_prefix="lidstone")


def map_in_order(
    work: Callable[[Item], Result], items: Iterable[Item], threads: int | None = None
) -> Iterator[Result]:
    """Results in the order of the items. Few are held at once, so memory follows the chunk."""
    threads = threads or available_threads()
    if threads == 1:
        yield from map(work, items)
        return
    pool = _pool(threads, os.getpid())
    running: deque[Future[Result]] = deque()
    for item in items:
        running.append(pool.submit(work, item))
        if len(running) > 2 * threads:
            yield running.popleft().result()
    while running:
        yield running.popleft().result()
