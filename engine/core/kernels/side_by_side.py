"""Has missing kernels compiled in other processes, since numba compiles one at a time in each.

They leave the machine code in the cache, where this process then finds it.
"""

import logging
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache
from importlib import import_module
from threading import Lock
from typing import Any

from ..processes import ProcessPool
from .threads import THREADS, available_threads

LOGGER = logging.getLogger(__name__)
MOST_PROCESSES = 4  # each holds up to 0.4 GB, and a close has no work for more
# Not a context variable, which the threads that call the kernels would not see.
_POOLS: list[ProcessPool] = []


@contextmanager
def spare_processes() -> Iterator[ProcessPool]:
    """Yield a pool that suits the cores. Meanwhile it also compiles whatever kernel is missing."""
    cores = THREADS.get() or available_threads()
    with ProcessPool(min(cores, MOST_PROCESSES) if cores > 1 else 0) as pool:
        _POOLS.append(pool)
        try:
            yield pool
        finally:
            _POOLS.remove(pool)


@cache
def announce() -> None:
    """Say once why a first run is slow."""
    LOGGER.info("Compiling the kernels that this close needs. That happens once on each machine.")


def compile_in_pool(kernel: Any) -> Callable[[Any], Any]:
    """Return what replaces the `compile` of a kernel whose cache is a `CheckedCache`."""
    compile_here, turn = kernel.compile, Lock()
    module, name = kernel.py_func.__module__, kernel.py_func.__qualname__

    def compiled(signature: Any) -> Any:
        pool = next((each for each in _POOLS if each.size), None)
        if pool and getattr(sys.modules[module], name, None) is kernel:
            with turn:  # another chunk may need the same kernel
                if not kernel._cache.holds(signature, kernel.targetctx):
                    announce()
                    seconds = pool.submit(_compile, module, name, signature).result()
                    LOGGER.debug("Compiled %s.%s in %.1f s", module, name, seconds)
        return compile_here(signature)

    return compiled


def _compile(module: str, name: str, signature: Any) -> float:
    """Return the processor seconds that it took."""
    start = time.process_time()
    getattr(import_module(module), name).compile(signature)
    return time.process_time() - start
