"""Derives a version's JSON file from the taxonomy's tables.

    python -m lidstone.engine.filing.taxonomies.derive FOLDER VERSION FIRST_DAY

FOLDER holds these CSV files, and FIRST_DAY is the first reference date that the version covers.

    modules     module, schema_ref, filing_indicator, table
    cells       table, row, column, metric, dimensions, row_label
    keys        table, code, dimension, typed_element, list
    metrics     metric, type, list
    lists       list, member, label
    namespaces  prefix, uri

Only codes and identifiers are kept. The labels serve to find an option's number, a rating agency's
name, and the template that a row of S.01.01 is about.
"""

import csv
import json
import re
import sys
from collections import defaultdict
from pathlib import Path
from typing import Any

_MODULES = {"qrs": "quarterly", "ars": "annual"}
_FILLED = re.compile(
    r"S\.(01\.01|01\.02\.01\.01|02\.01|05\.01\.0.\.02|06\.0[23]|08\.01|12\.01|13\.01|22\.0[157]"
    r"|22\.06\.01\.0[13]|23\.01|25\.01|26\.01\.01\.0[123]|26\.0[26]|26\.03\.01\.0[134]"
    r"|26\.04\.01\.0[16-9]|27\.01\.01\.(01|2[01256])|28\.01\.01\.0[1345])"
)
_COUNTRY = re.compile(r"LX=s2c_GA:(\w+)")
# France and Italy with the small states beside them, and the United Kingdom.
_ANNEX_XVI = {"x81": "FR", "x27": "IT", "x115": "UK", "GB": "UK"}
_UNUSED_OPTIONS = ("Temporary identifier", "No ECAI")
_TECHNICAL = "T.99.01"
_NUMBERED = re.compile(r"(\d{1,2}[abLX]?|[A-FL]) ?- ")
_AFTER_BREXIT = {"s2c_GA:x115": "GB", "s2c_GA:x116": "GI"}


def derive(folder: Path, version: str) -> dict[str, Any]:
    """Return the content of the version's file."""

    def rows(name: str) -> list[dict[str, str]]:
        with (folder / f"{name}.csv").open(encoding="utf-8", newline="") as file:
            return list(csv.DictReader(file))

    modules: dict[str, Any] = {}
    tables: dict[str, Any] = {}
    for row in rows("modules"):
        if row["module"] in _MODULES and (template := row["filing_indicator"]) != _TECHNICAL:
            empty = {"schema_ref": row["schema_ref"], "templates": [], "tables": []}
            module = modules.setdefault(_MODULES[row["module"]], empty)
            if template not in module["templates"]:
                module["templates"].append(template)
            if _FILLED.match(row["table"]):
                module["tables"].append(row["table"])
                tables[row["table"]] = {"keys": {}, "subjects": {}, "cells": {}}
    for row in (each for each in rows("keys") if each["table"] in tables):
        key = [row[name] for name in ("dimension", "typed_element", "list")]
        tables[row["table"]]["keys"][row["code"]] = key
    cells = [each for each in rows("cells") if each["table"] in tables]
    for row in cells:
        table = tables[row["table"]]
        table["cells"][f"{row['row']} {row['column']}"] = f"{row['metric']} {row['dimensions']}"
        if subject := _subject(row):
            table["subjects"][row["row"]] = subject

    used = {row["metric"] for row in cells}
    metrics = {
        row["metric"]: [row["type"].split(":")[1].removesuffix("ItemType"), row["list"]]
        for row in rows("metrics")
        if row["metric"] in used
    }
    wanted = {name for _, name in metrics.values()}
    wanted |= {key[2] for table in tables.values() for key in table["keys"].values()}
    lists: dict[str, dict[str, str]] = defaultdict(dict)
    for row in sorted(rows("lists"), key=lambda each: each["member"] in _AFTER_BREXIT):
        if row["list"] in wanted and not row["label"].startswith(_UNUSED_OPTIONS):
            lists[row["list"]][_option(row["member"], row["label"])] = row["member"]
    return {
        "version": version,
        "namespaces": {row["prefix"]: row["uri"] for row in rows("namespaces")},
        "modules": modules,
        "tables": tables,
        "metrics": metrics,
        "lists": lists,
    }


def _subject(cell: dict[str, str]) -> str:
    """Return the template or the country that a cell's row stands for, if any."""
    if cell["table"].startswith("S.01.01"):
        return cell["row_label"].split(" > ")[-1][:7]
    found = _COUNTRY.search(cell["dimensions"])
    if not (found and cell["table"].startswith("S.27.01")):
        return ""
    return _ANNEX_XVI.get(found[1], found[1])


def _option(member: str, label: str) -> str:
    """Return the code by which EIOPA's instructions name a list's member."""
    name = member.partition(":")[2]
    if member in _AFTER_BREXIT:
        return _AFTER_BREXIT[member]
    if not re.fullmatch(r"x\d+", name):  # a country, a currency, a language or a sector
        return name.replace(".", "")
    if numbered := _NUMBERED.match(label):
        return numbered[1]
    return label.partition(" (")[0].replace("’", "'")  # noqa: RUF001


def as_text(content: object, depth: int = 0) -> str:
    """Return JSON with a line for each entry, so that two versions can be compared."""
    if not isinstance(content, dict) or not content:
        return json.dumps(content, ensure_ascii=False)
    lines = (f"{json.dumps(key)}: {as_text(each, depth + 1)}" for key, each in content.items())
    return "{\n" + ",\n".join(" " * (depth + 1) + line for line in lines) + "\n" + " " * depth + "}"


if __name__ == "__main__":
    source, name, day = sys.argv[1:]
    text = as_text(derive(Path(source), name)) + "\n"
    Path(__file__).with_name(f"from-{day}.json").write_text(text, encoding="utf-8")
