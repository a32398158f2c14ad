"""Finds the figures in a record, by their JSON pointers (RFC 6901)."""

from collections.abc import Container, Iterator
from typing import Any

from pydantic import BaseModel


def pointer(*keys: object) -> str:
    return "".join("/" + str(key).replace("~", "~0").replace("/", "~1") for key in keys)


def children(node: object) -> Iterator[tuple[Any, Any]]:
    if isinstance(node, BaseModel):
        yield from node
    elif isinstance(node, dict):
        yield from node.items()
    elif isinstance(node, list):
        yield from enumerate(node)


def figures(
    node: object, at: str = "", skipping: Container[str] = ()
) -> Iterator[tuple[str, float]]:
    """`skipping` names fields, at any depth."""
    if isinstance(node, float):
        yield at, node
    for key, child in children(node):
        if not (key in skipping and isinstance(node, BaseModel)):
            yield from figures(child, at + pointer(key), skipping)
