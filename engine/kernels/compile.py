"""Compiles kernels, and keeps the machine code in the user's cache folder."""

import hashlib
import inspect
import logging
import os
from collections.abc import Callable
from functools import cache
from importlib.metadata import version
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core import event
from platformdirs import user_cache_path

Function = TypeVar("Function", bound=Callable[..., object])


class _Announcer(event.Listener):  # type: ignore[misc]
    """Says once why a first run is slow."""

    told = False

    def on_start(self, compiling: Any) -> None:
        if not self.told and compiling.data["dispatcher"].py_func.__module__.startswith("lidstone"):
            self.told = True
            message = "Compiling for this processor. That happens once, in a minute or two."
            logging.getLogger(__name__).info(message)

    def on_end(self, compiled: Any) -> None:
        pass


event.register("numba:compile", _Announcer())


@cache
def _cache_folder(source: str) -> Path:
    # numba notices edits to a kernel's own file only. So the folder is named by the text of all
    # that a kernel may call or take constants from: its package, the one above, the modules
    # that the products share, and this package.
    digest, package = hashlib.sha256(version("lidstone").encode()), Path(source).parent
    here = Path(__file__).parent
    for folder in (package, package.parent, here.parent / "products", here):
        for path in sorted(folder.glob("*.py")):
            digest.update(path.read_bytes())
    root = Path(os.environ.get("NUMBA_CACHE_DIR") or user_cache_path("lidstone"))
    return root / "kernels" / digest.hexdigest()[:16]


def kernel(function: Function) -> Function:
    """Compile on first use. Kernels that call each other must share a package.

    No liberty is taken with floating point. With fused multiply-adds, code that was just compiled
    and code from the cache would differ in the last bit.
    A kernel cannot allocate, and in return counts no references, which threads would fight over.
    """
    jit = numba.njit(nogil=True, error_model="numpy", _nrt=False)
    compiled = jit(function)
    before = numba.config.CACHE_DIR
    numba.config.CACHE_DIR = str(_cache_folder(inspect.getfile(function)))
    try:
        compiled.enable_caching()
    except RuntimeError:
        pass  # no folder is writable, so every process compiles for itself
    finally:
        numba.config.CACHE_DIR = before
    return cast(Function, compiled)


def inlined(function: Function) -> Function:
    """A helper of the kernels in the same package."""
    jit = numba.njit(inline="always", error_model="numpy")
    return cast(Function, jit(function))
