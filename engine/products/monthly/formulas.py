"""Compiles a user's month, and traces each mistake in it to the user's own line."""

import ast
import builtins
import dis
import inspect
import linecache
import re
import textwrap
import traceback
from collections.abc import Callable, Collection, Iterator, Mapping
from functools import cache
from pathlib import Path
from typing import Any, TypeVar

import numba
import numpy as np
from numba.extending import register_jitable

from ...core.faults import SettingError, suggest

Month = Callable[[Any, Any, Any], None]
Node = TypeVar("Node", bound=ast.expr)

# Without the second, the capital at risk or the mass lapse would miss what the first pays.
_GO_TOGETHER = {"death_claims": "death_benefit", "surrenders": "surrender_value"}


def _place(file: str, line: int) -> str:
    return f"{Path(file).name}, line {line} ({linecache.getline(file, line).strip()})"


def _start(function: Any) -> str:
    """Return the place of a function's `def`, below any decorator."""
    lines, first = inspect.getsourcelines(function)
    below = next(n for n, line in enumerate(lines) if not line.lstrip().startswith("@"))
    return _place(inspect.getfile(function), first + below)


def _functions(function: Any, found: list[Any]) -> list[Any]:
    """Return the function, and all plain functions of its package that it may call."""
    found.append(function)
    package = function.__module__.partition(".")[0]
    for name in function.__code__.co_names:
        other = function.__globals__.get(name)
        is_own = inspect.isfunction(other) and other.__module__.partition(".")[0] == package
        if is_own and other not in found:
            _functions(other, found)
    return found


def _nodes(function: Any, kind: type[Node]) -> Iterator[tuple[str, Node]]:
    """Yield each expression of this kind in a function's source, after its place."""
    lines, first = inspect.getsourcelines(function)
    for node in ast.walk(ast.parse(textwrap.dedent("".join(lines)))):
        if isinstance(node, kind):
            yield _place(inspect.getfile(function), first + node.lineno - 1), node


@cache
def names_read(month: Month) -> frozenset[str]:
    """Return each name that the month, or a function of its own, has after a dot."""
    return frozenset(
        node.attr for each in _functions(month, []) for _, node in _nodes(each, ast.Attribute)
    )


def check_names(
    month: Month, fields: Mapping[str, Collection[str]], writable: Collection[str]
) -> None:
    """Raise a SettingError for a name that an argument lacks, or that the month may not set.

    `fields` has the names in each argument, in their order.
    """
    start, arguments = _start(month), list(inspect.signature(month).parameters)
    if len(arguments) != len(fields):
        raise SettingError("product", f"{start}: month must take {', '.join(fields)}, and no self")
    known, written = dict(zip(arguments, fields.values(), strict=True)), set()
    for function in _functions(month, []):
        _check_defined(function)
        _check_comparisons(function)
        for place, node in _nodes(function, ast.Attribute):
            owner = ast.unparse(node.value)
            if function is month and owner in known and node.attr not in known[owner]:
                others = [f"{name}.{each}" for name, names in known.items() for each in names]
                same = [each for each in others if each.endswith(f".{node.attr}")]
                hint = suggest(ast.unparse(node), same or others)
                raise SettingError("product", f"{place}: {owner} has no {node.attr}; {hint}")
            if isinstance(node.ctx, ast.Store):
                written.add(node.attr)
                if node.attr not in writable or (function is month and owner != arguments[-1]):
                    cause = f"cannot be set; {arguments[-1]} takes {', '.join(writable)}"
                    raise SettingError("product", f"{place}: {ast.unparse(node)} {cause}")
    needed = {"lives": "so nobody ever leaves"}
    needed |= {b: f"although it sets {a}" for a, b in _GO_TOGETHER.items() if a in written}
    for name, why in needed.items():
        if name not in written:
            raise SettingError("product", f"{start}: never sets {arguments[-1]}.{name}, {why}")


def _check_defined(function: Any) -> None:
    defined = {*function.__globals__, *dir(builtins)}
    for step in dis.get_instructions(function):
        if step.opname == "LOAD_GLOBAL" and step.argval not in defined and step.positions:
            place = _place(inspect.getfile(function), step.positions.lineno or 0)
            hint = suggest(step.argval, function.__code__.co_varnames)
            raise SettingError("product", f"{place}: '{step.argval}' is not defined; {hint}")


def _check_comparisons(function: Any) -> None:
    """A month sees only numbers, and numba takes `policy.sex == "M"` as false without a word."""
    for place, node in _nodes(function, ast.Compare):
        if any(isinstance(getattr(each, "value", None), str) for each in ast.walk(node)):
            cause = "compares with a text, but a choice is its position: policy.sex is 0 for a man"
            raise SettingError("product", f"{place}: {cause}")


@cache
def compiled(month: Month, records: tuple[np.dtype[Any], ...]) -> Month:
    """Return the month as machine code, for arguments of these record types."""
    functions = _functions(month, [])
    for helper in functions[1:]:
        register_jitable(error_model="numpy", boundscheck=True)(helper)
    jit = numba.njit(nogil=True, error_model="numpy", boundscheck=True, forceinline=True)
    result: Month = jit(month)
    try:
        result.compile(tuple(map(numba.from_dtype, records)))  # type: ignore[attr-defined]
    except Exception as error:  # numba's errors have no common base
        raise SettingError("product", _compile_error(error, functions)) from None
    return result


def _compile_error(error: Exception, functions: list[Any]) -> str:
    text = re.sub(r"\x1b\[\d+m", "", str(error))
    files = {Path(name).name: name for name in map(inspect.getfile, functions)}
    places = [
        _place(files[Path(name).name], int(line))
        for name, line in re.findall(r'File "(.+?)", line (\d+)', text)
        if Path(name).name in files
    ]
    place = places[0] if places else _start(functions[0])
    said = [line.strip() for line in text.splitlines() if line.strip() and "Failed in" not in line]
    return (
        f"{place}: cannot be compiled: {said[0][:200].rstrip(':')}. A month may use numbers, "
        "if, loops, min, max, abs, round, math, and functions of its own package"
    )


def where_raised(error: Exception, month: Month) -> str | None:
    """Return the user's line at which the plain Python month failed, with the cause."""
    files = set(map(inspect.getfile, _functions(month, [])))
    frames = [each for each in traceback.extract_tb(error.__traceback__) if each.filename in files]
    return f"{_place(frames[-1].filename, frames[-1].lineno or 0)}: {error}" if frames else None
