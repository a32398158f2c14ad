"""What the preparer has to say. It is the one chapter that is not computed."""

import re
from collections.abc import Iterator

from ...engine.results.manifest import Manifest
from ...engine.results.results import Results
from ..document import Block, Heading, Paragraph

TITLE = "The preparer's commentary"


def blocks(results: Results, manifest: Manifest) -> Iterator[Block]:
    """An empty line ends a paragraph, and a line that starts with # is a heading."""
    for part in re.split(r"(?m)\n\s*\n|^(# .*)$", results.commentary):
        if text := " ".join((part or "").split()):
            yield Heading(text[2:]) if text.startswith("# ") else Paragraph(text)
