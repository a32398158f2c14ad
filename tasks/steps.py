"""The tasks of the quarterly close. Each names what it depends on, and calls the engine."""

from collections.abc import Callable, Collection, Mapping, Sequence
from pathlib import Path
from typing import TypeVar, cast

from prefect import task
from prefect.cache_policies import NO_CACHE
from prefect.utilities.annotations import quote

from lidstone.engine.capital.market_stresses import MarketStress
from lidstone.engine.closing import company, compress, economy, errors, fund, market, portfolio
from lidstone.engine.closing.valuations import Valuations
from lidstone.engine.inputs.close import Close, load_close
from lidstone.engine.lapse_model.results import LapseModel
from lidstone.engine.manifest import Manifest
from lidstone.engine.products.protocol import Economy
from lidstone.engine.results import Results
from lidstone.reports.render import render
from lidstone.tasks import entries, run_folder
from lidstone.tasks.cache import Entry, StepCache, product_code
from lidstone.tasks.progress import Progress

Value = TypeVar("Value")

# Prefect's own cache would hash and pickle the arguments; the step cache does neither.
step = task(cache_policy=NO_CACHE, persist_result=False)


def opaque(value: Value) -> Value:
    """An argument that Prefect hands to a task without searching or copying it."""
    return cast(Value, quote(value))


class Context:
    """What the steps share. A plain class, so that Prefect passes it on without searching it."""

    def __init__(self, close: Close, cache: StepCache, progress: Progress) -> None:
        self.close = close
        self.cache = cache
        self.progress = progress

    def cached(self, title: str, depends_on: object, write: Callable[[Path], None]) -> Entry:
        with self.progress.step(title) as timing:
            entry = self.cache.entry([title, depends_on], write)
            timing.cached = entry.was_cached
        return entry

    def economy(self, scenarios: Entry | None) -> Economy:
        simulated = entries.read_scenarios(scenarios.folder) if scenarios else None
        return Economy(self.close.risk_free.curve, simulated)

    def portfolio_inputs(self, name: str) -> object:
        close, read = self.close, self.close.portfolios[name]
        code = product_code(read.product.settings.product)
        return [close.settings.portfolio[name], self.hashes(read.files), code, close.rules.name]

    def fund_inputs(self, name: str) -> object:
        fund = self.close.funds[name]
        members = {member: self.portfolio_inputs(member) for member in fund.members}
        return [fund.settings.model_dump(), members, self.asset_inputs()]

    def asset_inputs(self) -> object:
        given = self.close.settings.assets
        return given and self.hashes([name for name in (given.file, given.cash_flows) if name])

    def market_inputs(self, without: Collection[str] = ()) -> object:
        if (market := self.close.market) is None:
            return self.curve_inputs()
        settings = market.settings.model_dump(exclude={*without, *market.settings.idle()})
        return [self.curve_inputs(), settings, self.hashes(market.files)]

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
def read_inputs(folder: Path, overrides: Sequence[str], cache: StepCache) -> Context:
    progress = Progress()
    with progress.step("Read and check the inputs"):
        return Context(load_close(folder, overrides), cache, progress)


@task(cache_policy=NO_CACHE, persist_result=False, task_run_name="select_points {name}")
def select_points(context: Context, name: str) -> Context:
    close = context.close

    def write(folder: Path) -> None:
        entries.write_selection(folder, compress.select(close, name))

    held_by = close.fund_of(name)
    inputs = context.fund_inputs(held_by) if held_by else context.portfolio_inputs(name)
    title = f"{close.portfolios[name].product.settings.method.capitalize()} {name}"
    entry = context.cached(title, [inputs, context.curve_inputs()], write)
    selected = compress.with_selection(close, name, entries.read_selection(entry.folder))
    return Context(selected, context.cache, context.progress)


@step
def calibrate_model(context: Context) -> Entry:
    close = context.close

    def write(folder: Path) -> None:
        entries.write_calibration(folder, economy.calibration_of(close))

    # The draws have no part in a calibration, so another seed or count finds it in the cache.
    depends_on = context.market_inputs(without={"count", "seed", "draws", "match_returns"})
    return context.cached("Calibrate the rate model", depends_on, write)


@step
def generate_scenarios(context: Context, calibrated: Entry) -> Entry:
    close = context.close

    def write(folder: Path) -> None:
        calibration = entries.read_calibration(calibrated.folder)
        entries.write_scenarios(folder, *economy.base_scenarios(close, calibration))

    depends_on = [context.market_inputs(), close.demand]
    return context.cached("Prepare and validate the scenarios", depends_on, write)


@task(cache_policy=NO_CACHE, persist_result=False, task_run_name="value_portfolio {name}")
def value_portfolio(context: Context, name: str, scenarios: Entry | None) -> Entry:
    def write(folder: Path) -> None:
        valuation = portfolio.value_portfolio(context.close, name, context.economy(scenarios))
        entries.write_valuation(folder, valuation)

    market = scenarios.key if scenarios else context.curve_inputs()
    depends_on = [context.portfolio_inputs(name), market]
    return context.cached(f"Value {name}, with the life stresses", depends_on, write)


@task(cache_policy=NO_CACHE, persist_result=False, task_run_name="value_fund {name}")
def value_fund(context: Context, name: str, scenarios: Entry) -> Entry:
    close = context.close

    def write(folder: Path) -> None:
        entries.write_fund(folder, fund.value_fund(close, name, context.economy(scenarios)))

    depends_on = [context.fund_inputs(name), scenarios.key]
    return context.cached(f"Run off fund {name}, with the life stresses", depends_on, write)


@task(cache_policy=NO_CACHE, persist_result=False, task_run_name="shock_scenarios {stress.name}")
def shock_scenarios(
    context: Context, calibrated: Entry, base: Entry, stress: MarketStress
) -> Entry:
    close = context.close

    def write(folder: Path) -> None:
        assert stress.curve is not None
        calibration = entries.read_calibration(calibrated.folder)
        entries.write_paths(folder, economy.shocked_scenarios(close, calibration, stress.curve))

    return context.cached(
        f"Stress {stress.name}: the scenarios", [base.key, close.rules.name], write
    )


@task(cache_policy=NO_CACHE, persist_result=False, task_run_name="{job.stress.name} {job.name}")
def revalue(context: Context, job: market.Job, scenarios: Entry | None) -> Entry:
    close, stress = context.close, job.stress

    def write(folder: Path) -> None:
        entries.write_revaluation(
            folder, market.revalue(close, job, context.economy(scenarios).simulated)
        )

    assert close.settings.capital is not None
    depends_on = [
        context.fund_inputs(job.name) if job.kind == "fund" else context.portfolio_inputs(job.name),
        scenarios.key if scenarios else context.curve_inputs(),
        close.settings.capital.symmetric_adjustment if stress.risk == "equity" else None,
    ]
    return context.cached(f"Stress {stress.name}: {job.kind} {job.name}", depends_on, write)


@step
def aggregate_capital(
    context: Context,
    scenarios: Entry,
    valued: Mapping[str, Entry],
    run_off: Mapping[str, Entry],
    revalued: Sequence[Entry],
    lapses: Entry | None,
    folder: Path,
) -> Manifest:
    with context.progress.step("Aggregate capital, store the results"):
        valuations = Valuations(
            entries.read_scenario_notes(scenarios.folder),
            {name: entries.read_valuation(entry.folder) for name, entry in valued.items()},
            {name: entries.read_fund(entry.folder) for name, entry in run_off.items()},
            [entries.read_revaluation(entry.folder) for entry in revalued],
            LapseModel.model_validate(entries.read_nested(lapses.folder)) if lapses else None,
        )
        valuation = company.aggregate(context.close, valuations)
        valuation = errors.with_errors(context.close, valuations, valuation)
        return run_folder.write_results(folder, context.close, valuation)


@step
def render_reports(context: Context, manifest: Manifest, folder: Path, documents: bool) -> None:
    with context.progress.step("Render the reports" if documents else "Write the spreadsheet"):
        stored = (folder / run_folder.RESULTS).read_bytes()
        render(Results.model_validate_json(stored), manifest, folder, documents=documents)


@step
def write_manifest(context: Context, manifest: Manifest, folder: Path) -> None:
    run_folder.write_manifest(folder, manifest, context.progress.finished)
