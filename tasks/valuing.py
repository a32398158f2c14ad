"""The order of the valuations: as Prefect's tasks in a close, or one by one in a walk."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from itertools import groupby
from typing import Any

from prefect import Task

from ..engine.close.compress import to_compress
from ..engine.close.plan import Valuations
from ..engine.lapse_model.results import LapseModel
from ..engine.valuation.revaluation import market_jobs
from . import entries, lapse_steps, steps
from .cache import Entry
from .context import Context

# Starts a task with these arguments, and gives the function that waits for its result.
Start = Callable[..., Callable[[], Any]]


def as_task(task: Task[..., Any], *arguments: object) -> Callable[[], Any]:
    return task.submit(*map(steps.opaque, arguments)).result  # only result() passes a failure on


def at_once(task: Task[..., Any], *arguments: object) -> Callable[[], Any]:
    result = task.fn(*arguments)
    return lambda: result


@dataclass(frozen=True, eq=False)
class Valued:
    """`context` has the close after any sampling and clustering."""

    context: Context
    scenarios: Entry
    portfolios: Mapping[str, Entry]
    funds: Mapping[str, Entry]
    market: Sequence[Entry]
    lapses: Entry | None

    def read(self) -> Valuations:
        return Valuations(
            entries.read_scenario_notes(self.scenarios.folder),
            {name: entries.read_valuation(each.folder) for name, each in self.portfolios.items()},
            {name: entries.read_fund(each.folder) for name, each in self.funds.items()},
            [entries.read_revaluation(each.folder) for each in self.market],
            LapseModel.model_validate(entries.read_nested(self.lapses.folder))
            if self.lapses
            else None,
        )


def value(context: Context, start: Start) -> Valued:
    for name in to_compress(context.close):
        context = start(steps.select_points, context, name)()
    close = context.close
    calibrating = start(steps.calibrate_model, context)
    # What needs only the curve does not wait for the scenarios.
    on_curve = [name for name in close.outside_funds if not close.portfolios[name].requirements]
    valuing = {name: start(steps.value_portfolio, context, name, None) for name in on_curve}
    factors = start(lapse_steps.estimate_lapse_factors, context) if close.lapses else None
    calibrated = calibrating()
    scenarios = start(steps.generate_scenarios, context, calibrated)()
    running_off = {name: start(steps.value_fund, context, name, scenarios) for name in close.funds}
    for name in close.outside_funds:
        if name not in on_curve:
            valuing[name] = start(steps.value_portfolio, context, name, scenarios)
    revaluing = []
    for stress, group in groupby(market_jobs(close), lambda job: job.stress):
        jobs, paths = list(group), scenarios
        if stress.curve and any(job.needs_scenarios for job in jobs):
            paths = start(steps.shock_scenarios, context, calibrated, scenarios, stress)()
        revaluing += [
            start(steps.revalue, context, j, paths if j.needs_scenarios else None) for j in jobs
        ]
    portfolios = {name: valuing[name]() for name in close.outside_funds}
    funds = {name: wait() for name, wait in running_off.items()}
    lapses = None
    if factors:
        shared = (context, factors(), scenarios)
        parts: list[tuple[str, dict[str, Entry], dict[str, Entry]]] = [
            (name, {name: entry}, {})
            for name, entry in portfolios.items()
            if not close.portfolios[name].product.is_supplied
        ]
        parts += [(f"fund {name}", {}, {name: entry}) for name, entry in funds.items()]
        losses = [wait() for wait in [start(lapse_steps.lapse_losses, *shared, *p) for p in parts]]
        lapses = start(lapse_steps.find_lapse_capital, *shared, portfolios, funds, losses)()
    return Valued(context, scenarios, portfolios, funds, [wait() for wait in revaluing], lapses)
