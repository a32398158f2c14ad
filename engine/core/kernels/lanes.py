"""Eight doubles that a kernel handles as one value: a policy's state on eight bases at once.

A projection is a chain of dependent steps, which no compiler vectorises. Its stresses are
independent, though, so they can run side by side in one vector register. LLVM splits the
vector on processors with narrower registers. All lanes run the same instructions, so a stress
that does not touch a policy changes its value by exactly zero.

Inside a kernel, `+ - * /` work on lanes and on a mix of lanes and floats.
"""

import math
import operator
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Any, Protocol, TypeVar, cast

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic, models, overload, register_model

from ..arrays import Floats
from .compile import inlined

WIDTH = 8
Item = TypeVar("Item")
_VECTOR = ir.VectorType(ir.DoubleType(), WIDTH)
_INDEX = ir.IntType(32)
_INDICES = ir.VectorType(_INDEX, WIDTH)


class Lanes(Protocol):
    """The static type of a value of eight lanes."""

    def __add__(self, other: "Lanes | float") -> "Lanes": ...
    def __sub__(self, other: "Lanes | float") -> "Lanes": ...
    def __mul__(self, other: "Lanes | float") -> "Lanes": ...
    def __truediv__(self, other: "Lanes | float") -> "Lanes": ...
    def __radd__(self, other: float) -> "Lanes": ...
    def __rsub__(self, other: float) -> "Lanes": ...
    def __rmul__(self, other: float) -> "Lanes": ...
    def __rtruediv__(self, other: float) -> "Lanes": ...


class _LanesType(types.Type):  # type: ignore[misc]
    def __init__(self) -> None:
        super().__init__(name="Lanes")


_LANES = _LanesType()


@register_model(_LanesType)
class _LanesModel(models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, lanes_type: Any) -> None:
        super().__init__(manager, lanes_type, _VECTOR)


def _widen(context: Any, builder: Any, value: Any, value_type: Any) -> Any:
    if value_type == _LANES:
        return value
    double = context.cast(builder, value, value_type, types.float64)
    first = builder.insert_element(ir.Constant(_VECTOR, None), double, _INDEX(0))
    return builder.shuffle_vector(first, first, ir.Constant(_INDICES, None))


def _row_pointer(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    data = context.make_array(signature.args[0])(context, builder, arguments[0]).data
    row = context.cast(builder, arguments[1], signature.args[1], types.intp)
    start = builder.gep(data, [builder.mul(row, row.type(WIDTH))], inbounds=True)
    return builder.bitcast(start, _VECTOR.as_pointer())


def _is_table(array: Any) -> bool:
    return isinstance(array, types.Array) and array.dtype == types.float64 and array.layout == "C"


def _splat(_typing: Any, value: Any) -> Any:
    return _LANES(value), lambda c, b, signature, a: _widen(c, b, a[0], signature.args[0])


def _load(_typing: Any, table: Any, row: Any) -> Any:
    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        pointer = _row_pointer(context, builder, signature, arguments)
        return builder.load(pointer, align=8, typ=_VECTOR)

    return (_LANES(table, row), build) if _is_table(table) else None


def _store(_typing: Any, table: Any, row: Any, value: Any) -> Any:
    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        builder.store(arguments[2], _row_pointer(context, builder, signature, arguments), align=8)
        return context.get_dummy_value()

    return (types.none(table, row, _LANES), build) if _is_table(table) else None


def _lane(_typing: Any, value: Any, index: Any) -> Any:
    return types.float64(_LANES, types.intp), lambda c, b, s, a: b.extract_element(a[0], a[1])


def _pack(_typing: Any, values: Any) -> Any:
    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        vector = ir.Constant(_VECTOR, None)
        for i in range(values.count):
            item = builder.extract_value(arguments[0], i)
            vector = builder.insert_element(vector, item, _INDEX(i))
        return vector

    fits = isinstance(values, types.UniTuple) and values.dtype == types.float64
    return (_LANES(values), build) if fits and values.count <= WIDTH else None


def _chosen(builder: Any, comparison: str, left: Any, right: Any) -> Any:
    return builder.select(builder.fcmp_ordered(comparison, left, right), left, right)


def _maximum(_typing: Any, left: Any, right: Any) -> Any:
    return _LANES(_LANES, _LANES), lambda c, b, s, a: _chosen(b, ">", *a)


def _minimum(_typing: Any, left: Any, right: Any) -> Any:
    return _LANES(_LANES, _LANES), lambda c, b, s, a: _chosen(b, "<", *a)


def _above(_typing: Any, left: Any, right: Any) -> Any:
    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        one, zero = (ir.Constant(_VECTOR, [each] * WIDTH) for each in (1.0, 0.0))
        return builder.select(builder.fcmp_ordered(">", *arguments), one, zero)

    return _LANES(_LANES, _LANES), build


def _least(_typing: Any, value: Any) -> Any:
    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        (low,) = arguments
        for distance in (4, 2, 1):
            across = ir.Constant(_INDICES, [place ^ distance for place in range(WIDTH)])
            low = _chosen(builder, "<", low, builder.shuffle_vector(low, low, across))
        return builder.extract_element(low, _INDEX(0))

    return types.float64(_LANES), build


def _first_equal(_typing: Any, lanes: Any, value: Any) -> Any:
    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        wanted = _widen(context, builder, arguments[1], types.float64)
        bits = builder.bitcast(builder.fcmp_ordered("==", arguments[0], wanted), ir.IntType(WIDTH))
        place = builder.cttz(bits, ir.IntType(1)(0))
        return builder.zext(place, context.get_value_type(types.intp))

    return types.intp(_LANES, types.float64), build


def _look_up(_typing: Any, table: Any, places: Any) -> Any:
    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        data = context.make_array(signature.args[0])(context, builder, arguments[0]).data
        whole, found = builder.fptosi(arguments[1], _INDICES), ir.Constant(_VECTOR, None)
        for i in map(_INDEX, range(WIDTH)):
            pointer = builder.gep(data, [builder.extract_element(whole, i)], inbounds=True)
            found = builder.insert_element(found, builder.load(pointer, typ=ir.DoubleType()), i)
        return found

    return (_LANES(table, _LANES), build) if _is_table(table) else None


def _arithmetic(instruction: str) -> Any:
    def typing(_typing: Any, left: Any, right: Any) -> Any:
        def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            operands = (
                _widen(context, builder, value, value_type)
                for value, value_type in zip(arguments, signature.args, strict=True)
            )
            return getattr(builder, instruction)(*operands)

        return _LANES(left, right), build

    return intrinsic(typing)


def _overload(operators: tuple[Any, ...], instruction: str) -> None:
    operation = _arithmetic(instruction)

    def choose(left, right):  # type: ignore[no-untyped-def]  # must match the lambda's signature
        return (lambda left, right: operation(left, right)) if _LANES in (left, right) else None

    for each in operators:
        overload(each)(choose)


_overload((operator.add, operator.iadd), "fadd")
_overload((operator.sub, operator.isub), "fsub")
_overload((operator.mul, operator.imul), "fmul")
_overload((operator.truediv, operator.itruediv), "fdiv")

if TYPE_CHECKING:
    intrinsic = cast(Callable[..., Any], intrinsic)

splat: Callable[[float], Lanes] = intrinsic(_splat)
"""The same value in every lane."""
load: Callable[[Floats, int], Lanes] = intrinsic(_load)
"""Row `row` of a table, counted over all axes but the last. Unchecked, like any kernel index."""
store: Callable[[Floats, int, Lanes], None] = intrinsic(_store)
lane: Callable[[Lanes, int], float] = intrinsic(_lane)
pack: Callable[[tuple[float, ...]], Lanes] = intrinsic(_pack)
"""Up to eight floats as lanes; the rest are zero."""
maximum: Callable[[Lanes, Lanes], Lanes] = intrinsic(_maximum)
minimum: Callable[[Lanes, Lanes], Lanes] = intrinsic(_minimum)
above: Callable[[Lanes, Lanes], Lanes] = intrinsic(_above)
"""1 where the left is greater, and 0 elsewhere."""
least: Callable[[Lanes], float] = intrinsic(_least)
first_equal: Callable[[Lanes, float], int] = intrinsic(_first_equal)
"""The first lane that holds the value, or WIDTH if none does."""
look_up: Callable[[Floats, Lanes], Lanes] = intrinsic(_look_up)
"""The entries of a flat table at the places that the lanes hold. Unchecked."""


@inlined
def add_to(table: Floats, row: int, value: Lanes) -> None:
    store(table, row, load(table, row) + value)


@inlined
def total(value: Lanes) -> float:
    low = (lane(value, 0) + lane(value, 1)) + (lane(value, 2) + lane(value, 3))
    return low + ((lane(value, 4) + lane(value, 5)) + (lane(value, 6) + lane(value, 7)))


def lane_table(*shape: int) -> Floats:
    """Zeros of shape (*shape, WIDTH), each row on a cache line of its own."""
    size = math.prod(shape) * WIDTH
    memory = np.zeros(size + WIDTH)
    offset = -(memory.__array_interface__["data"][0] // 8) % WIDTH
    return memory[offset : offset + size].reshape(*shape, WIDTH)


def side_by_side(tables: list[Floats]) -> Floats:
    """One table per basis, as lanes. Spare lanes repeat the first, so they stay finite."""
    result = lane_table(*tables[0].shape)
    result[...] = tables[0][..., None]
    for index, table in enumerate(tables[1:], start=1):
        result[..., index] = table
    return result


def in_lanes(bases: Sequence[Item]) -> list[list[Item]]:
    """In groups that each fit side by side."""
    return [list(bases[i : i + WIDTH]) for i in range(0, len(bases), WIDTH)]
