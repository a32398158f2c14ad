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
from numba.core.cgutils import get_or_insert_function
from numba.extending import intrinsic, models, overload, register_model

from ..arrays import Floats
from .compile import inlined

WIDTH = 8
Item = TypeVar("Item")
_VECTOR = ir.VectorType(ir.DoubleType(), WIDTH)
_INDEX = ir.IntType(32)
_INDICES = ir.VectorType(_INDEX, WIDTH)
# The head has so few bits that its whole multiples are exact.
_LOG_2_HEAD, _LOG_2_TAIL = 0.693359375, -2.1219444005469058e-4
_SERIES = tuple(1 / math.factorial(power) for power in range(13, -1, -1))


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


def _on_lanes(instructions: Callable[..., Any], result: Any, *operands: Any) -> Any:
    """Return the typing of an operation on lanes, any of whose operands may be a float."""

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        typed = zip(arguments, signature.args, strict=True)
        return instructions(builder, *(_widen(context, builder, *each) for each in typed))

    return result(*operands), build


def _all(value: float, kind: Any = _VECTOR) -> Any:
    return ir.Constant(kind, [value] * WIDTH)


def _maximum(_typing: Any, left: Any, right: Any) -> Any:
    return _on_lanes(lambda b, x, y: b.select(b.fcmp_ordered(">", x, y), x, y), _LANES, left, right)


def _minimum(_typing: Any, left: Any, right: Any) -> Any:
    return _on_lanes(lambda b, x, y: b.select(b.fcmp_ordered("<", x, y), x, y), _LANES, left, right)


def _above(_typing: Any, left: Any, right: Any) -> Any:
    def instructions(builder: Any, x: Any, y: Any) -> Any:
        return builder.select(builder.fcmp_ordered(">", x, y), _all(1.0), _all(0.0))

    return _on_lanes(instructions, _LANES, left, right)


def _is_positive(builder: Any, value: Any) -> Any:
    return builder.fcmp_ordered(">", value, _all(0.0))


def _where_positive(_typing: Any, test: Any, then: Any, otherwise: Any) -> Any:
    def instructions(builder: Any, x: Any, *either: Any) -> Any:
        return builder.select(_is_positive(builder, x), *either)

    return _on_lanes(instructions, _LANES, test, then, otherwise)


def _any_positive(_typing: Any, value: Any) -> Any:
    def instructions(builder: Any, x: Any) -> Any:
        bits = builder.bitcast(_is_positive(builder, x), ir.IntType(WIDTH))
        return builder.icmp_unsigned("!=", bits, bits.type(0))

    return _on_lanes(instructions, types.boolean, value)


def _least(_typing: Any, value: Any) -> Any:
    def instructions(builder: Any, low: Any) -> Any:
        for distance in (4, 2, 1):
            across = ir.Constant(_INDICES, [place ^ distance for place in range(WIDTH)])
            other = builder.shuffle_vector(low, low, across)
            low = builder.select(builder.fcmp_ordered("<", low, other), low, other)
        return builder.extract_element(low, _INDEX(0))

    return _on_lanes(instructions, types.float64, value)


def _llvm_function(name: str) -> Any:
    def instructions(builder: Any, x: Any) -> Any:
        signature, full_name = ir.FunctionType(_VECTOR, [_VECTOR]), f"llvm.{name}.v{WIDTH}f64"
        return builder.call(get_or_insert_function(builder.module, signature, full_name), [x])

    return lambda _typing, value: _on_lanes(instructions, _LANES, value)


def _power_of_two(_typing: Any, exponent: Any) -> Any:
    def instructions(builder: Any, x: Any) -> Any:
        # The sum has the biased exponent in its lowest bits, from where it moves into place.
        whole = ir.VectorType(ir.IntType(64), WIDTH)
        bits = builder.bitcast(builder.fadd(x, _all(2.0**52 + 1023)), whole)
        return builder.bitcast(builder.shl(bits, _all(52, whole)), _VECTOR)

    return _on_lanes(instructions, _LANES, exponent)


def _arithmetic(instruction: str) -> Any:
    def typing(_typing: Any, left: Any, right: Any) -> Any:
        return _on_lanes(getattr(ir.IRBuilder, instruction), _LANES, left, right)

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
maximum: Callable[[Lanes | float, Lanes | float], Lanes] = intrinsic(_maximum)
minimum: Callable[[Lanes | float, Lanes | float], Lanes] = intrinsic(_minimum)
above: Callable[[Lanes | float, Lanes | float], Lanes] = intrinsic(_above)
"""1 where the left is greater, and 0 elsewhere."""
where_positive: Callable[[Lanes, Lanes | float, Lanes | float], Lanes] = intrinsic(_where_positive)
"""The second where the first is above 0, and the third elsewhere. The other may be NaN."""
any_positive: Callable[[Lanes], bool] = intrinsic(_any_positive)
least: Callable[[Lanes], float] = intrinsic(_least)
absolute: Callable[[Lanes], Lanes] = intrinsic(_llvm_function("fabs"))
rounded: Callable[[Lanes], Lanes] = intrinsic(_llvm_function("rint"))
power_of_two: Callable[[Lanes], Lanes] = intrinsic(_power_of_two)
"""Of whole exponents from −1,022 to 1,023."""


@inlined
def add_to(table: Floats, row: int, value: Lanes) -> None:
    store(table, row, load(table, row) + value)


@inlined
def total(value: Lanes) -> float:
    low = (lane(value, 0) + lane(value, 1)) + (lane(value, 2) + lane(value, 3))
    return low + ((lane(value, 4) + lane(value, 5)) + (lane(value, 6) + lane(value, 7)))


@inlined
def exponential(value: Lanes) -> Lanes:
    """Return exp to about the last bit, for exponents held within ±700."""
    value = minimum(maximum(value, -700.0), 700.0)
    doublings = rounded(value * (1 / math.log(2)))
    rest = (value - doublings * _LOG_2_HEAD) - doublings * _LOG_2_TAIL
    series = splat(0.0)
    for coefficient in _SERIES:
        series = series * rest + coefficient
    return series * power_of_two(doublings)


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
