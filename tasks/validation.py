"""Has Arelle validate an instance, offline, against a package of EIOPA's taxonomy."""

import json
import os
import re
import subprocess
import sys
import zipfile
from collections import defaultdict
from collections.abc import Mapping
from importlib.util import find_spec
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from defusedxml.ElementTree import iterparse

from ..engine.core.controls import Record
from ..engine.core.faults import Fault, InputError
from ..engine.filing.labels import label
from ..engine.filing.taxonomy import EntryPoint

_OPTIONS = (
    "--internetConnectivity offline --disablePersistentConfig --plugins validate/EBA "
    "--disclosureSystem eiopa --validate --formulaAsserResultCounts"
)
_COUNTS = re.compile(r"evaluations : (\d+) satisfied, (\d+) not satisfied")
_ABOVE_100_PERCENT = "EIOPA.3.2.b"
_MOST_CELLS = 12


class FailedRule(Record):
    """`cells` name the template, the row and the column of each fact that the rule looked at."""

    rule: str
    is_error: bool
    message: str
    cells: list[str]


class Validation(Record):
    """`business_rules` counts the package's formulas that met a fact."""

    business_rules: int
    failed: list[FailedRule]

    @property
    def passed(self) -> bool:
        return not any(each.is_error for each in self.failed)


def check_package(package: Path, entry_point: EntryPoint) -> None:
    """Raise InputError unless Arelle is installed and the package has this entry point."""
    if not find_spec("arelle"):
        raise InputError(Fault("--taxonomy", "needs Arelle: pip install 'lidstone[validation]'"))
    if not zipfile.is_zipfile(package):
        raise InputError(Fault(str(package), "is no zip file, so no taxonomy package"))
    schema = "/".join(entry_point.schema_ref.split("/")[-3:])
    with zipfile.ZipFile(package) as archive:
        if not any(name.endswith(schema) for name in archive.namelist()):
            cause = f"has no {schema}; this return needs taxonomy {entry_point.version}"
            raise InputError(Fault(str(package), cause))


def validate(instance: Path, package: Path, entry_point: EntryPoint) -> Validation:
    """Return what Arelle finds. Its exit code says nothing, so its log is read."""
    with TemporaryDirectory() as folder:
        log = Path(folder, "log.json")
        paths = {"--packages": package, "--file": instance, "--logFile": log}
        named = [word for flag, path in paths.items() for word in (flag, str(path.resolve()))]
        done = subprocess.run(
            [sys.executable, "-m", "arelle.CntlrCmdLine", *_OPTIONS.split(), *named],
            env=os.environ | {"XDG_CONFIG_HOME": folder},
            capture_output=True,
            text=True,
            check=False,
        )
        entries = json.loads(log.read_bytes())["log"] if log.exists() else []
    found = explained(entries, instance, entry_point)
    if not any("validated in" in each["message"]["text"] for each in entries):
        message = f"Arelle did not finish. {done.stderr[-500:]}"
        found.failed.append(FailedRule(rule="Arelle", is_error=True, message=message, cells=[]))
    return found


def explained(entries: list[Any], instance: Path, entry_point: EntryPoint) -> Validation:
    """Return the errors and warnings of Arelle's log, each with the cells behind it."""
    texts = [each["message"]["text"] for each in entries]
    counts = [found.groups() for found in map(_COUNTS.search, texts) if found]
    failures = [
        (each, list(dict.fromkeys(_facts(each))))
        for each in entries
        if not each["level"].lower().startswith(("info", "debug"))
    ]
    wanted = {context for _, facts in failures for _, context in facts}
    places = _Places(entry_point, _contexts(instance, wanted))
    return Validation(
        business_rules=sum(pair != ("0", "0") for pair in counts),
        failed=[
            FailedRule(
                rule=re.sub(r"^(message:)?(s2md_)?", "", each["code"]),
                is_error=each["level"].lower() != "warning",
                message=_message(each),
                cells=[cell for fact in facts for cell in places.of(*fact)][:_MOST_CELLS],
            )
            for each, facts in failures
        ],
    )


def _message(entry: Any) -> str:
    if entry["code"] == _ABOVE_100_PERCENT:  # Arelle's own words for it are garbled
        return "A percentage is above 100%, as a solvency ratio or a price above par rightly is."
    return re.sub(
        r"^\[[^\]]*\] | - [^ ]+\.(xbrl|xml)\b.*$", "", " ".join(entry["message"]["text"].split())
    )


def _facts(entry: Any) -> list[tuple[str, str]]:
    """Return the metric and the context of each fact that a log entry refers to."""
    properties = [{p[0]: p[1] for p in ref.get("properties", ()) if p} for ref in entry["refs"]]
    return [
        (each["name"], each["contextRef"])
        for each in properties
        if {"name", "contextRef"} <= set(each)
    ]


def _contexts(instance: Path, wanted: set[str]) -> dict[str, dict[str, str]]:
    """Return the member of each dimension in these contexts."""
    found = {}
    for _, element in iterparse(instance) if wanted else ():
        if element.tag.endswith("}context"):
            if element.get("id") in wanted:
                found[element.get("id")] = {
                    dimension.partition(":")[2]: "".join(member.itertext()).strip()
                    for member in element.iter()
                    if (dimension := member.get("dimension"))
                }
            element.clear()
    return found


class _Places:
    """Finds the cells that a fact stands in."""

    def __init__(self, entry_point: EntryPoint, contexts: Mapping[str, dict[str, str]]) -> None:
        self.contexts, self.by_metric = contexts, defaultdict(list)
        for grid in entry_point.grids.values():
            for place, cell in grid.cells.items():
                self.by_metric[cell.metric].append((grid, place, dict(cell.dimensions)))

    def of(self, metric: str, context: str) -> list[str]:
        members, found = self.contexts.get(context, {}), []
        for grid, (row, column), fixed in self.by_metric[metric]:
            keys = {key.dimension: code for code, key in grid.keys.items()}
            typed = {key.dimension for key in grid.keys.values() if key.element}
            if {d: m for d, m in members.items() if d not in keys} == fixed and typed <= set(
                members
            ):
                line = ", ".join(f"{keys[d]} = {m}" for d, m in members.items() if d in keys and m)
                where = f"row {row} ({label(grid, row)})" if row else f"the line with {line}"
                found.append(f"{grid.code}, {where}, column {column} ({label(grid, column)})")
        return found
