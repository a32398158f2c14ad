"""The front page of a served folder: each quarter with its state, its runs and its documents."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from enum import StrEnum
from typing import NamedTuple

from ..engine.results.manifest import Manifest, Review
from ..engine.results.results import Results
from .figures import Figure, amount, points
from .headline import headline
from .html import environment


class QuarterState(StrEnum):
    FILES_MISSING = "files missing"
    FAULTY = "faulty input"
    READY = "ready"
    RUNNING = "running"
    FAILED = "failed"
    CLOSED = "closed"
    FINAL = "final"


class InputCheck(NamedTuple):
    """The names of the files that keep a quarter from being closed."""

    missing: Sequence[str] = ()
    faulty: Sequence[str] = ()


class Attempt(NamedTuple):
    """A close that is under way if `active`, and else has failed. `address` is its page."""

    address: str
    active: bool


class ComparedFigure(NamedTuple):
    label: str
    now: Figure
    before: Figure
    change: Figure


@dataclass
class ListedRun:
    """A close or a study. `path` leads from the page to its files."""

    path: str
    manifest: Manifest
    reviews: Sequence[Review]
    final: bool
    quarter: str = ""
    results: Results | None = None
    documents: Sequence[str] = ()
    other_files: Sequence[str] = ()
    problems: Sequence[str] = ()

    @property
    def name(self) -> str:
        return self.path.partition("/")[2]

    @property
    def currency(self) -> str:
        return self.results.currency if self.results else ""

    @property
    def figures(self) -> dict[str, Figure]:
        return dict(headline(self.results)) if self.results else {}

    def compared_with(self, earlier: "ListedRun") -> Iterator[ComparedFigure]:
        """Yield each main figure beside the earlier run's. A ratio's change is in points."""
        earlier_figures = earlier.figures if earlier.currency == self.currency else {}
        for label, now in self.figures.items():
            before, change = earlier_figures.get(label, amount(None)), amount(None)
            if now.value is not None and before.value is not None:
                change = (points if now.text.endswith("%") else amount)(now.value - before.value)
            yield ComparedFigure(label, now, before, change)

    def inputs_changed_since(self, earlier: "ListedRun") -> list[str]:
        """Return the names of the files that differ, or that only one of the two runs has read."""
        now, before = ({(f.name, f.sha256) for f in r.manifest.inputs} for r in (self, earlier))
        return sorted({name for name, _ in now ^ before})


@dataclass(frozen=True)
class ListedQuarter:
    """`runs` and `studies` have the latest first. `forms` has each link's address, by its words."""

    name: str
    runs: Sequence[ListedRun]
    studies: Sequence[ListedRun]
    attempt: Attempt | None
    inputs: InputCheck
    forms: dict[str, str]

    @property
    def leading_run(self) -> ListedRun | None:
        """The final run, or else the latest, stands for the quarter."""
        return max(self.runs, key=lambda run: run.final, default=None)

    @property
    def state(self) -> QuarterState:
        run = self.leading_run
        if run and run.final:
            return QuarterState.FINAL
        if self.inputs.missing:
            return QuarterState.FILES_MISSING
        if self.attempt and self.attempt.active:
            return QuarterState.RUNNING
        if run:
            return QuarterState.FAILED if run.problems else QuarterState.CLOSED
        if self.attempt:
            return QuarterState.FAILED
        return QuarterState.FAULTY if self.inputs.faulty else QuarterState.READY


def render_front_page(
    folder: str, quarters: Sequence[ListedQuarter], unreadable: Sequence[ListedRun]
) -> str:
    template = environment().get_template("front_page.html.j2")
    return template.render(folder=folder, quarters=quarters, unreadable=unreadable)
