"""The flows of the studies. Each reads a close folder, and writes a folder with its own report."""

from collections.abc import Sequence
from pathlib import Path

from prefect import State, flow

from ..engine.analyses.sensitivities import answers_to
from ..engine.analyses.studies import clustering as clusters
from ..engine.analyses.studies import fdb, orsa, rules
from ..engine.analyses.studies.subjects import studied
from ..engine.core.controls import Control
from ..engine.core.faults import Fault, InputError
from ..engine.inputs.files import CLOSE_FILE
from ..reports.chapters.sensitivities import what_if_blocks
from ..reports.compression_studies import clustering_chapter, sampling_chapter
from ..reports.document import Chapter, Notice
from ..reports.orsa import orsa_chapters
from ..reports.studies import fdb_chapters, rules_chapters
from ..tasks import steps, studies
from ..tasks.artifacts import announce
from ..tasks.cache import StepCache
from ..tasks.context import Context
from ..tasks.questions import read_questions
from ..tasks.run_folder import Request, refuse_existing
from ..tasks.runners import TaskRunner

_UNSIGNED = Request()


def _read(folder: Path, out: Path, overrides: list[str] | None, request: Request) -> Context:
    refuse_existing(out)
    return steps.read_inputs(folder, overrides or [], StepCache.beside(out), request)


def _finish(
    context: Context,
    title: str,
    content: object,
    controls: Sequence[Control],
    chapters: Sequence[Chapter],
    out: Path,
) -> Path | State[Path]:
    written = studies.write_study(
        context, title, steps.opaque(content), controls, steps.opaque(chapters), out
    )
    return announce(written, title, [], controls)


@flow(name="fdb_study", persist_result=False)
def fdb_study(
    folder: Path, out: Path, overrides: list[str] | None = None, request: Request = _UNSIGNED
) -> Path | State[Path]:
    """Set each fund's FDB and its bounds side by side: the four LMM variants, and the curve +2%.

    Args:
        folder: The folder that holds close.toml.
        out: The folder to write. It must not exist yet.
        overrides: Settings of close.toml to replace, each as KEY=VALUE.
        request: Who asks for the study, and why.
    """
    context = _read(folder, out, [*(overrides or []), "scenarios.model=lmm"], request)
    if not context.close.funds:
        raise InputError(Fault(CLOSE_FILE, "has no with-profit fund to study"))
    cases = [
        studies.value_fdb_case(context, [f"scenarios.variant={v}"], shift) for v, shift in fdb.CASES
    ]
    controls = [control for case in cases for control in case.controls]
    chapters = fdb_chapters(cases, context.close.settings.currency)
    return _finish(context, "Study of the FDB bounds", cases, controls, chapters, out)


@flow(name="rules_2027_study", persist_result=False)
def rules_2027_study(
    folder: Path,
    out: Path,
    overrides: list[str] | None = None,
    request: Request = _UNSIGNED,
    ufr: float | None = None,
    alpha: float | None = None,
) -> Path | State[Path]:
    """Go from the present rules to those of 2027: curve, interest shocks, correlation, risk margin.

    Args:
        folder: The folder that holds close.toml.
        out: The folder to write. It must not exist yet.
        overrides: Settings of close.toml to replace, each as KEY=VALUE.
        request: Who asks for the study, and why.
        ufr: Ultimate forward rate, if not the curve's own or 0.033.
        alpha: Speed of the new extrapolation, if not 0.11.
    """
    context = _read(folder, out, overrides, request)
    impact, controls = rules.study(
        context.close, ufr, alpha, TaskRunner(context.cache, context.progress)
    )
    chapters = rules_chapters(impact, context.close.settings.currency)
    return _finish(context, "Impact of the 2027 rules", impact, controls, chapters, out)


@flow(name="orsa_study", persist_result=False)
def orsa_study(
    folder: Path,
    out: Path,
    overrides: list[str] | None = None,
    request: Request = _UNSIGNED,
    years: int | None = None,
) -> Path | State[Path]:
    """Project the balance sheet, own funds and the SCR along the plan, and along adverse paths.

    Args:
        folder: The folder that holds close.toml.
        out: The folder to write. It must not exist yet.
        overrides: Settings of close.toml to replace, each as KEY=VALUE.
        request: Who asks for the study, and why.
        years: How many years, up to 10, if not the plan's or 5.
    """
    context = _read(folder, out, overrides, request)
    found, controls = orsa.study(context.close, years, TaskRunner(context.cache, context.progress))
    chapters = orsa_chapters(found, context.close.settings.currency)
    return _finish(context, "Projection for the ORSA", found, controls, chapters, out)


@flow(name="sampling_study", persist_result=False)
def sampling_study(
    folder: Path,
    out: Path,
    overrides: list[str] | None = None,
    request: Request = _UNSIGNED,
    portfolio: str | None = None,
    repeats: int = 1_000,
    other: Path | None = None,
) -> Path | State[Path]:
    """Draw many samples of a portfolio, and set their estimates against its exact value.

    Args:
        folder: The folder that holds close.toml.
        out: The folder to write. It must not exist yet.
        overrides: Settings of close.toml to replace, each as KEY=VALUE.
        request: Who asks for the study, and why.
        portfolio: The portfolio, if not each one whose method is sample.
        repeats: How many samples to draw.
        other: The close folder of another quarter, on which to try the same design.
    """
    context = _read(folder, out, overrides, request)
    names = studied(context.close, "sample", portfolio)
    later = steps.read_inputs(other, [], context.cache, request) if other else None
    found = [studies.sample_again(context, name, repeats, later) for name in names]
    controls = [control for each in found for control in each.controls]
    chapters = [sampling_chapter(each, context.close.settings.currency) for each in found]
    return _finish(context, "Study of sampling", found, controls, chapters, out)


@flow(name="clustering_study", persist_result=False)
def clustering_study(
    folder: Path,
    out: Path,
    overrides: list[str] | None = None,
    request: Request = _UNSIGNED,
    portfolio: str | None = None,
    points: list[int] | None = None,
) -> Path | State[Path]:
    """Error and time of a portfolio's model points against their number, in base and stresses.

    Args:
        folder: The folder that holds close.toml.
        out: The folder to write. It must not exist yet.
        overrides: Settings of close.toml to replace, each as KEY=VALUE.
        request: Who asks for the study, and why.
        portfolio: The portfolio, if not each one whose method is cluster.
        points: The numbers of points to try, if not 30, 100, 300 and 1,000.
    """
    context = _read(folder, out, overrides, request)
    names = studied(context.close, "cluster", portfolio)
    found = [studies.cluster_again(context, name, points or clusters.POINTS) for name in names]
    chapters = [clustering_chapter(each, context.close.settings.currency) for each in found]
    return _finish(context, "Study of clustering", found, [], chapters, out)


@flow(name="sensitivities_study", persist_result=False)
def sensitivities_study(
    folder: Path, out: Path, overrides: list[str] | None = None, request: Request = _UNSIGNED
) -> Path | State[Path]:
    """Answer the questions of a close or of a stored run, or without any the standard set.

    Args:
        folder: A folder that holds close.toml, or a run folder.
        out: The folder to write. It must not exist yet.
        overrides: Settings of close.toml to replace, each as KEY=VALUE. They may ask the questions.
        request: Who asks for the study, and why.
    """
    with steps.already_read(read_questions(folder, out, overrides or [])):
        context = _read(folder, out, overrides, request)
    found = answers_to(context.close, TaskRunner(context.cache, context.progress))
    notices = [Notice(each.subject, each.text, "finding") for each in found.findings]
    blocks = [*notices, *what_if_blocks(found, context.close.settings.currency)]
    meaning = "The number of failed controls of the scenarios, the funds and the balance sheet."
    controls = [
        Control.at_most("the close's controls pass", len(found.base.failed_controls), 0, meaning)
    ]
    chapters = [Chapter("Sensitivities", blocks)]
    return _finish(context, "Study of sensitivities", found, controls, chapters, out)
