"""The tasks of the studies. A study's folder is a record, like a run's."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

from prefect import task
from prefect.cache_policies import NO_CACHE

from lidstone.engine.closing import rules_study
from lidstone.engine.closing.fdb_study import FdbCase, fdb_case
from lidstone.engine.closing.valuations import Valuations
from lidstone.engine.controls import Control
from lidstone.engine.study import Study
from lidstone.reports.document import Chapter
from lidstone.reports.render import render_study
from lidstone.tasks import run_folder
from lidstone.tasks.folders import appearing
from lidstone.tasks.steps import Context, step


@step
def value_fdb_case(context: Context, overrides: Sequence[str], curve_shift: float) -> FdbCase:
    close = context.close.with_overrides(overrides)
    with context.progress.step(f"Run the funds with {overrides[-1]}, curve {curve_shift:+.0%}"):
        return fdb_case(close, curve_shift)


@task(cache_policy=NO_CACHE, persist_result=False, task_run_name="value_stage {stage.name}")
def value_rules_stage(
    context: Context, stage: rules_study.Stage, earlier: Valuations | None
) -> tuple[rules_study.RulesStep, list[Control], Valuations]:
    with context.progress.step(f"Close with the step: {stage.name.lower()}"):
        return rules_study.value_stage(stage, earlier)


@step
def write_study(
    context: Context,
    title: str,
    content: Any,
    controls: Sequence[Control],
    chapters: Sequence[Chapter],
    out: Path,
) -> None:
    close = context.close
    heading = close.settings.model_dump(include={"company", "valuation_date", "currency"})
    study = Study[Any](
        title=title, **heading, rules=close.rules.name, controls=list(controls), content=content
    )
    with appearing(out) as folder:
        with context.progress.step("Render the report"):
            run_folder.write_json(folder / run_folder.STUDY, study)
            manifest = run_folder.store_inputs(folder, close)
            render_study(study, manifest, chapters, folder)
        run_folder.write_manifest(folder, manifest, context.progress.finished)
