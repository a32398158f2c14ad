"""The formulas of a layout: arithmetic on a file's columns, and a few functions of its dates."""

import ast
import re
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pyarrow as pa

from ..core.arrays import Bools, Floats
from ..core.schema import Column, Kind, Unit
from .checked_table import CheckedTable
from .columns import check_table
from .dates import Days, read_dates
from .headings import plain_name
from .raw_table import RawTable

# A heading in quotation marks; a number; or a bare heading, which is a word that calls nothing.
_TOKEN = re.compile(
    r"""([`'"])(?P<quoted>.*?)\1"""
    r"|(?:\d[\d_]*\.?\d*|\.\d+)(?:[eE][-+]?\d+)?(?![\w.])"
    r"|(?P<bare>\w+)\b(?!\s*\()"
)
_OPERATORS: dict[type, Any] = {
    ast.Add: np.add,
    ast.Sub: np.subtract,
    ast.Mult: np.multiply,
    ast.Div: np.divide,
}
_DAY = np.timedelta64(1, "D")
_OF_NUMBERS: dict[str, Any] = {
    "floor": np.floor,
    "round": lambda x: np.floor(x + 0.5),
    "abs": np.abs,
}


def _parts(days: Days) -> tuple[Floats, Floats]:
    """Returns the number of months since the year 0, and the day of the month."""
    months, missing = days.astype("datetime64[M]"), np.where(np.isnat(days), np.nan, 0)
    return months.astype(float) + 12 * 1970 + missing, (days - months).astype(float) + 1 + missing


def _months(start: Days, end: Days) -> Floats:
    """Returns the whole months between. A month's last day completes one begun on a later day."""
    (first, day), (last, today) = _parts(start), _parts(end)
    return np.asarray(last - first - ((today < day) & (_parts(end + _DAY)[1] != 1)))


_OF_DATES: dict[tuple[str, int], Callable[..., Floats]] = {
    ("year", 1): lambda days: _parts(days)[0] // 12,
    ("month", 1): lambda days: _parts(days)[0] % 12 + 1,
    ("day", 1): lambda days: _parts(days)[1],
    ("days", 2): lambda start, end: (end - start) / _DAY,
    ("months", 2): _months,
    ("years", 2): lambda start, end: _months(start, end) // 12,
}


def headings_in(formula: str) -> list[str]:
    """Returns the headings that a formula names."""
    return [name for found in _TOKEN.finditer(formula) if (name := _heading(found))]


def _heading(token: re.Match[str]) -> str | None:
    return token["quoted"] or token["bare"]


class _AsNames(ast.NodeTransformer):
    def visit_Constant(self, node: ast.Constant) -> ast.expr:
        return ast.Name(node.value) if isinstance(node.value, str) else node


def _parsed(formula: str) -> Any:
    """Returns the syntax tree. Headings are parsed as strings, so `1st` and `yield` may be ones."""
    text = _TOKEN.sub(lambda t: repr(_heading(t)) if _heading(t) else t[0], formula.strip())
    return _AsNames().visit(ast.parse(text, mode="eval").body)


def evaluate(
    raw: RawTable, column: str, formula: str, source_of: Callable[[str], str], ids: pa.Array | None
) -> pa.Array:
    """Returns the column, empty where a cell that it needs is. Nothing in it is run as code."""
    evaluation = _Formula(raw, source_of, ids)
    try:
        with np.errstate(all="ignore"):
            values = np.broadcast_to(evaluation.number(_parsed(formula)), len(raw.rows))
    except (SyntaxError, ValueError, OverflowError, RecursionError, MemoryError):
        functions = ", ".join([*_OF_NUMBERS, *(name for name, _ in _OF_DATES)])
        raise raw.file.refuse(
            f"the formula '{formula}' may have only numbers, columns, + - * / ( ) and {functions}; "
            "put a heading with other signs between backticks, like `Premium (EUR)`"
        ) from None
    if (by_zero := np.any(evaluation.divisions_by_zero, axis=0)).any():
        table = evaluation.table()
        table.flag(by_zero, column, "divides by zero")
        table.raise_if_faulty()
    # So that 0.1 * 30 is still a whole number.
    values = np.where(
        np.abs(values - np.rint(np.nan_to_num(values))) < 1e-12 * np.abs(values),
        np.rint(values),
        values,
    )
    return pa.array(values, mask=np.isnan(values))


@dataclass(frozen=True)
class _Formula:
    raw: RawTable
    source_of: Callable[[str], str]
    ids: pa.Array | None
    divisions_by_zero: list[Bools] = field(default_factory=list)

    def table(self) -> CheckedTable:
        """Returns a table without values, whose faults name their rows' ids."""
        ids = None if self.ids is None else self.raw.as_text(self.ids, "id")
        return CheckedTable(self.raw, np.ones(len(self.raw.rows), dtype=bool), ids)

    def number(self, node: ast.expr) -> Any:
        match node:
            case ast.Constant(int() | float() as value):
                return np.float64(value)
            case ast.Name(heading):
                return self._column(self.source_of(heading))
            case ast.UnaryOp(ast.USub(), operand):
                return -self.number(operand)
            case ast.BinOp(left, operator, right) if type(operator) in _OPERATORS:
                first, second = self.number(left), self.number(right)
                if isinstance(operator, ast.Div):
                    by_zero = (second == 0) & ~np.isnan(first)
                    self.divisions_by_zero.append(np.broadcast_to(by_zero, len(self.raw.rows)))
                return _OPERATORS[type(operator)](first, second)
            case ast.Call(ast.Name(name), [argument], []) if name in _OF_NUMBERS:
                return _OF_NUMBERS[name](self.number(argument))
            case ast.Call(ast.Name(name), arguments, []) if (name, len(arguments)) in _OF_DATES:
                dates = list(map(self._date, arguments))
                if name == "months" and ast.unparse(arguments[1]) == "valuation_date":
                    self._check_last_day(node, *dates)
                return _OF_DATES[name, len(arguments)](*dates)
        raise ValueError(node)

    def _column(self, name: str) -> Floats:
        raw = self.raw
        alone = replace(raw, cells={plain_name(name): raw.cells[name]}, faults=(), totals=None)
        reading = raw.file.reading
        table = check_table(
            alone,
            [Column(name, Kind.NUMBER, "", Unit.RATE, -1e300, 1e300, blank=np.nan)],
            ids=self.table().ids,
        )
        raw.file.reading = reading
        table.raise_if_faulty()
        return table[name]

    def _check_last_day(self, node: ast.expr, start: Days, today: Days) -> None:
        if short := int((_months(start, today + _DAY) > _months(start, today)).sum()):
            self.raw.file.flag(
                f"{ast.unparse(node)} may be a month short",
                f"Rows that complete a month at the end of the valuation date: {short:,}. To count "
                "that month, write valuation_date + 1.",
            )

    def _date(self, node: ast.expr) -> Days:
        match node:
            case ast.BinOp(day, ast.Add() | ast.Sub() as sign, ast.Constant(int(n))) if n < 100_000:
                return self._date(day) + (n if isinstance(sign, ast.Add) else -n) * _DAY
            case ast.Name("valuation_date") if self.raw.file.today:
                return np.array([self.raw.file.today], dtype="datetime64[D]")
            case ast.Name(heading):
                table = self.table()
                days = read_dates(table, self.source_of(heading))
                table.raise_if_faulty()
                return days
        raise ValueError(node)
