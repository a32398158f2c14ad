"""The flow of the quarterly close."""

from itertools import groupby
from pathlib import Path

from prefect import flow

from lidstone.engine.closing.compress import to_compress
from lidstone.engine.closing.market import market_jobs
from lidstone.tasks import lapse_steps, steps
from lidstone.tasks.cache import CACHE_FOLDER, Entry, StepCache
from lidstone.tasks.folders import appearing
from lidstone.tasks.run_folder import refuse_existing


@flow(name="quarterly_close", persist_result=False)
def quarterly_close(
    folder: Path, out: Path, overrides: list[str] | None = None, report: bool = True
) -> Path:
    """Close a quarter: from a close folder to a run folder.

    Args:
        folder: The folder that holds close.toml.
        out: The run folder to write. It must not exist yet.
        overrides: Settings of close.toml to replace, each as KEY=VALUE.
        report: Whether to render the PDF and the HTML.
    """
    refuse_existing(out)
    context = steps.read_inputs(folder, overrides or [], StepCache(out.parent / CACHE_FOLDER))
    for name in to_compress(context.close):
        context = steps.select_points(context, name)
    close = context.close
    portfolios = {name: close.portfolios[name] for name in close.outside_funds}
    # Portfolios that need only the curve do not wait for the scenarios.
    submitted = {
        name: steps.value_portfolio.submit(context, name, None)
        for name, portfolio in portfolios.items()
        if not portfolio.demand
    }
    factors = lapse_steps.estimate_lapse_factors.submit(context) if close.lapses else None
    calibrated = steps.calibrate_model(context)
    scenarios = steps.generate_scenarios(context, calibrated)
    submitted |= {
        name: steps.value_portfolio.submit(context, name, scenarios)
        for name, portfolio in portfolios.items()
        if portfolio.demand
    }
    funds = {name: steps.value_fund.submit(context, name, scenarios) for name in close.funds}
    revaluing = []
    for stress, group in groupby(market_jobs(close), lambda job: job.stress):
        jobs, paths = list(group), scenarios
        if stress.curve and any(job.needs_scenarios for job in jobs):
            paths = steps.shock_scenarios(context, calibrated, scenarios, steps.opaque(stress))
        revaluing += [
            steps.revalue.submit(context, steps.opaque(j), paths if j.needs_scenarios else None)
            for j in jobs
        ]
    # Only result() makes a failed task fail the flow.
    valued = {name: submitted[name].result() for name in portfolios}
    run_off = {name: future.result() for name, future in funds.items()}
    lapses = (
        _lapse_model(context, factors.result(), scenarios, valued, run_off) if factors else None
    )
    revalued = [future.result() for future in revaluing]
    with appearing(out) as staging:
        manifest = steps.aggregate_capital(
            context, scenarios, valued, run_off, revalued, lapses, staging
        )
        steps.render_reports(context, manifest, staging, report)
        steps.write_manifest(context, manifest, staging)
    return out


def _lapse_model(
    context: steps.Context,
    factors: Entry,
    scenarios: Entry,
    valued: dict[str, Entry],
    run_off: dict[str, Entry],
) -> Entry:
    submit, portfolios = lapse_steps.lapse_losses.submit, context.close.portfolios
    futures = [
        submit(context, name, factors, scenarios, {name: entry}, {})
        for name, entry in valued.items()
        if not portfolios[name].product.is_supplied
    ]
    futures += [
        submit(context, f"fund {n}", factors, scenarios, {}, {n: e}) for n, e in run_off.items()
    ]
    losses = [future.result() for future in futures]
    return lapse_steps.find_lapse_capital(context, factors, scenarios, valued, run_off, losses)
