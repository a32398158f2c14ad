"""Marks the figures that rest on a sample or on clusters, so that no chapter can forget to."""

from collections.abc import Callable
from typing import TYPE_CHECKING, Any, Self

from pydantic import BaseModel

from ..engine.core.pointers import children, pointer

if TYPE_CHECKING:  # a process that only draws need not import the engine
    from ..engine.results.results import Results


def _keeping_the_mark(name: str) -> Callable[["Estimated", Any], Any]:
    def operation(self: "Estimated", other: Any) -> Any:
        value = getattr(float, name)(self, other)
        if value is NotImplemented:
            return value
        if self.error is None or isinstance(other, Estimated) or name == "__rtruediv__":
            return Estimated(value)
        scales = name in ("__mul__", "__rmul__", "__truediv__")
        return Estimated(value, abs(getattr(self.error, name)(other)) if scales else self.error)

    return operation


class Estimated(float):
    """What is computed from two of these stays marked, though its error is not known."""

    error: float | None

    def __new__(cls, value: float, error: float | None = None) -> Self:
        self = super().__new__(cls, value)
        self.error = error
        return self

    def __neg__(self) -> "Estimated":
        return Estimated(-float(self), self.error)

    def __abs__(self) -> "Estimated":
        return Estimated(abs(float(self)), self.error)


for _name in ("add", "sub", "mul", "truediv"):
    for _method in (f"__{_name}__", f"__r{_name}__"):
        setattr(Estimated, _method, _keeping_the_mark(_method))


def marked(results: "Results") -> "Results":
    errors = results.errors

    def visit(node: Any, at: str, estimated: bool) -> Any:
        estimated |= at in errors
        if isinstance(node, float):
            is_marked = estimated and (node or errors.get(at))
            return Estimated(node, errors.get(at)) if is_marked else node
        inner = {key: visit(child, at + pointer(key), estimated) for key, child in children(node)}
        if isinstance(node, BaseModel):
            return node.model_copy(update=inner)
        return list(inner.values()) if isinstance(node, list) else inner or node

    found: Results = visit(results, "", False) if errors else results
    return found
