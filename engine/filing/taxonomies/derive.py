"""Derives a version's JSON file from the taxonomy's tables.

    python -m lidstone.engine.filing.taxonomies.derive FOLDER VERSION FIRST_DAY

FOLDER holds these CSV files, and FIRST_DAY is the first reference date that the version covers.

    modules     module, schema_ref, filing_indicator, template_label, table, table_label
    cells       table, row, column, metric, dimensions, row_label, column_label
    keys        table, code, dimension, typed_element, list, label
    metrics     metric, type, list
    lists       list, member, label
    namespaces  prefix, uri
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
    r"S\.(01\.01|01\.02\.01\.01|02\.01|05\.01\.0.\.02|06\.0[23]|08\.01|12\.01|13\.01|22\.0[1567]"
    r"|23\.01|25\.01|26\.0[12346]|27\.01\.01\.(01|2[01256])|28\.01)"
)
_TECHNICAL = "T.99.01"
_NUMBERED = re.compile(r"(\d{1,2}[abLX]?|[A-FL]) ?- ")
_AFTER_BREXIT = {"s2c_GA:x115": "GB", "s2c_GA:x116": "GI"}


def derive(folder: Path, version: str, first_day: str) -> dict[str, Any]:
    """Return the content of the version's file."""

    def rows(name: str) -> list[dict[str, str]]:
        with (folder / f"{name}.csv").open(encoding="utf-8", newline="") as file:
            return list(csv.DictReader(file))

    modules: dict[str, Any] = {}
    tables: dict[str, Any] = {}
    for row in rows("modules"):
        if row["module"] in _MODULES and (template := row["filing_indicator"]) != _TECHNICAL:
            empty = {"schema_ref": row["schema_ref"], "templates": {}, "tables": [], "content": {}}
            module = modules.setdefault(_MODULES[row["module"]], empty)
            module["templates"][template] = row["template_label"]
            if _FILLED.match(row["table"]):
                module["tables"].append(row["table"])
                parts: dict[str, Any] = {key: {} for key in ("keys", "rows", "columns", "cells")}
                tables[row["table"]] = {"template": template, "title": row["table_label"], **parts}
    for row in (each for each in rows("keys") if each["table"] in tables):
        key = [row[name] for name in ("dimension", "typed_element", "list", "label")]
        tables[row["table"]]["keys"][row["code"]] = key
    cells = [each for each in rows("cells") if each["table"] in tables]
    for row in cells:
        table = tables[row["table"]]
        table["rows"][row["row"]] = row["row_label"].split(" > ")[-2:]
        table["columns"][row["column"]] = row["column_label"].split(" > ")[-3:]
        table["cells"][f"{row['row']} {row['column']}"] = f"{row['metric']} {row['dimensions']}"
    for module in modules.values():
        for code, labels in tables[module["tables"][0]]["rows"].items():
            module["content"][labels[-1][:7]] = code
        assert set(module["content"]) <= set(module["templates"])

    used = {row["metric"] for row in cells}
    metrics = {
        row["metric"]: [row["type"].split(":")[1].removesuffix("ItemType"), row["list"]]
        for row in rows("metrics")
        if row["metric"] in used
    }
    wanted = {name for _, name in metrics.values()}
    wanted |= {key[2] for table in tables.values() for key in table["keys"].values()}
    lists: dict[str, dict[str, list[str]]] = defaultdict(dict)
    for row in sorted(rows("lists"), key=lambda each: each["member"] in _AFTER_BREXIT):
        if row["list"] in wanted and not row["label"].startswith("Temporary identifier"):
            code, label = _option(row["member"], row["label"])
            lists[row["list"]][code] = [row["member"], label]
    return {
        "version": version,
        "first_day": first_day,
        "namespaces": {row["prefix"]: row["uri"] for row in rows("namespaces")},
        "modules": modules,
        "tables": tables,
        "metrics": metrics,
        "lists": lists,
    }


def _option(member: str, label: str) -> tuple[str, str]:
    """Return the code by which EIOPA's instructions name a list's member, and a label for it."""
    name = member.partition(":")[2]
    if member in _AFTER_BREXIT:
        return _AFTER_BREXIT[member], ""
    if not re.fullmatch(r"x\d+", name):  # a country, a currency, a language or a sector
        return name.replace(".", ""), ""
    if numbered := _NUMBERED.match(label):
        return numbered[1], label[numbered.end() :]
    return label.partition(" (")[0].replace("’", "'"), ""  # noqa: RUF001


def as_text(content: object, depth: int = 0) -> str:
    """Return JSON with a line for each entry, so that two versions can be compared."""
    if not isinstance(content, dict) or not content:
        return json.dumps(content, ensure_ascii=False)
    lines = (f"{json.dumps(key)}: {as_text(each, depth + 1)}" for key, each in content.items())
    return "{\n" + ",\n".join(" " * (depth + 1) + line for line in lines) + "\n" + " " * depth + "}"


if __name__ == "__main__":
    source, name, day = sys.argv[1:]
    text = as_text(derive(Path(source), name, day)) + "\n"
    Path(__file__).with_name(f"{name}.json").write_text(text, encoding="utf-8")
