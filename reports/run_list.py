"""The page that lists the runs and studies of a served folder."""

from collections.abc import Sequence
from dataclasses import dataclass

from ..engine.results.manifest import Manifest, Review
from .figures import Figure
from .html import environment


@dataclass
class Listed:
    """`path` leads from the page to the run's `files`."""

    path: str
    manifest: Manifest
    files: Sequence[str]
    reviews: Sequence[Review]
    figures: Sequence[tuple[str, Figure]] = ()
    problems: Sequence[str] = ()


def render_run_list(runs: Sequence[Listed]) -> str:
    return environment().get_template("runs.html.j2").render(runs=runs)
