"""The tasks of the quarterly close. Each names what it depends on, and calls the engine."""

from collections.abc import Mapping, Sequence
from pathlib import Path

from prefect import task
from prefect.cache_policies import NO_CACHE

from lidstone.engine.closing import company, portfolio
from lidstone.engine.inputs.close import Close, load_close
from lidstone.engine.manifest import Manifest
from lidstone.engine.products.protocol import Economy
from lidstone.engine.results import Results
from lidstone.reports.render import render
from lidstone.tasks import entries, run_folder
from lidstone.tasks.cache import Entry, StepCache
from lidstone.tasks.progress import Progress

# Prefect's own cache would hash and pickle the arguments; the step cache does neither.
step = task(cache_policy=NO_CACHE, persist_result=False)


class Context:
    """What the steps share. A plain class, so that Prefect passes it on without searching it."""

    def __init__(self, close: Close, progress: Progress) -> None:
        self.close = close
        self.progress = progress

    def curve_inputs(self) -> object:
        settings = self.close.settings
        return [
            settings.valuation_date,
            settings.currency,
            settings.curve.model_dump(),
            self.hashes([settings.curve.file]),
        ]

    def hashes(self, names: Sequence[str]) -> list[str]:
        return [self.close.files[name].sha256 for name in names]


@step
def read_inputs(folder: Path, overrides: Sequence[str]) -> Context:
    progress = Progress()
    with progress.step("Read and check the inputs"):
        return Context(load_close(folder, overrides), progress)


@task(cache_policy=NO_CACHE, persist_result=False, task_run_name="value_portfolio {name}")
def value_portfolio(context: Context, cache: StepCache, name: str) -> Entry:
    close = context.close

    def write(folder: Path) -> None:
        economy = Economy(close.risk_free.curve)
        entries.write_valuation(folder, portfolio.value_portfolio(close, name, economy))

    depends_on = [
        name,
        close.settings.portfolio[name],
        context.hashes(close.portfolios[name].files),
        close.rules.name,
        context.curve_inputs(),
    ]
    with context.progress.step(f"Value {name}, with the life stresses") as timing:
        entry = cache.entry(depends_on, write)
        timing.cached = entry.was_cached
    return entry


@step
def aggregate_capital(context: Context, valued: Mapping[str, Entry], folder: Path) -> Manifest:
    with context.progress.step("Aggregate capital, store the results"):
        valuations = {name: entries.read_valuation(entry.folder) for name, entry in valued.items()}
        valuation = company.aggregate(context.close, valuations)
        return run_folder.write_results(folder, context.close, valuation)


@step
def render_reports(context: Context, manifest: Manifest, folder: Path, documents: bool) -> None:
    with context.progress.step("Render the reports" if documents else "Write the spreadsheet"):
        stored = (folder / run_folder.RESULTS).read_bytes()
        render(Results.model_validate_json(stored), manifest, folder, documents=documents)


@step
def write_manifest(context: Context, manifest: Manifest, folder: Path) -> None:
    run_folder.write_manifest(folder, manifest, context.progress.finished)
