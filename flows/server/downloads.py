"""What the site hands out of a run. These are totals: nothing has a row for each policy."""

import io
import re
from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path, PurePosixPath
from typing import BinaryIO

from ...engine.filing.tables import Return
from ...engine.inputs.files import is_inside
from ...engine.inputs.filing import read_return, returns_offered
from ...engine.inputs.stored_run import MANIFEST
from ...reports.return_workbook import write_return_workbook
from ...reports.xbrl import write_instance
from ...tasks.run_folder import Run

_TEMPLATE = re.compile(r"qrt/[\w.-]+\.csv")
_MEDIA_TYPES = {
    ".html": "text/html",
    ".pdf": "application/pdf",
    ".json": "application/json",
    ".xbrl": "application/xml",
    ".csv": "text/csv",
    ".xlsx": "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet",
}


@dataclass(frozen=True)
class Download:
    """A file of the run folder or, with `make`, one that is made on request where `offered`.

    A `document` is linked at the head of its quarter too. `make` may raise an InputError.
    """

    name: str
    document: bool = False
    make: Callable[[Run], bytes] | None = None
    offered: Callable[[Run], bool] = lambda _run: True

    @property
    def media_type(self) -> str:
        return _MEDIA_TYPES.get(PurePosixPath(self.name).suffix, "application/octet-stream")

    def exists_in(self, run: Run) -> bool:
        if self.make:
            return self.offered(run)
        return self.name in run.manifest.outputs and is_inside(run.folder / self.name, run.folder)

    def content(self, run: Run) -> bytes:
        """Return the bytes. A stored file that no longer has its hash raises an InputError."""
        return self.make(run) if self.make else run.output(self.name).data


@lru_cache(maxsize=1_024)
def _returns_offered(folder: Path, _manifest_hash: str) -> tuple[bool, bool]:
    """A run never changes, so the front page need not read its settings again."""
    return returns_offered(Run(folder))


def _filing(name: str, write: Callable[[Return, BinaryIO], None], *, annual: bool) -> Download:
    """Return a download that a run with [filing] offers, and the annual one at a year's end."""

    def make(run: Run) -> bytes:
        write(read_return(run, annual=annual), file := io.BytesIO())
        return file.getvalue()

    def offered(run: Run) -> bool:
        quarterly, yearly = _returns_offered(run.folder, run.manifest_file.sha256)
        return yearly if annual else quarterly

    return Download(name, make=make, offered=offered)


DOWNLOADS = (
    Download("summary.pdf", document=True),
    Download("report.pdf", document=True),
    Download("annex.pdf", document=True),
    Download("report.html", document=True),
    Download("results.xlsx", document=True),
    _filing("filing.xbrl", write_instance, annual=False),
    _filing("filing.xlsx", write_return_workbook, annual=False),
    _filing("annual-filing.xbrl", write_instance, annual=True),
    _filing("annual-filing.xlsx", write_return_workbook, annual=True),
    Download("results.json"),
    Download("study.json"),
    Download(MANIFEST, make=lambda run: run.manifest_file.data),
)


def downloads_of(run: Run) -> dict[str, Download]:
    """Return what this run has to hand out, by name, with its templates last."""
    templates = [Download(name) for name in run.manifest.outputs if _TEMPLATE.fullmatch(name)]
    return {each.name: each for each in (*DOWNLOADS, *templates) if each.exists_in(run)}
