"""Walks nested data: a record's figures by their JSON pointers, and a document's values."""

from collections.abc import Container, Iterator, Mapping
from typing import Any

from pydantic import BaseModel

Key = tuple[str, ...]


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


def leaves(node: Any, key: Key = ()) -> Iterator[tuple[Key, Any]]:
    """Each value of a TOML document that is no table, with its path."""
    if isinstance(node, Mapping) and node:
        for name, child in node.items():
            yield from leaves(child, (*key, name))
    else:
        yield key, node
