"""The tasks that turn the valuations into a run folder."""

from dataclasses import replace
from functools import partial
from pathlib import Path

from ..engine.analyses.change import with_change
from ..engine.close.company import aggregate
from ..engine.close.sampling_error import with_errors
from ..engine.inputs.stored_run import RESULTS
from ..engine.results.manifest import Manifest
from ..engine.results.results import Results
from ..engine.valuation.close import Close
from ..reports.render import render
from . import run_folder, valuing
from .context import Context
from .progress import Progress
from .steps import step


def revalue_stage(context: Context, name: str, close: Close) -> Results:
    """Through the step cache, so that a stage computes only what it changes."""
    with context.progress.step(f"Analysis of change: {name.lower()}") as timing:
        valued = valuing.value(context.on(close, inner := Progress(quiet=True)), valuing.at_once)
        timing.cached = all(each.cached for each in inner.finished)
        return aggregate(valued.context.close, valued.read()).results


@step
def aggregate_capital(valued: valuing.Valued, folder: Path) -> Manifest:
    context = valued.context
    with context.progress.step("Aggregate capital"):
        valuations, close = valued.read(), context.close
        whole = with_errors(close, valuations, aggregate(close, valuations))
    results = with_change(close, whole.results, partial(revalue_stage, context))
    with context.progress.step("Store the results"):
        return run_folder.write_results(
            folder, close, replace(whole, results=results), context.request
        )


@step
def render_reports(context: Context, manifest: Manifest, folder: Path, documents: bool) -> None:
    with context.progress.step("Render the reports" if documents else "Write the spreadsheet"):
        stored = (folder / RESULTS).read_bytes()
        render(Results.model_validate_json(stored), manifest, folder, documents=documents)


@step
def write_manifest(context: Context, manifest: Manifest, folder: Path) -> None:
    run_folder.write_manifest(folder, manifest, context.progress.finished)
