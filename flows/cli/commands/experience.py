"""`lidstone study experience`. It values nothing, and so needs no Prefect server."""

from collections.abc import Sequence
from pathlib import Path

from ....engine.analyses.experience.study import Question, study, with_earlier_files
from ....engine.inputs.close_folder import load_without_previous
from ....engine.results.study import Study
from ....reports.document import Paragraph
from ....reports.experience import experience_chapters, overview
from ....tasks.cache import StepCache
from ....tasks.context import Context
from ....tasks.progress import Progress
from ....tasks.run_folder import STUDY, Request, refuse_existing
from ....tasks.studies import write_study
from .. import terminal
from .running import print_outputs


def experience(
    folders: Sequence[Path],
    out: Path,
    overrides: Sequence[str],
    question: Question,
    *,
    as_json: bool,
) -> bool:
    """Write the study, print its outcome, and return whether every control passed."""
    refuse_existing(out)
    closes = [
        load_without_previous(folder, overrides if place == len(folders) else ())
        for place, folder in enumerate(folders, start=1)
    ]
    found, controls = study(closes, question)
    tables = {
        own.table.file: own.table.as_written()
        for portfolio in found.portfolios.values()
        for own in portfolio.causes.values()
        if own.table
    }
    with terminal.progress():
        context = Context(with_earlier_files(closes), StepCache.beside(out), Progress(), Request())
        chapters = experience_chapters(found, context.close.settings.currency)
        write_study.fn(context, "Experience study", found, controls, chapters, out, tables)
    if as_json:
        stored = Study[object].model_validate_json((out / STUDY).read_bytes())
        terminal.print_json(stored.model_dump(mode="json"))
    else:
        terminal.print_blocks(blocks := list(overview(found)))
        for text in (each.text for each in blocks if isinstance(each, Paragraph)):
            terminal.out.print(terminal.printable(text))
        terminal.print_verdicts(controls, [])
    print_outputs(out, as_json=as_json)
    return all(control.passed for control in controls)
