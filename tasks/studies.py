"""The tasks of the studies. A study's folder is a record, like a run's."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from ..engine.analyses.studies import clustering as clustering_study
from ..engine.analyses.studies import sampling as sampling_study
from ..engine.analyses.studies.fdb import FdbCase, fdb_case
from ..engine.close.compress import compress
from ..engine.core.controls import Control
from ..engine.inputs.close_folder import with_overrides
from ..engine.results.study import Study
from ..reports.csv import write_csv
from ..reports.document import Chapter
from ..reports.render import render_study
from . import run_folder
from .context import Context
from .folders import publish, staging_in
from .service import Service
from .steps import step, step_named


@step
def value_fdb_case(context: Context, overrides: Sequence[str], curve_shift: float) -> FdbCase:
    close = compress(with_overrides(context.close, overrides))
    with context.progress.step(f"Run the funds with {overrides[-1]}, curve {curve_shift:+.0%}"):
        return fdb_case(close, curve_shift)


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
    tables: Mapping[str, pd.DataFrame] | None = None,
) -> Path:
    """A served study takes the first free number after its name. `tables` are further files."""
    close = context.close
    heading = close.settings.model_dump(include={"company", "valuation_date", "currency"})
    study = Study[Any](
        title=title, **heading, rules=close.rules.name, controls=list(controls), content=content
    )
    with staging_in(context.cache.root) as folder:
        with context.progress.step("Render the report"):
            run_folder.write_json(folder / run_folder.STUDY, study)
            for name, table in (tables or {}).items():
                (folder / name).parent.mkdir(exist_ok=True)
                write_csv(table, folder / name)
            manifest = run_folder.store_inputs(folder, close, context.request)
            render_study(study, manifest, chapters, folder)
        run_folder.write_manifest(folder, manifest, context.progress.finished)
        return publish(folder, run_folder.numbered(out) if Service.current() else [out])
