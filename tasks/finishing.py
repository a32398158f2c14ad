"""The tasks that turn the results into a run folder."""

import shutil
from datetime import datetime
from functools import partial
from pathlib import Path

from ..engine.close.stored_results import CloseValuation
from ..engine.core.processes import ProcessPool
from ..engine.core.values import digest
from ..engine.inputs.stored_run import RESULTS
from ..engine.results.manifest import Manifest
from ..engine.results.results import Results
from ..reports.render import PDFS, render
from . import run_folder
from .context import Context
from .fingerprints import rendering_code
from .memory import Execute
from .steps import step_named

_REPORTS, _COMPUTED = "reports", "computed.txt"


@step_named("Store the results")
def store_results(context: Context, valuation: CloseValuation, folder: Path) -> Manifest:
    with context.progress.step("Store the results"):
        return run_folder.write_all_but_policies(folder, context.close, valuation, context.request)


@step_named("Store the values by policy")
def store_policies(
    context: Context, valuation: CloseValuation, folder: Path, execute: Execute
) -> None:
    path = (folder / run_folder.POLICIES).absolute()
    with context.progress.step("Store the values by policy"):
        execute(partial(run_folder.write_policies, path, valuation.by_portfolio))


@step_named("Render the reports")
def render_reports(
    context: Context, manifest: Manifest, folder: Path, documents: bool, pool: ProcessPool
) -> Manifest:
    """Write the reports, and return the manifest with the time that they state."""
    stored = (folder / RESULTS).read_bytes()

    def write(entry: Path) -> None:
        results = Results.model_validate_json(stored)
        (entry / _REPORTS).mkdir()
        render(results, manifest, entry / _REPORTS, documents=documents, pool=pool)
        (entry / _COMPUTED).write_text(manifest.created.isoformat(), encoding="utf-8")

    def is_complete(entry: Path) -> bool:
        """Without Pango there is no PDF, which the next run must try for again."""
        return not documents or all((entry / _REPORTS / name).exists() for name in PDFS)

    record = manifest.model_dump_json(exclude={"created"})
    key = ["reports", documents, rendering_code(), digest(stored.decode(), record)]
    title = "Render the reports" if documents else "Write the spreadsheet"
    with context.progress.step(title) as timing:
        entry = context.cache.entry(key, write, is_complete)
        timing.cached = entry.was_cached
        shutil.copytree(entry.folder / _REPORTS, folder, dirs_exist_ok=True)
    computed = datetime.fromisoformat((entry.folder / _COMPUTED).read_text(encoding="utf-8"))
    return manifest.model_copy(update={"computed": computed})


@step_named("Write the manifest")
def write_manifest(context: Context, manifest: Manifest, folder: Path) -> None:
    run_folder.write_manifest(folder, manifest, context.progress.finished)
