"""What the site hands out of a run. These are totals: nothing has a row for each policy."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import PurePosixPath

from ...engine.inputs.files import is_inside
from ...engine.inputs.stored_run import MANIFEST
from ...tasks.run_folder import Run

_TEMPLATE = re.compile(r"qrt/[\w.-]+\.csv")
_MEDIA_TYPES = {
    ".html": "text/html",
    ".pdf": "application/pdf",
    ".json": "application/json",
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


DOWNLOADS = (
    Download("summary.pdf", document=True),
    Download("report.pdf", document=True),
    Download("annex.pdf", document=True),
    Download("report.html", document=True),
    Download("results.xlsx", document=True),
    Download("results.json"),
    Download("study.json"),
    Download(MANIFEST, make=lambda run: run.manifest_file.data),
)


def downloads_of(run: Run) -> dict[str, Download]:
    """Return what this run has to hand out, by name, with its templates last."""
    templates = [Download(name) for name in run.manifest.outputs if _TEMPLATE.fullmatch(name)]
    return {each.name: each for each in (*DOWNLOADS, *templates) if each.exists_in(run)}
