"""Renders every report from the stored results and the manifest."""

import gc
import logging
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any

from ..engine.core.processes import THIS_PROCESS, ProcessPool
from ..engine.results.manifest import Manifest
from ..engine.results.results import Results
from ..engine.results.study import Study
from . import charts, pdf
from .board import board_chapters
from .chapters import controls, record
from .charts import svg_uri
from .contents import chapters, printed
from .document import Chapter, Chart, Panels
from .drill_down import breakdowns
from .html import render_html
from .pdf import PdfUnavailableError, render_pdfs
from .qrt import write_templates
from .units import report_unit
from .xlsx import write_workbook

SUMMARY, PDF, ANNEX = "summary.pdf", "report.pdf", "annex.pdf"
HTML, WORKBOOK = "report.html", "results.xlsx"
PDFS = SUMMARY, PDF, ANNEX
REPORT_FILES = *PDFS, HTML, WORKBOOK

TEMPLATES = "qrt"
_TITLE = "Solvency II quarterly close"
_MOST_CHAPTERS_OF_A_BRIEF_STUDY = 3


def render(
    results: Results,
    manifest: Manifest,
    folder: Path,
    *,
    documents: bool = True,
    pool: ProcessPool = THIS_PROCESS,
) -> None:
    """Write the templates, the workbook and, with `documents`, the HTML and the three PDFs.

    The pool draws and prints. Its size changes no byte.
    """
    if not documents:
        _write_spreadsheets(results, manifest, folder)
        return
    unit = report_unit(results)
    content, board = chapters(results, manifest, unit), board_chapters(results, manifest)
    pictures = _Pictures(pool, [*content, *board])
    _write_spreadsheets(results, manifest, folder)
    page = partial(render_html, results, manifest=manifest, draw=pictures.of)
    whole = page(_TITLE, chapters=content, breakdowns=breakdowns(results, manifest, unit))
    (folder / HTML).write_text(whole, encoding="utf-8")
    report, annex = printed(content)
    pages = {
        folder / PDF: page(_TITLE, chapters=report),
        folder / ANNEX: page(f"{_TITLE}: annex for the validator", chapters=annex),
        folder / SUMMARY: page(f"{_TITLE}: summary for the board", chapters=board, brief=True),
    }
    with _printing():
        render_pdfs(pages, pool)


def warm_up(pool: ProcessPool) -> None:
    """Have the pool's processes load their libraries, while there is nothing to render yet."""
    for load in (charts.warm_up, pdf.warm_up):
        for _ in range(min(pool.size, len(PDFS))):
            pool.submit(load)


def _write_spreadsheets(results: Results, manifest: Manifest, folder: Path) -> None:
    write_templates(results.templates, folder / TEMPLATES)
    write_workbook(chapters(results, manifest), folder / WORKBOOK, manifest.first_computed)


class _Pictures:
    """Starts to draw the chapters' charts, each once for all documents."""

    def __init__(self, pool: ProcessPool, content: Sequence[Chapter]) -> None:
        blocks = {id(block): block for chapter in content for block in chapter.blocks}
        self._drawing = {
            key: pool.submit(svg_uri, block)
            for key, block in blocks.items()
            if isinstance(block, Chart | Panels)
        }

    def of(self, chart: Chart | Panels) -> str:
        started = self._drawing.get(id(chart))
        return started.result() if started else svg_uri(chart)


def render_study(
    study: Study[Any], manifest: Manifest, content: Sequence[Chapter], folder: Path
) -> None:
    """Write a study's workbook, HTML and PDF, with its controls and its record at the end."""
    content, brief = list(content), len(content) <= _MOST_CHAPTERS_OF_A_BRIEF_STUDY
    if study.controls:
        content.append(Chapter("Controls", list(controls.control_blocks(study.controls))))
    content.append(Chapter(record.TITLE, list(record.provenance(manifest))))
    write_workbook(content, folder / WORKBOOK, manifest.created)
    with _printing():
        html = render_html(study, study.title, manifest, content, brief=brief)
        (folder / HTML).write_text(html, encoding="utf-8")
        render_pdfs({folder / PDF: html})


@contextmanager
def _printing() -> Iterator[None]:
    """Pause the garbage collector, and let a machine that cannot print off with a warning."""
    # Laying out makes millions of objects that all stay, which the collector would keep visiting.
    collecting = gc.isenabled()
    gc.disable()
    try:
        yield
    except PdfUnavailableError as error:
        logging.getLogger(__name__).warning("%s", error)
    finally:
        if collecting:
            gc.enable()
