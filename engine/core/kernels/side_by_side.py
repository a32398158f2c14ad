"""Has missing kernels compiled in other processes, since numba compiles one at a time in each.

They leave the machine code in the cache, where this process then finds it.
"""

import logging
import os
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache
from importlib import import_module
from threading import Lock
from typing import Any

from ..processes import ProcessPool

LOGGER = logging.getLogger(__name__)
# Not a context variable, which the threads that call the kernels would not see.
_POOLS: list[ProcessPool] = []


@contextmanager
def compiling_side_by_side() -> Iterator[None]:
    """Meanwhile, each step that needs a new kernel has it compiled at once."""
    # Colouring the messages that numba discards while it tries types takes 4% of its time.
    os.environ.setdefault("NUMBA_DISABLE_ERROR_MESSAGE_HIGHLIGHTING", "1")
    # More processes than cores, so that no step waits for a short kernel behind two long ones.
    with ProcessPool.for_cores(each=2) as pool:
        _POOLS.append(pool)
        try:
            yield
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

    def is_importable() -> bool:
        return getattr(sys.modules[module], name, None) is kernel

    def compiled(signature: Any) -> Any:
        pool = next((each for each in _POOLS if each.size), None)
        if pool and is_importable():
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
