"""The flows of the studies. Each reads a close folder, and writes a folder with its own report."""

from pathlib import Path

from prefect import flow

from lidstone.engine.closing import fdb_study as fdb
from lidstone.engine.closing import rules_study
from lidstone.engine.faults import Fault, InputError
from lidstone.engine.inputs.reading import CLOSE_FILE
from lidstone.reports.studies import fdb_chapters, rules_chapters
from lidstone.tasks import steps, studies
from lidstone.tasks.cache import CACHE_FOLDER, StepCache
from lidstone.tasks.run_folder import refuse_existing


def _read(folder: Path, out: Path, overrides: list[str] | None) -> steps.Context:
    refuse_existing(out)
    return steps.read_inputs(folder, overrides or [], StepCache(out.parent / CACHE_FOLDER))


@flow(name="fdb_study", persist_result=False)
def fdb_study(folder: Path, out: Path, overrides: list[str] | None = None) -> Path:
    """Set each fund's FDB and its bounds side by side: the four LMM variants, and the curve +2%.

    Args:
        folder: The folder that holds close.toml.
        out: The folder to write. It must not exist yet.
        overrides: Settings of close.toml to replace, each as KEY=VALUE.
    """
    context = _read(folder, out, [*(overrides or []), "scenarios.model=lmm"])
    if not context.close.funds:
        raise InputError(Fault(CLOSE_FILE, "has no with-profit fund to study"))
    cases = [
        studies.value_fdb_case(context, [f"scenarios.variant={v}"], shift) for v, shift in fdb.CASES
    ]
    controls = [control for case in cases for control in case.controls]
    chapters = fdb_chapters(cases, context.close.settings.currency)
    studies.write_study(context, "Study of the FDB bounds", cases, controls, chapters, out)
    return out


@flow(name="rules_2027_study", persist_result=False)
def rules_2027_study(
    folder: Path,
    out: Path,
    overrides: list[str] | None = None,
    ufr: float | None = None,
    alpha: float | None = None,
) -> Path:
    """Go from the present rules to those of 2027: curve, interest shocks, correlation, risk margin.

    Args:
        folder: The folder that holds close.toml.
        out: The folder to write. It must not exist yet.
        overrides: Settings of close.toml to replace, each as KEY=VALUE.
        ufr: Ultimate forward rate, if not the curve's own or 0.033.
        alpha: Speed of the new extrapolation, if not 0.11.
    """
    context = _read(folder, out, overrides)
    stages, assumed = rules_study.stages(context.close, ufr, alpha)
    found, controls, valued = [], [], None
    for stage in stages:
        step, checks, valued = studies.value_rules_stage(
            context, steps.opaque(stage), steps.opaque(valued)
        )
        found.append(step)
        controls += checks
    impact = rules_study.RulesImpact(steps=found, assumed=assumed)
    chapters = rules_chapters(impact, context.close.settings.currency)
    studies.write_study(context, "Impact of the 2027 rules", impact, controls, chapters, out)
    return out
