"""The tasks of the studies. A study's folder is a record, like a run's."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

from lidstone.engine.closing.compress import compress
from lidstone.engine.closing.valuations import Valuations
from lidstone.engine.controls import Control
from lidstone.engine.inputs.close_folder import with_overrides
from lidstone.engine.studies import clustering as clustering_study
from lidstone.engine.studies import rules as rules_study
from lidstone.engine.studies import sampling as sampling_study
from lidstone.engine.studies.fdb import FdbCase, fdb_case
from lidstone.engine.study import Study
from lidstone.reports.document import Chapter
from lidstone.reports.render import render_study
from lidstone.tasks import run_folder
from lidstone.tasks.context import Context
from lidstone.tasks.folders import publish, staging_in
from lidstone.tasks.service import Service
from lidstone.tasks.steps import step, step_named


@step
def value_fdb_case(context: Context, overrides: Sequence[str], curve_shift: float) -> FdbCase:
    close = compress(with_overrides(context.close, overrides))
    with context.progress.step(f"Run the funds with {overrides[-1]}, curve {curve_shift:+.0%}"):
        return fdb_case(close, curve_shift)


@step_named("value_stage {stage.name}")
def value_rules_stage(
    context: Context, stage: rules_study.Stage, earlier: Valuations | None
) -> tuple[rules_study.RulesStep, list[Control], Valuations]:
    with context.progress.step(f"Close with the step: {stage.name.lower()}"):
        return rules_study.value_stage(stage, earlier)


@step_named("sample_again {name}")
def sample_again(
    context: Context, name: str, repeats: int, other: Context | None
) -> sampling_study.SamplingStudy:
    with context.progress.step(f"Value all of {name}, and sample it {repeats:,} times"):
        return sampling_study.study(context.close, name, repeats, other.close if other else None)


@step_named("cluster_again {name}")
def cluster_again(
    context: Context, name: str, points: Sequence[int]
) -> clustering_study.ClusteringStudy:
    with context.progress.step(f"Value all of {name}, and each set of its model points"):
        return clustering_study.study(context.close, name, points)


@step
def write_study(
    context: Context,
    title: str,
    content: Any,
    controls: Sequence[Control],
    chapters: Sequence[Chapter],
    out: Path,
) -> Path:
    """A served study takes the first free number after its name."""
    close = context.close
    heading = close.settings.model_dump(include={"company", "valuation_date", "currency"})
    study = Study[Any](
        title=title, **heading, rules=close.rules.name, controls=list(controls), content=content
    )
    with staging_in(context.cache.root) as folder:
        with context.progress.step("Render the report"):
            run_folder.write_json(folder / run_folder.STUDY, study)
            manifest = run_folder.store_inputs(folder, close, context.request)
            render_study(study, manifest, chapters, folder)
        run_folder.write_manifest(folder, manifest, context.progress.finished)
        return publish(folder, run_folder.numbered(out) if Service.current() else [out])
