"""The flow of the quarterly close."""

import functools
from pathlib import Path
from typing import Any

from prefect import State, flow
from prefect.task_runners import ThreadPoolTaskRunner

from ..engine.analyses.quarter import close_and_analyse
from ..engine.core.kernels.side_by_side import compiling_side_by_side
from ..engine.core.processes import ProcessPool
from ..reports.headline import headline
from ..reports.render import warm_up
from ..tasks import finishing, run_folder, steps
from ..tasks.artifacts import announce
from ..tasks.cache import StepCache
from ..tasks.cluster import on_cluster
from ..tasks.context import Context
from ..tasks.folders import publish, staging_in
from ..tasks.run_folder import Request, Run
from ..tasks.runners import STEPS_AT_ONCE, TaskRunner


def task_runner() -> Any:
    return ThreadPoolTaskRunner(max_workers=STEPS_AT_ONCE)


@flow(name="quarterly_close", persist_result=False, task_runner=task_runner())
def quarterly_close(
    folder: Path,
    out: Path,
    overrides: list[str] | None = None,
    report: bool = True,
    requested_by: str = "",
    reason: str = "",
    numbered: bool = False,
) -> Path | State[Path]:
    """Close a quarter: from a close folder to a run folder.

    Args:
        folder: The folder that holds close.toml.
        out: The run folder to write. It must not exist yet.
        overrides: Settings of close.toml to replace, each as KEY=VALUE.
        report: Whether to render the PDF and the HTML.
        requested_by: Who asks for the run.
        reason: Why.
        numbered: Put a number after the run folder's name: the first that is free.
    """
    if not numbered:
        run_folder.refuse_existing(out)
    cache, request = StepCache.beside(out), Request(requested_by, reason)
    context = steps.read_inputs(folder, overrides or [], cache, request)
    return close_quarter(context, out, report=report, numbered=numbered)


def close_quarter(
    context: Context, out: Path, *, report: bool, numbered: bool
) -> Path | State[Path]:
    with staging_in(context.cache.root) as staging, ProcessPool.for_cores() as pool:
        # Once a figure is new the documents will be too, so their libraries load meanwhile.
        get_ready = functools.cache(lambda: warm_up(pool) if report else None)
        with on_cluster(context.close, context.progress, context.cache.root) as execute:
            runner = TaskRunner(context.cache, context.progress, get_ready, execute)
            with compiling_side_by_side():
                valuation = steps.opaque(close_and_analyse(context.close, runner))
            storing = finishing.store_policies.submit(context, valuation, staging, execute)
            try:
                manifest = steps.opaque(finishing.store_results(context, valuation, staging))
                manifest = finishing.render_reports(context, manifest, staging, report, pool)
            finally:
                storing.result()
        finishing.write_manifest(context, steps.opaque(manifest), staging)
        out = publish(staging, run_folder.numbered(out) if numbered else [out])
    results = Run(out).results
    title = f"{results.company}, {results.valuation_date}"
    return announce(out, title, headline(results), results.controls)
