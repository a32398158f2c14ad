"""Compiles kernels, and keeps the machine code in the user's cache folder."""

import ast
import hashlib
import inspect
import os
import re
from collections.abc import Callable
from functools import cache
from importlib.metadata import version
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core import event
from platformdirs import user_cache_path

from .checked_cache import CheckedCache
from .side_by_side import announce, compile_in_pool

Function = TypeVar("Function", bound=Callable[..., object])

_FIRST_DEFINITION = re.compile(rb"^(?=@\w|def \w+\(|class \w+[(:])", re.MULTILINE)


class _Announcer(event.Listener):  # type: ignore[misc]
    def on_start(self, compiling: Any) -> None:
        if compiling.data["dispatcher"].py_func.__module__.startswith("lidstone"):
            announce()

    def on_end(self, compiled: Any) -> None:
        pass


event.register("numba:compile", _Announcer())


@cache
def _imported_files(source: Path) -> list[Path]:
    """The modules of this project that a source file imports."""
    found = []
    head = _FIRST_DEFINITION.split(source.read_bytes(), maxsplit=1)[0]  # quicker than the whole
    for node in ast.parse(head).body:
        if isinstance(node, ast.ImportFrom) and node.level:
            module = source.parents[node.level - 1].joinpath(*(node.module or "").split("."))
            found += [
                each.with_suffix(".py") for each in (module, *(module / n.name for n in node.names))
            ]
    return [path for path in found if path.is_file()]


@cache
def _files_compiled_with(source: Path) -> set[Path]:
    """All that the kernels of a file may call or take constants from."""
    imported = _imported_files(source)
    with_kernels = [each for each in imported if Path(__file__) in _imported_files(each)]
    return {source, *imported}.union(*map(_files_compiled_with, with_kernels))


@cache
def _release() -> bytes:
    return version("lidstone").encode()


@cache
def _cache_folder(source: str) -> Path:
    # numba notices edits to a kernel's own file only, so the folder is named by the others too.
    digest = hashlib.sha256(_release())
    for path in sorted(_files_compiled_with(Path(source))):
        digest.update(path.read_bytes())
    root = Path(os.environ.get("NUMBA_CACHE_DIR") or user_cache_path("lidstone"))
    return root / "kernels" / digest.hexdigest()[:16]


def kernel(function: Function) -> Function:
    """Compile on first use. Import a constant from the module that defines it.

    No liberty is taken with floating point. With fused multiply-adds, code that was just compiled
    and code from the cache would differ in the last bit.
    A kernel cannot allocate, and in return counts no references, which threads would fight over.
    """
    jit = numba.njit(nogil=True, error_model="numpy", _nrt=False)
    compiled = jit(function)
    before = numba.config.CACHE_DIR
    numba.config.CACHE_DIR = str(_cache_folder(inspect.getfile(function)))
    try:
        compiled._cache = CheckedCache(function)
        compiled.compile = compile_in_pool(compiled)
    except RuntimeError:
        pass  # no folder is writable, so every process compiles for itself
    finally:
        numba.config.CACHE_DIR = before
    return cast(Function, compiled)


def inlined(function: Function) -> Function:
    """A helper of the kernels."""
    jit = numba.njit(inline="always", error_model="numpy")
    return cast(Function, jit(function))


def helper(function: Function) -> Function:
    """Compile a helper once, and leave its inlining to LLVM.

    For one that a long kernel calls in many places, this compiles far faster than `inlined`.
    """
    options = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True, "_nrt": False}
    return cast(Function, numba.njit(forceinline=True, error_model="numpy", **options)(function))
