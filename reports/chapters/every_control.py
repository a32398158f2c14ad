"""Each control by itself, under the portfolio, fund or model that it tests."""

from collections.abc import Iterator

from ...engine.results.manifest import Manifest
from ...engine.results.results import Results
from ..document import Block
from .controls import control_blocks

TITLE = "Every control"


def blocks(results: Results, manifest: Manifest) -> Iterator[Block]:
    yield from control_blocks(results.controls)
