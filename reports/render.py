"""Renders every report from the stored results and the manifest."""

import gc
import logging
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from ..engine.results.manifest import Manifest
from ..engine.results.results import Results
from ..engine.results.study import Study
from .chapters import controls, record
from .contents import chapters
from .document import Chapter
from .html import render_html
from .pdf import PdfUnavailableError, render_pdf
from .qrt import write_templates
from .xlsx import write_workbook

REPORT_FILES = PDF, HTML, WORKBOOK = "report.pdf", "report.html", "results.xlsx"

TEMPLATES = "qrt"


def render(results: Results, manifest: Manifest, folder: Path, *, documents: bool = True) -> None:
    """The templates, the workbook and, with `documents`, the HTML and the PDF."""
    write_templates(results.templates, folder / TEMPLATES)
    _write(
        results,
        "Solvency II quarterly close",
        manifest,
        chapters(results, manifest),
        folder,
        documents,
    )


def render_study(
    study: Study[Any], manifest: Manifest, content: Sequence[Chapter], folder: Path
) -> None:
    checks = Chapter("Controls", list(controls.control_blocks(study.controls)))
    sources = Chapter(record.TITLE, list(record.provenance(manifest)))
    _write(
        study,
        study.title,
        manifest,
        [*content, *[checks] * bool(study.controls), sources],
        folder,
        True,
    )


def _write(
    subject: Results | Study[Any],
    title: str,
    manifest: Manifest,
    content: Sequence[Chapter],
    folder: Path,
    documents: bool,
) -> None:
    write_workbook(content, folder / WORKBOOK, manifest.created)
    if not documents:
        return
    # Laying out makes millions of objects that all stay, which the collector would keep visiting.
    collecting = gc.isenabled()
    gc.disable()
    try:
        html = render_html(subject, title, manifest, content)
        (folder / HTML).write_text(html, encoding="utf-8")
        render_pdf(html, folder / PDF)
    except PdfUnavailableError as error:
        logging.getLogger(__name__).warning("%s", error)
    finally:
        if collecting:
            gc.enable()
