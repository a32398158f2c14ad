"""The tasks that turn the results into a run folder."""

from pathlib import Path

from ..engine.close.stored_results import CloseValuation
from ..engine.inputs.stored_run import RESULTS
from ..engine.results.manifest import Manifest
from ..engine.results.results import Results
from ..reports.render import render
from . import run_folder
from .context import Context
from .steps import step_named


@step_named("Store the results")
def store_results(context: Context, valuation: CloseValuation, folder: Path) -> Manifest:
    with context.progress.step("Store the results"):
        return run_folder.write_results(folder, context.close, valuation, context.request)


@step_named("Render the reports")
def render_reports(context: Context, manifest: Manifest, folder: Path, documents: bool) -> None:
    with context.progress.step("Render the reports" if documents else "Write the spreadsheet"):
        stored = (folder / RESULTS).read_bytes()
        render(Results.model_validate_json(stored), manifest, folder, documents=documents)


@step_named("Write the manifest")
def write_manifest(context: Context, manifest: Manifest, folder: Path) -> None:
    run_folder.write_manifest(folder, manifest, context.progress.finished)
