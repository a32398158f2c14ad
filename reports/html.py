"""Lays the chapters out as one self-contained HTML page, which is also the source of the PDF."""

from collections.abc import Sequence

from jinja2 import Environment, PackageLoader, StrictUndefined

from lidstone.engine.manifest import Manifest
from lidstone.engine.results import Results
from lidstone.reports.charts import svg_uri
from lidstone.reports.document import Chapter
from lidstone.reports.figures import Figure, long_date

# A word longer than this may be broken anywhere, so that it cannot widen a table.
_LONGEST_WORD = 24


def render_html(results: Results, manifest: Manifest, chapters: Sequence[Chapter]) -> str:
    environment = Environment(
        loader=PackageLoader("lidstone.templates", ""),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters |= {"svg_uri": svg_uri, "long_date": long_date}
    environment.filters["kind"] = lambda block: type(block).__name__
    environment.tests["figure"] = lambda cell: isinstance(cell, Figure)
    environment.tests["unwieldy"] = lambda text: any(len(w) > _LONGEST_WORD for w in text.split())
    template = environment.get_template("report.html.j2")
    return template.render(results=results, manifest=manifest, chapters=chapters)
