"""What the preparer has to say. It is the one chapter that is not computed."""

import re
from collections.abc import Iterator

from lidstone.engine.manifest import Manifest
from lidstone.engine.results import Results
from lidstone.reports.document import Block, Heading, Paragraph

TITLE = "The preparer's commentary"


def blocks(results: Results, manifest: Manifest) -> Iterator[Block]:
    """An empty line ends a paragraph, and a line that starts with # is a heading."""
    for part in re.split(r"(?m)\n\s*\n|^(# .*)$", results.commentary):
        if text := " ".join((part or "").split()):
            yield Heading(text[2:]) if text.startswith("# ") else Paragraph(text)
