"""The tasks of the studies. A study's folder is a record, like a run's."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

from lidstone.engine.closing.fdb_study import FdbCase, fdb_case
from lidstone.engine.controls import Control
from lidstone.engine.study import Study
from lidstone.reports.document import Chapter
from lidstone.reports.render import render_study
from lidstone.tasks import run_folder
from lidstone.tasks.folders import appearing
from lidstone.tasks.steps import Context, step

STUDY = "study.json"


@step
def value_fdb_case(context: Context, overrides: Sequence[str], curve_shift: float) -> FdbCase:
    close = context.close.with_overrides(overrides)
    with context.progress.step(f"Run the funds with {overrides[-1]}, curve {curve_shift:+.0%}"):
        return fdb_case(close, curve_shift)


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
            run_folder.write_json(folder / STUDY, study)
            manifest = run_folder.store_inputs(folder, close)
            render_study(study, manifest, chapters, folder)
        run_folder.write_manifest(folder, manifest, context.progress.finished)
