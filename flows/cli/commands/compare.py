"""`lidstone compare`."""

from collections.abc import Iterator
from pathlib import Path
from tempfile import TemporaryDirectory

from ....engine.analyses.change import analyse
from ....engine.core.faults import Fault, InputError
from ....engine.inputs.close_folder import read_run
from ....engine.results.results import Change, ChangedInput
from ....reports.chapters.change import change_blocks
from ....reports.document import Chapter, Paragraph
from ....tasks.cache import StepCache
from ....tasks.context import Context
from ....tasks.progress import Progress
from ....tasks.run_folder import Request, Run
from ....tasks.runners import CachingRunner
from ....tasks.studies import write_study
from .. import terminal
from .running import print_outputs

_BAR_WIDTH = 40


def compare(first: Path, second: Path, out: Path | None, *, as_json: bool) -> None:
    runs = Run(first), Run(second)
    if out:
        for run in runs:
            run.refuse_as_output(out)
    old, new = ((read_run(run, with_previous=False), run.results) for run in runs)
    if old[1].currency != new[1].currency:
        raise InputError(Fault(str(second), f"is in {new[1].currency}, not in {old[1].currency}"))
    # A cache of its own: the walk rests on the stored inputs, and on nothing else.
    with terminal.progress(), TemporaryDirectory(prefix="lidstone-") as scratch:
        context = Context(new[0], StepCache(Path(scratch)), Progress(), Request())
        change = analyse(old, new, CachingRunner(context.cache, context.progress))
        change = change.model_copy(update={"inputs": [*change.inputs, *_software(*runs)]})
        blocks = list(change_blocks(change, new[1].currency))
        if out:
            context.cache = StepCache.beside(out)
            write_study.fn(
                context, "Analysis of change", change, [], [Chapter("The change", blocks)], out
            )
    if as_json:
        terminal.print_json(change.model_dump(mode="json"))
    else:
        terminal.print_blocks(blocks)
        for line in [*_waterfall(change), *(b.text for b in blocks if isinstance(b, Paragraph))]:
            terminal.out.print(terminal.printable(line))
    if out:
        print_outputs(out, as_json=as_json)


def _software(old: Run, new: Run) -> Iterator[ChangedInput]:
    before, after = (
        run.manifest.versions | {"code": run.manifest.code_sha256} for run in (old, new)
    )
    for name in before | after:
        if before.get(name) != after.get(name):
            yield ChangedInput(
                kind="software", name=name, before=before.get(name), after=after.get(name)
            )


def _waterfall(change: Change) -> Iterator[str]:
    key = "best_estimate" if change.closing.own_funds is None else "own_funds"
    moves = [(name, getattr(move, key) or 0.0) for name, move in change.moves]
    levels = [sum(move for _, move in moves[:n]) for n in range(len(moves) + 1)]
    lowest, span = min(levels), max(levels) - min(levels)
    places = [round(_BAR_WIDTH * (level - lowest) / max(span, 1)) for level in levels]
    yield f"The change in the {key.replace('_', ' ')}:"
    for (name, move), one, other in zip(moves, places, places[1:], strict=False):
        bar = ("+" if move > 0 else "-") * abs(other - one) or "|"
        yield f"  {name:<32}{' ' * min(one, other)}{bar}"
