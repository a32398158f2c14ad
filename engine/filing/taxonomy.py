"""EIOPA's taxonomy: each table's grid, and the type and the identifier of each cell."""

import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from enum import StrEnum
from functools import cache
from importlib.resources import files
from typing import Any, NamedTuple


class FactType(StrEnum):
    AMOUNT = "monetary"
    PERCENTAGE = "percent"
    DECIMAL = "decimal"
    INTEGER = "integer"
    DATE = "date"
    CODE = "enumeration"
    TEXT = "string"


class Option(NamedTuple):
    """A member of a closed list."""

    member: str
    label: str


Options = Mapping[str, Option]
"""A closed list, by the code that EIOPA's instructions give each option, such as "1" or "DE"."""

Dimensions = tuple[tuple[str, str], ...]


class Cell(NamedTuple):
    """An open cell. Its metric and its dimensions identify its fact."""

    metric: str
    dimensions: Dimensions
    type: FactType
    options: Options


class Key(NamedTuple):
    """A column or a sheet's code that feeds a dimension: free text in `element`, or an option."""

    dimension: str
    element: str
    options: Options
    label: str


@dataclass(frozen=True, eq=False)
class Grid:
    """One table of a template. In an open table, which has a line for each item, the row is ""."""

    code: str
    template: str
    title: str
    keys: Mapping[str, Key]
    rows: Mapping[str, Sequence[str]]
    columns: Mapping[str, Sequence[str]]
    cells: Mapping[tuple[str, str], Cell]


@dataclass(frozen=True, eq=False)
class EntryPoint:
    """The quarterly or the annual solo return of one version.

    `templates` has the title of each, `content` its row in S.01.01, and `grids` the tables that
    Lidstone can fill.
    """

    version: str
    annual: bool
    schema_ref: str
    namespaces: Mapping[str, str]
    templates: Mapping[str, str]
    content: Mapping[str, str]
    grids: Mapping[str, Grid]

    def variant(self, table: str) -> Grid | None:
        """Return this return's variant of a table: S.02.01.02.01 for S.02.01.01.01, say."""
        same = (
            g for code, g in self.grids.items() if code[:8] + code[10:] == table[:8] + table[10:]
        )
        return next(same, None)

    def grid(self, table: str) -> Grid:
        """Return the variant of a table that every return has."""
        found = self.variant(table)
        assert found, table
        return found


@cache
def _versions() -> dict[date, dict[str, Any]]:
    paths = (each for each in files(f"{__package__}.taxonomies").iterdir())
    read = [json.loads(each.read_bytes()) for each in paths if each.name.endswith(".json")]
    return {date.fromisoformat(each["first_day"]): each for each in read}


def first_day() -> date:
    """Return the earliest reference date that any version covers."""
    return min(_versions())


@cache
def entry_point(day: date, *, annual: bool) -> EntryPoint:
    """Return the entry point of the latest version that covers this reference date."""
    data = _versions()[max(first for first in _versions() if first <= day)]
    module = data["modules"]["annual" if annual else "quarterly"]
    lists = {
        name: {code: Option(*option) for code, option in options.items()}
        for name, options in data["lists"].items()
    }

    def cell(text: str) -> Cell:
        metric, *dimensions = text.split()
        kind, options = data["metrics"][metric]
        pairs = tuple(each.partition("=")[::2] for each in dimensions)
        return Cell(metric, pairs, FactType(kind), lists.get(options, {}))

    def grid(code: str, table: Mapping[str, Any]) -> Grid:
        keys = {
            key: Key(dimension, element, lists.get(options, {}), label)
            for key, (dimension, element, options, label) in table["keys"].items()
        }
        cells = {place.partition(" ")[::2]: cell(text) for place, text in table["cells"].items()}
        labels = table["rows"], table["columns"]
        return Grid(code, table["template"], table["title"], keys, *labels, cells)

    return EntryPoint(
        data["version"],
        annual,
        module["schema_ref"],
        data["namespaces"],
        module["templates"],
        module["content"],
        {code: grid(code, data["tables"][code]) for code in module["tables"]},
    )
