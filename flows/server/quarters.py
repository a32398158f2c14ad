"""Gathers what the front page shows of each quarter of a served folder."""

from collections import defaultdict
from collections.abc import Iterator
from contextlib import suppress
from functools import lru_cache
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from ...engine.core.faults import InputError, MissingFile
from ...engine.inputs.close_folder import close_files, read_close
from ...engine.inputs.files import CLOSE_FILE, is_inside
from ...engine.inputs.stored_run import MANIFEST, RESULTS
from ...engine.results.study import Study
from ...reports.front_page import InputCheck, ListedQuarter, ListedRun
from ...tasks.audit import final_runs, reviews_of
from ...tasks.run_folder import STUDY, Run
from ...tasks.service import RUNS, STUDIES, Service, last_day, quarter_of
from .attempts import PrefectView
from .downloads import downloads_of


def run_folders(root: Path, kind: str) -> dict[str, Path]:
    """Return the folders of the runs or of the studies, by name."""
    found = (root / kind).glob(f"*/{MANIFEST}") if kind in (RUNS, STUDIES) else ()
    return {each.parent.name: each.parent for each in found if is_inside(each, root)}


def listed_quarters(
    service: Service, prefect: PrefectView
) -> tuple[list[ListedQuarter], list[ListedRun]]:
    """Return the quarters, the latest first, and the runs whose quarter can no longer be read."""
    runs, studies = _by_quarter(service.root, RUNS), _by_quarter(service.root, STUDIES)
    unreadable = runs.pop("", []) + studies.pop("", [])
    attempts = prefect.attempts(service)
    awaited = [quarter for quarter, attempt in attempts.items() if attempt.active]
    quarters = [
        ListedQuarter(
            name=name,
            runs=runs[name],
            studies=studies[name],
            attempt=attempts.get(name),
            inputs=InputCheck() if runs[name] else _check(service.root, name, _stamps(service)),
            forms=prefect.forms(name, is_rerun=bool(runs[name])),
        )
        for name in sorted({*service.quarters(), *runs, *studies, *awaited}, reverse=True)
    ]
    return quarters, unreadable


def _by_quarter(root: Path, kind: str) -> dict[str, list[ListedRun]]:
    """Return each quarter's runs of a kind, the latest first."""
    found: dict[str, list[ListedRun]] = defaultdict(list)
    # Within a second, the longer name has the higher number.
    for run in sorted(_listed(root, kind), key=lambda r: (r.manifest.created, len(r.path), r.path)):
        found[run.quarter].insert(0, run)
    return found


def _listed(root: Path, kind: str) -> Iterator[ListedRun]:
    final = final_runs(root / kind).values()
    for name, folder in run_folders(root, kind).items():
        with suppress(InputError):  # without a manifest to read, it is no run
            run = Run(folder)
            entry = ListedRun(f"{kind}/{name}", run.manifest, reviews_of(run)[0], name in final)
            try:
                if RESULTS in run.manifest.outputs:
                    entry.results = run.results
                stored = entry.results or Study[Any].model_validate_json(run.output(STUDY).data)
                entry.quarter = quarter_of(stored.valuation_date)
                failed = [each for each in stored.controls if not each.passed]
                entry.problems = [f"Control failed: {each.name}" for each in failed]
                downloads = downloads_of(run).values()
                entry.documents = [each.name for each in downloads if each.document]
                entry.other_files = [each.name for each in downloads if not each.document]
            except (InputError, ValidationError) as error:
                entry.problems = [str(error)]
            yield entry


def _stamps(service: Service) -> tuple[object, ...]:
    """Return something that changes whenever a file that a close may read does."""
    stamps: list[object] = [*sorted(run_folders(service.root, RUNS))]
    for top in sorted(service.root.iterdir()):
        if top.name not in (RUNS, STUDIES) and not top.name.startswith("."):
            for path in (top, *top.rglob("*")):
                with suppress(OSError):  # it was moved meanwhile
                    status = path.stat()
                    stamps.append((path, status.st_mtime_ns, status.st_size))
    return tuple(stamps)


@lru_cache(maxsize=64)
def _check(root: Path, quarter: str, _stamps: object) -> InputCheck:
    """Return the files that stand in the way of a close. A fault's text could quote a policy."""
    try:
        close = read_close(close_files(root / quarter, root))
    except InputError as error:
        faults = [kind.make(0) for kind in error.kinds]
        return InputCheck(
            missing=sorted({each.file for each in faults if isinstance(each, MissingFile)}),
            faulty=sorted({each.file for each in faults if not isinstance(each, MissingFile)}),
        )
    is_dated = close.settings.valuation_date == last_day(quarter)
    return InputCheck() if is_dated else InputCheck(faulty=[f"{CLOSE_FILE} (its valuation date)"])
