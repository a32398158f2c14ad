"""The reporting templates that only the supervisor gets."""

from collections.abc import Iterator

from ...engine.results.manifest import Manifest
from ...engine.results.results import Results
from ..document import Block
from .templates import PUBLIC, template_blocks

TITLE = "Templates for the supervisor"


def blocks(results: Results, manifest: Manifest) -> Iterator[Block]:
    others = [each for each in results.templates if not each.code.startswith(PUBLIC)]
    yield from template_blocks(results, others)
