"""Spreads chunks of work over threads or a cluster, without changing any result."""

import os
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextvars import ContextVar
from functools import cache
from typing import Any, TypeVar

Item = TypeVar("Item")
Result = TypeVar("Result")

Cluster = Callable[[Callable[[Any], Any], Iterable[Any]], Iterator[Any]]
CLUSTER: ContextVar[Cluster | None] = ContextVar("cluster", default=None)
# How many threads share the chunks, if not one for each core.
THREADS: ContextVar[int | None] = ContextVar("threads", default=None)
# Is told how many chunks of how many are done.
WATCHER: ContextVar[Callable[[int, int], None] | None] = ContextVar("watcher", default=None)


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
    threads = threads or THREADS.get() or available_threads()
    if threads == 1:
        yield from map(work, items)
        return
    pool = _pool(threads, os.getpid())
    yield from in_order(lambda item: pool.submit(work, item), items, 2 * threads)


def in_order(
    submit: Callable[[Item], Future[Result]], items: Iterable[Item], ahead: int
) -> Iterator[Result]:
    running: deque[Future[Result]] = deque()
    for item in items:
        running.append(submit(item))
        if len(running) > ahead:
            yield running.popleft().result()
    while running:
        yield running.popleft().result()


def spread(
    work: Callable[[Item], Result], chunks: Iterable[Item], count: int, threads: int | None = None
) -> Iterator[Result]:
    """The same, on the cluster if there is one. So `work` must change nothing but its result."""
    cluster, watcher = CLUSTER.get(), WATCHER.get()
    if count == 1:
        threads = 1  # this thread would only wait, and hold up the pool while a kernel is compiled
    results = cluster(work, chunks) if cluster else map_in_order(work, chunks, threads)
    for done, result in enumerate(results, start=1):
        if watcher:
            watcher(done, count)
        yield result
