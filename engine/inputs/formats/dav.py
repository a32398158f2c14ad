"""Tables of the Deutsche Aktuarvereinigung: many variants side by side, under stacked headings."""

import re
from dataclasses import replace
from itertools import accumulate, zip_longest

from ..files import InputFile
from .delimited import Header, cells_of, first_lines, read_below
from .grid import Grid

_SEXES = {"männer": "male", "frauen": "female"}


def _words(text: str) -> set[str]:
    return set(re.findall(r"\w+", text.casefold()))


def _own_or_left(left: str, own: str) -> str:
    return own or left


def read_dav(file: InputFile, text: bytes) -> Grid | None:
    lines = list(first_lines(text))
    top = lines[: next((n for n, line in enumerate(lines) if re.match(rb'"?\d', line[1])), 0)]
    joined = b" ".join(line[1] for line in top).decode(errors="replace")
    if not _words(joined) >= {"alter", "ordnung", *_SEXES}:
        return None
    file.refuse_layout("a table of the DAV", ["header_row"])
    delimiter = max(",;\t", key=joined.count)
    *groups, last = ([cell.strip() for cell in cells_of(line[1], delimiter)] for line in top)
    # A heading that spans several columns stands above the first of them.
    spanned = [list(accumulate(cells, _own_or_left)) for cells in groups]
    labels = [" ".join(filter(None, each)) for each in zip_longest(*spanned, last, fillvalue="")]
    asked, headings = _words(file.layout.variant or ""), [""] * len(labels)
    for word, name in _SEXES.items():
        offered = [
            n
            for n, label in enumerate(labels)
            if {word} <= _words(label) and _words(label) & {"ordnung", "bestand"}
        ]
        if len(chosen := [n for n in offered if asked <= _words(labels[n])]) != 1:
            advice = file.setting('variant = "words that only one has"')
            raise file.refuse(
                f"holds several tables; {advice}: {'; '.join(labels[n] for n in offered)}"
            )
        headings[chosen[0]] = name
    headings[0] = "age"
    grid = read_below(file, text, Header(len(top), delimiter, labels, top[-1].end()))
    kept = [n for n, name in enumerate(headings) if name and n < len(grid.columns)]
    file.reading = f"DAV table: {'; '.join(labels[n] for n in kept[1:])}"
    return replace(
        grid, headings=[headings[n] for n in kept], columns=[grid.columns[n] for n in kept]
    )
