"""EIOPA's taxonomy: each table's grid, and the type and the identifier of each cell."""

import json
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from enum import StrEnum
from functools import cache
from importlib.resources import files
from importlib.resources.abc import Traversable
from typing import Any, NamedTuple


class FactType(StrEnum):
    AMOUNT = "monetary"
    PERCENTAGE = "percent"
    DECIMAL = "decimal"
    INTEGER = "integer"
    DATE = "date"
    CODE = "enumeration"
    TEXT = "string"


Options = Mapping[str, str]
"""The members of a closed list, by their code in EIOPA's instructions, such as "1" or "DE"."""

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


@dataclass(frozen=True, eq=False)
class Grid:
    """One table of a template. In an open table, which has a line for each item, the row is "".

    `rows` has the template or the country that each row stands for, or else "".
    """

    code: str
    keys: Mapping[str, Key]
    rows: Mapping[str, str]
    columns: Sequence[str]
    cells: Mapping[tuple[str, str], Cell]

    @property
    def template(self) -> str:
        return self.code[:7]


@dataclass(frozen=True, eq=False)
class EntryPoint:
    """The quarterly or the annual solo return of one version.

    `templates` are all that it has, and `grids` the tables that Lidstone can fill.
    """

    version: str
    annual: bool
    schema_ref: str
    namespaces: Mapping[str, str]
    templates: Sequence[str]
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
def _versions() -> dict[date, Traversable]:
    """Return each version's file by its first day, which is in the file's name."""
    paths = files(f"{__package__}.taxonomies").iterdir()
    named = ((re.fullmatch(r"from-(.+)\.json", each.name), each) for each in paths)
    return {date.fromisoformat(found[1]): path for found, path in named if found}


def first_day() -> date:
    """Return the earliest reference date that any version covers."""
    return min(_versions())


@cache
def entry_point(day: date, *, annual: bool) -> EntryPoint:
    """Return the entry point of the latest version that covers this reference date."""
    path = _versions()[max(first for first in _versions() if first <= day)]
    data = json.loads(path.read_bytes())
    module, lists = data["modules"]["annual" if annual else "quarterly"], data["lists"]

    def cell(text: str) -> Cell:
        metric, *dimensions = text.split()
        kind, options = data["metrics"][metric]
        pairs = tuple(each.partition("=")[::2] for each in dimensions)
        return Cell(metric, pairs, FactType(kind), lists.get(options, {}))

    def grid(code: str, table: Mapping[str, Any]) -> Grid:
        keys = {
            key: Key(dimension, element, lists.get(options, {}))
            for key, (dimension, element, options) in table["keys"].items()
        }
        cells = {place.partition(" ")[::2]: cell(text) for place, text in table["cells"].items()}
        rows = {row: table["subjects"].get(row, "") for row, _ in cells}
        return Grid(code, keys, rows, sorted({column for _, column in cells}), cells)

    return EntryPoint(
        data["version"],
        annual,
        module["schema_ref"],
        data["namespaces"],
        module["templates"],
        {code: grid(code, data["tables"][code]) for code in module["tables"]},
    )
