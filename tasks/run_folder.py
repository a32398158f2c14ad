"""Writes and reads run folders. A run is a record: whole, and never changed."""

import getpass
import io
import platform
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import asdict
from datetime import UTC, datetime
from importlib.metadata import version
from itertools import count
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from ..engine.close.stored_results import CloseValuation, stacked
from ..engine.compression.export import policy_file
from ..engine.core.controls import Record
from ..engine.core.faults import Fault, InputError
from ..engine.inputs.files import Files, InputFile
from ..engine.inputs.loaded_close import LoadedClose
from ..engine.inputs.row_accounting import reconcile_rows
from ..engine.inputs.stored_run import ASSETS, MANIFEST, RESULTS, StoredRun
from ..engine.results.manifest import Manifest, StepTiming, StoredInput
from ..engine.valuation.portfolio import Portfolio
from ..reports.csv import write_csv
from .cache import NUMERICAL_LIBRARIES
from .fingerprints import code_hash, product_code
from .folders import hashes
from .mapped import release_pages
from .progress import Step

POLICIES, CASH_FLOWS = "policies.parquet", "cash_flows.parquet"

POINTS, STUDY = "model_points", "study.json"
_ROWS_AT_ONCE = 200_000


class Request(NamedTuple):
    """Who asked for a run, and why."""

    requested_by: str = ""
    reason: str = ""


def refuse_existing(out: Path) -> None:
    if out.exists() or out.is_symlink():
        raise InputError(Fault(str(out), "exists already, and is not overwritten"))
    nearest = next(parent for parent in out.absolute().parents if parent.exists())
    if not nearest.is_dir():
        raise InputError(Fault(str(out), f"cannot be made, because {nearest} is not a folder"))


def numbered(stem: Path) -> Iterator[Path]:
    """Yield the names that a run may take: 2026-06-30-run-1, 2026-06-30-run-2 and so on."""
    return (stem.with_name(f"{stem.name}-{number}") for number in count(1))


def account() -> str:
    try:
        return getpass.getuser()
    except (KeyError, OSError):  # a container may run under an id that has no name
        return "unknown"


def write_results(
    folder: Path, close: LoadedClose, valuation: CloseValuation, request: Request
) -> Manifest:
    """Write the results and the inputs, and return the manifest as far as it is known."""
    write_policies(folder / POLICIES, valuation.by_portfolio)
    return write_all_but_policies(folder, close, valuation, request)


def write_all_but_policies(
    folder: Path, close: LoadedClose, valuation: CloseValuation, request: Request
) -> Manifest:
    """Write what the reports rest on, and return the manifest as far as it is known."""
    write_json(folder / RESULTS, valuation.results)
    valuation.cash_flows.to_parquet(folder / CASH_FLOWS, index=False)
    if valuation.assets is not None:
        valuation.assets.to_parquet(folder / ASSETS, index=False)
    for number, name in enumerate(close.portfolios, start=1):
        if portfolio := valuation.model_points.get(name):
            (folder / POINTS).mkdir(exist_ok=True)
            plain = name if re.fullmatch(r"[a-z0-9_]{1,60}", name) else f"portfolio-{number}"
            write_points(folder / POINTS / f"{plain}.csv", portfolio)
    return store_inputs(folder, close, request)


def write_policies(path: Path, tables: Mapping[str, pd.DataFrame]) -> None:
    """Write `CloseValuation.policies`, a part at a time, so that it is never held whole."""
    first_rows = stacked({name: table.head(1) for name, table in tables.items()})
    schema, keys = pa.Schema.from_pandas(first_rows, preserve_index=False), list(first_rows)[:2]
    with pq.ParquetWriter(path, schema, use_dictionary=keys[:1], write_statistics=keys) as file:
        for name, table in tables.items():
            for first in range(0, len(table), _ROWS_AT_ONCE):
                part = stacked({name: table.iloc[first : first + _ROWS_AT_ONCE]})
                columns = [
                    pa.array(part[each.name]) if each.name in part else pa.nulls(len(part))
                    for each in schema
                ]
                file.write_table(pa.table(columns, schema.names).cast(schema))
            release_pages()


def write_points(path: Path, portfolio: Portfolio) -> None:
    write_csv(policy_file(portfolio.product, portfolio.policies), path)


def store_inputs(folder: Path, close: LoadedClose, request: Request) -> Manifest:
    packages = ("lidstone", "prefect", *NUMERICAL_LIBRARIES)
    versions = {name: version(name) for name in packages} | {"python": platform.python_version()}
    for name in (each.product.settings.product for each in close.portfolios.values()):
        if code := product_code(name):
            versions[f"product {name}"] = code
    return Manifest(
        created=datetime.now(UTC).replace(microsecond=0),
        versions=versions,
        code_sha256=code_hash(),
        overrides=list(close.overrides),
        seed=esg.settings.seed if (esg := close.market.esg) and esg.settings.model else None,
        account=account(),
        requested_by=request.requested_by,
        reason=request.reason,
        inputs=[_store_input(folder, file) for file in close.files_read()],
        rows=reconcile_rows(close.files, close.portfolios_read),
    )


def write_manifest(folder: Path, manifest: Manifest, steps: Sequence[Step]) -> None:
    outputs = {name: h for name, h in hashes(folder).items() if not name.startswith("inputs/")}
    timings = [StepTiming(**asdict(step)) for step in steps]
    write_json(
        folder / MANIFEST, manifest.model_copy(update={"outputs": outputs, "steps": timings})
    )


def write_json(path: Path, record: Record) -> None:
    path.write_text(record.model_dump_json(indent=1) + "\n", encoding="utf-8")


def _store_input(folder: Path, file: InputFile) -> StoredInput:
    parts = [part for part in re.split(r"[/\\]", file.name) if part != "."]
    if not parts[0] or ":" in file.name or ".." in parts:
        # From outside the close folder: its path must not lead out of the run folder too.
        parts = ["_outside", file.sha256[:12], parts[-1].replace(":", "_")]
    path = folder.joinpath("inputs", *parts)
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(file.data)
    return StoredInput(
        name=file.name,
        stored_as=path.relative_to(folder).as_posix(),
        sha256=file.sha256,
        size=len(file.data),
        reading=file.reading,
    )


class Run(StoredRun):
    """A run folder on disk."""

    def __init__(self, folder: Path) -> None:
        super().__init__(Files(folder))
        self.folder = folder

    def policy(self, portfolio: str, policy_id: str) -> dict[str, Any]:
        """Return one policy's row of policies.parquet, by column."""
        wanted = [("portfolio", "==", portfolio), ("policy_id", "==", policy_id)]
        table = pd.read_parquet(io.BytesIO(self.output(POLICIES).data), filters=wanted)
        return {str(column): value for column, value in table.to_dict("records")[0].items()}

    def assets(self) -> pd.DataFrame | None:
        """Return assets.parquet, if the run has one."""
        if ASSETS not in self.manifest.outputs:
            return None
        return pd.read_parquet(io.BytesIO(self.output(ASSETS).data))

    def refuse_as_output(self, path: Path) -> None:
        if path.resolve().is_relative_to(self.folder.resolve()):
            raise InputError(Fault(str(path), "lies in the run folder, which is never changed"))
        refuse_existing(path)
