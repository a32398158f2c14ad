"""Writes reference.md from the schema of the inputs: python -m docs.write_reference"""

import json
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

from pydantic import BaseModel

from lidstone.engine.assets.columns import CASH_FLOW_COLUMNS, asset_columns
from lidstone.engine.assets.positions import ASSET_ID
from lidstone.engine.core.schema import LARGEST_AMOUNT, Column, Kind
from lidstone.engine.filing.columns import DETAILS
from lidstone.engine.inputs.bounds_file import BoundsFile
from lidstone.engine.inputs.close_settings import CloseSettings
from lidstone.engine.inputs.curves import SWAP_COLUMNS, ZERO_COLUMNS
from lidstone.engine.inputs.equity_options import EQUITY_OPTION_COLUMNS
from lidstone.engine.inputs.lapse_history import DRIVER_COLUMNS, LAPSE_COLUMNS
from lidstone.engine.inputs.period import EXIT_COLUMNS, LEDGER_COLUMNS
from lidstone.engine.inputs.rate_history import HISTORY_COLUMNS
from lidstone.engine.inputs.scenario_file import (
    FACTOR_COLUMNS,
    OPTIONAL_COLUMNS,
    SCENARIO_COLUMNS,
    ZERO_COLUMN,
)
from lidstone.engine.inputs.swaptions import SWAPTION_COLUMNS
from lidstone.engine.products.catalogue import products
from lidstone.engine.products.multi_state.contracts.settings import ContractSettings, Rate
from lidstone.engine.solvency.given_modules import AggregateFile

PAGE = Path(__file__).with_name("reference.md")

_INTRODUCTION = """\
# Input reference

Every key of `close.toml` and every column of a table. This page is generated from the
declarations that check them. [Inputs](inputs.md) explains the files.

A key without a default is required. Rates are decimals, annual effective. A list by policy year
may be one number, and its last value goes on.
"""
_TABLES = {
    "zero curve": ZERO_COLUMNS,
    "swap rates": SWAP_COLUMNS,
    "swaptions": SWAPTION_COLUMNS,
    "equity options": EQUITY_OPTION_COLUMNS,
    "rate history": HISTORY_COLUMNS,
    "assets": (Column(ASSET_ID, Kind.TEXT, "Unique id"), *asset_columns(["a fund's name"])),
    "assets, for a filing": [each.column for each in DETAILS],
    "cash flows of external assets": CASH_FLOW_COLUMNS,
    "history of surrenders": LAPSE_COLUMNS,
    "drivers, in that history or as real-world scenarios": DRIVER_COLUMNS,
    "ledger": LEDGER_COLUMNS,
    "exits": (Column("policy_id", Kind.TEXT, "The policy's id"), *EXIT_COLUMNS),
    "scenarios": SCENARIO_COLUMNS,
    "scenarios, optional columns": (*OPTIONAL_COLUMNS, ZERO_COLUMN, *FACTOR_COLUMNS),
}
_MORTALITY = ("Makeham", "TableWithTrend", "BySex")
_BOUNDS = {"minimum": "≥", "exclusiveMinimum": ">", "maximum": "≤", "exclusiveMaximum": "<"}
_TYPES = {"integer": "whole number", "string": "text", "boolean": "true or false"}


def _table(headings: Sequence[str], rows: Sequence[Sequence[str]]) -> str:
    lines = [headings, ["---"] * len(headings), *rows]
    return "".join(f"| {' | '.join(line)} |\n" for line in lines)


def _members(schema: dict[str, Any]) -> list[dict[str, Any]]:
    if union := schema.get("anyOf") or schema.get("oneOf"):
        return [inner for member in union for inner in _members(member)]
    return [] if schema.get("type") == "null" else [schema]


def _referred(schema: dict[str, Any]) -> str:
    return schema.get("$ref", "").rpartition("/")[2]


def _values(schema: dict[str, Any]) -> str:
    if any(_referred(member) == "ByColumn" for member in _members(schema)):
        return "[mortality](#mortality); or a choice of it [by a column](assumptions.md#mortality)"
    kinds = [member.get("type") for member in _members(schema)]
    if kinds == ["number", "string"] and _members(schema)[1].get("minLength"):
        return f"{_value(_members(schema)[0])}; or a [table by columns](assumptions.md)"
    if {"array", "string"} <= set(kinds) and any(
        member.get("items", {}).get("type") == "number" for member in _members(schema)
    ):
        (listed,) = (member for member in _members(schema) if member["type"] == "array")
        return (
            f"{_values(listed['items'])}; a list of them; or an [assumption table](assumptions.md)"
        )
    if any(_referred(member) in _MORTALITY for member in _members(schema)):
        return "[mortality](#mortality)"
    if any(_referred(member) == "Rate" for member in _members(schema)):
        return "a rate"
    return "; or ".join(map(_value, _members(schema)))


def _value(schema: dict[str, Any]) -> str:
    if choices := schema.get("enum", [schema["const"]] if "const" in schema else []):
        return ", ".join(f"`{json.dumps(choice)}`" for choice in choices)
    if schema.get("type") == "array":
        return f"list, each {_values(schema['items'])}"
    kind = schema.get("format") or _TYPES.get(schema.get("type", ""), schema.get("type", "table"))
    bounds = [
        f"{sign} {schema[key]:g}"
        for key, sign in _BOUNDS.items()
        if schema.get(key, LARGEST_AMOUNT) != LARGEST_AMOUNT
    ]
    return f"{kind.replace('object', 'table')} {', '.join(bounds)}".strip()


def _keys(schema: dict[str, Any], known: dict[str, Any], prefix: str = "") -> Iterator[list[str]]:
    for name, field in schema["properties"].items():
        default = "" if name in schema.get("required", ()) else "not set"
        if field.get("default") is not None and not _referred(field):
            default = f"`{json.dumps(field['default'])}`"
        yield [f"`{prefix}{name}`", _values(field), default, field.get("description", "")]
        for member in _members(field):
            each = member.get("additionalProperties")
            inner, dot = (each, ".NAME.") if isinstance(each, dict) else (member, ".")
            inner = inner.get("items", inner)
            if _referred(inner) not in ("", "Rate", *_MORTALITY):
                yield from _keys(known[_referred(inner)], known, prefix + name + dot)


def _settings(schema: dict[str, Any], known: dict[str, Any]) -> str:
    return _table(["Key", "Values", "Default", "Meaning"], list(_keys(schema, known)))


def _model(model: type[BaseModel]) -> str:
    schema = model.model_json_schema()
    return _settings(schema, schema.get("$defs", {}))


def _columns(columns: Sequence[Column]) -> str:
    def values(column: Column) -> str:
        if column.kind in (Kind.TEXT, Kind.CHOICE):
            return ", ".join(f"`{choice}`" for choice in column.choices) or "text"
        low = f" ≥ {column.low:g}" * (column.low > -LARGEST_AMOUNT)
        high = f", ≤ {column.high:g}" * (column.high < LARGEST_AMOUNT)
        return column.kind.value + low + high + "; may be empty" * (column.blank is not None)

    rows = [
        [
            f"`{c.name}`",
            values(c),
            "" if c.default is None else "empty" if c.blank is not None else f"`{c.default}`",
            c.meaning,
        ]
        for c in columns
    ]
    return _table(["Column", "Values", "If absent", "Meaning"], rows)


def _sections() -> Iterator[str]:
    yield _INTRODUCTION
    yield "## The close\n"
    yield _model(CloseSettings)
    for title, columns in _TABLES.items():
        yield f"### Table: {title}\n"
        yield _columns(columns)
    yield "## Mortality\n"
    yield "A file's name, or a table of one of these three forms.\n"
    known = products()["annuity"].settings_type.model_json_schema()["$defs"]
    yield from (_settings(known[form], known) for form in _MORTALITY)
    for name, product in products().items():
        yield f"## Product `{name}`\n"
        yield f"{product.title}. These keys stand under `[portfolio.NAME]`.\n"
        yield _model(product.settings_type)
        columns = getattr(product, "reference_columns", product.columns)
        yield _columns([Column(product.id_column, Kind.TEXT, "Unique id"), *columns])
    yield "## A multi-state contract\n"
    yield "A rate is a number, a table's file, or a table of these keys.\n"
    yield _model(Rate)
    yield _model(ContractSettings)
    yield "## The file of `lidstone aggregate`\n"
    yield _model(AggregateFile)
    yield "## The file of `lidstone fdb-bounds`\n"
    yield _model(BoundsFile)


def reference() -> str:
    return "\n".join(_sections())


if __name__ == "__main__":
    PAGE.write_text(reference(), encoding="utf-8")
