"""What a reviewer signs for."""

from collections.abc import Iterator

from ...engine.results.manifest import Manifest
from ...engine.results.results import Results
from ..document import Block, Paragraph, Table, row
from ..figures import counted

TITLE = "Sign-off"

_ROLES = ("Prepared by", "Actuarial function", "Approved by")
_BLANK = "." * 24


def blocks(results: Results, manifest: Manifest) -> Iterator[Block]:
    yield Paragraph(
        f"This run has {counted(len(results.failed_controls), 'failed control')}, "
        f"{counted(len(results.findings), 'finding')} and "
        f"{counted(len(results.adjustments), 'manual adjustment')}. It was rendered before any "
        "review, and a run is never changed. The command “lidstone sign” records a review against "
        "the hash of the run's manifest, and “lidstone verify” checks the run against it."
    )
    rows = [row(role, _BLANK, _BLANK, _BLANK) for role in _ROLES]
    yield Table("For a signed copy", ["", "Name", "Date", "Signature"], rows)
