"""What a report is made of. Chapters build these blocks; each output format lays them out."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Literal

from .figures import Figure

if TYPE_CHECKING:
    from matplotlib.axes import Axes

Cell = str | Figure
Style = Literal["", "total", "part", "subpart", "group", "member", "failed"]

# The page's text width, in digits of the table font, and the padding of a cell.
_PAGE_WIDTH, _PADDING = 104, 2.2
_NARROWEST_TEXT, _NARROWEST_SENTENCE = 14, 26
_LINE, _MOST_LINES_KEPT_TOGETHER = 70, 16  # a row of more characters is likely to wrap


@dataclass(frozen=True)
class Row:
    """`link` is the key of the breakdown that the row's label leads to, in the HTML."""

    cells: Sequence[Cell]
    style: Style = ""
    link: str = ""


def row(*cells: Cell, style: Style = "", link: str = "") -> Row:
    return Row(cells, style, link)


@dataclass(frozen=True)
class Table:
    """`compared` is the heading of the column that gets the previous run's beside it.

    In a `coded` table each row starts with a short code, and its label follows.
    """

    caption: str
    headings: Sequence[str]
    rows: Sequence[Row]
    note: str = ""
    compared: str = ""
    coded: bool = False

    @property
    def is_short(self) -> bool:
        """Whether the table is kept on one page."""
        texts = (sum(len(c) for c in row.cells if isinstance(c, str)) for row in self.rows)
        return sum(1 + length // _LINE for length in texts) <= _MOST_LINES_KEPT_TOGETHER

    def holds_figures(self, column: int) -> bool:
        cells = [row.cells[column] for row in self.rows if row.cells[column] != ""]
        return all(isinstance(cell, Figure) for cell in cells)

    def holds_sentences(self, column: int) -> bool:
        cells = (row.cells[column] for row in self.rows)
        return any(isinstance(cell, str) and cell.count(" ") >= 7 for cell in cells)

    def _width(self, column: int) -> float:
        """Return the least width of a column, in digits. Text can wrap, but a figure cannot."""
        cells = [row.cells[column] for row in self.rows]
        widths = [
            len(cell.text) if isinstance(cell, Figure) else min(len(cell), _NARROWEST_TEXT)
            for cell in cells
        ]
        words = [min(len(word), _NARROWEST_TEXT) for word in self.headings[column].split()]
        least = _NARROWEST_SENTENCE if self.holds_sentences(column) else 1
        return _PADDING + max([*widths, *words, least])

    def page_wide_parts(self) -> Iterator["Table"]:
        """A table too wide for the page goes on below itself, with its rows' labels repeated."""
        labels = range(2 if self.coded else 1)
        groups, used = [[*labels]], sum(map(self._width, labels))
        for column in range(len(labels), len(self.headings)):
            if used + self._width(column) > _PAGE_WIDTH and len(groups[-1]) > len(labels):
                groups.append([*labels])
                used = sum(map(self._width, labels))
            groups[-1].append(column)
            used += self._width(column)
        for group in groups:
            yield Table(
                self.caption if group is groups[0] else f"{self.caption} (continued)",
                [self.headings[column] for column in group],
                [replace(row, cells=[row.cells[column] for column in group]) for row in self.rows],
                self.note if group is groups[-1] else "",
                coded=self.coded,
            )


@dataclass(frozen=True)
class Chart:
    caption: str
    draw: Callable[["Axes"], None]
    height_inches: float = 2.6


@dataclass(frozen=True)
class Panels:
    """Small charts in a grid, by title."""

    caption: str
    draws: Mapping[str, Callable[["Axes"], None]]
    columns: int = 2


@dataclass(frozen=True)
class Heading:
    text: str


@dataclass(frozen=True)
class Paragraph:
    text: str


@dataclass(frozen=True)
class Notice:
    title: str
    text: str
    kind: Literal["failed", "finding", "passed"]


@dataclass(frozen=True)
class KeyFigures:
    """`links` has the key of each figure's breakdown, in the same order."""

    figures: Sequence[tuple[str, Figure]]
    links: Sequence[str] = ()


@dataclass(frozen=True)
class Basis:
    """Where a chapter's figures come from. `inputs` are other chapters, by label and title."""

    articles: str
    method: str
    inputs: Sequence[tuple[str, str]]


Block = Table | Chart | Panels | Heading | Paragraph | Notice | KeyFigures | Basis


@dataclass(frozen=True)
class Chapter:
    title: str
    blocks: Sequence[Block] = field(repr=False)
    label: str = ""
    part: str = ""
    unit: str = ""  # of its amounts, in words; by default the currency


@dataclass(frozen=True)
class Breakdown:
    """What a figure is made of. `trail` has the key and title of each one above it."""

    key: str
    title: str
    blocks: Sequence[Block] = field(repr=False)
    trail: Sequence[tuple[str, str]] = ()
