"""Lays the chapters out as one self-contained HTML page, which is also the source of the PDF."""

import re
from collections.abc import Callable, Sequence
from functools import cache
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined

from ..engine.results.manifest import Manifest
from ..engine.results.results import Results
from ..engine.results.study import Study
from .charts import svg_uri
from .document import Breakdown, Chapter, Chart, Panels
from .figures import Figure, long_date

# A word longer than this may be broken anywhere, so that it cannot widen a table.
_LONGEST_WORD = 24
_MOST_BRIEF_CHAPTERS = 4
_JOINTS = re.compile(r"(?<=[A-Za-z][./])(?=[A-Za-z0-9_])|(?<=[0-9][./])(?=[A-Za-z])")


def _pieces(text: str) -> list[str]:
    """Long dotted keys and paths may wrap at their joints."""
    return _JOINTS.split(text) if len(text) > _LONGEST_WORD else [text]


def _unwieldy(text: str) -> bool:
    return any(len(word) > _LONGEST_WORD for piece in _pieces(text) for word in piece.split())


@cache
def environment() -> Environment:
    made = Environment(
        loader=PackageLoader("lidstone.templates", ""),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    made.filters |= {"long_date": long_date, "pieces": _pieces}
    made.filters["kind"] = lambda block: type(block).__name__
    made.tests["figure"] = lambda cell: isinstance(cell, Figure)
    made.tests["hash"] = re.compile("[0-9a-f]{64}").fullmatch
    made.tests["unwieldy"] = _unwieldy
    return made


def render_html(
    subject: Results | Study[Any],
    title: str,
    manifest: Manifest,
    chapters: Sequence[Chapter],
    *,
    brief: bool | None = None,
    breakdowns: Sequence[Breakdown] = (),
    draw: Callable[[Chart | Panels], str] = svg_uri,
) -> str:
    """Return the page. A `brief` one prints without contents, and its chapters run on."""
    return (
        environment()
        .get_template("report.html.j2")
        .render(
            results=subject,
            title=title,
            failed=sum(not control.passed for control in subject.controls),
            manifest=manifest,
            chapters=chapters,
            brief=len(chapters) <= _MOST_BRIEF_CHAPTERS if brief is None else brief,
            units=list(dict.fromkeys(each.unit or subject.currency for each in chapters)),
            labels={each.label for each in chapters},
            breakdowns={each.key: each for each in breakdowns},
            draw=draw,
        )
    )
