"""The tasks of the quarterly close. Each names what it depends on, and calls the engine."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path
from typing import ParamSpec, TypeVar, cast

from prefect import Task, task
from prefect.cache_policies import NO_CACHE
from prefect.utilities.annotations import quote

from ..engine.close import compress, economy
from ..engine.inputs.close_folder import close_files, read_close
from ..engine.valuation import fund_unit as fund
from ..engine.valuation import portfolio_valuation as portfolio
from ..engine.valuation import revaluation as market
from ..engine.valuation.close import Close
from ..engine.valuation.market_stresses import MarketStress
from . import entries
from .cache import Entry, StepCache
from .context import Context
from .folders import sweep
from .progress import Progress
from .run_folder import Request
from .service import Service

Arguments = ParamSpec("Arguments")
Value = TypeVar("Value")

_ALREADY_READ: ContextVar[Close | None] = ContextVar("close", default=None)

# Prefect's own cache would hash and pickle the arguments; the step cache does neither.
step = task(cache_policy=NO_CACHE, persist_result=False)


def step_named(name: str) -> Callable[[Callable[Arguments, Value]], Task[Arguments, Value]]:
    """`name` is a template over the task's arguments."""
    return lambda function: step(function).with_options(task_run_name=name)


def opaque(value: Value) -> Value:
    """An argument that Prefect hands to a task without searching or copying it."""
    return cast(Value, quote(value))


@contextmanager
def already_read(close: Close) -> Iterator[None]:
    """Hands a flow the close that its caller has checked. A parameter would be turned into JSON."""
    token = _ALREADY_READ.set(close)
    try:
        yield
    finally:
        _ALREADY_READ.reset(token)


@step
def read_inputs(
    folder: Path, overrides: Sequence[str], cache: StepCache, request: Request
) -> Context:
    progress, service = Progress(), Service.current()
    with progress.step("Read and check the inputs"):
        files = close_files(folder, service.root if service else None)
        close = _ALREADY_READ.get() or read_close(files, overrides)
    sweep(cache.root)
    return Context(close, cache, progress, request)


@step_named("select_points {name}")
def select_points(context: Context, name: str) -> Context:
    close = context.close

    def write(folder: Path) -> None:
        entries.write_selection(folder, compress.select(close, name))

    held_by = close.fund_of(name)
    inputs = context.fund_inputs(held_by) if held_by else context.portfolio_inputs(name)
    title = f"{close.portfolios[name].product.settings.method.capitalize()} {name}"
    entry = context.cached(title, [inputs, context.curve_inputs()], write)
    selected = compress.with_selection(close, name, entries.read_selection(entry.folder))
    return context.on(selected)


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

    depends_on = [context.market_inputs(), close.requirements]
    return context.cached("Prepare and validate the scenarios", depends_on, write)


@step_named("value_portfolio {name}")
def value_portfolio(context: Context, name: str, scenarios: Entry | None) -> Entry:
    def write(folder: Path) -> None:
        valuation = portfolio.value_portfolio(context.close, name, context.economy(scenarios))
        entries.write_valuation(folder, valuation)

    market = scenarios.key if scenarios else context.curve_inputs()
    depends_on = [context.portfolio_inputs(name), market]
    return context.cached(f"Value {name}, with the life stresses", depends_on, write)


@step_named("value_fund {name}")
def value_fund(context: Context, name: str, scenarios: Entry) -> Entry:
    close = context.close

    def write(folder: Path) -> None:
        entries.write_fund(folder, fund.value_fund(close, name, context.economy(scenarios)))

    depends_on = [context.fund_inputs(name), scenarios.key]
    return context.cached(f"Run off fund {name}, with the life stresses", depends_on, write)


@step_named("shock_scenarios {stress.name}")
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


@step_named("{job.stress.name} {job.name}")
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
