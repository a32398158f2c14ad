"""Times as markets quote them: 10Y, 6M, 2W, 1Y6M."""

import re

import pyarrow as pa

from .cells import distinct

_IN_A_YEAR = {"D": 365.25, "W": 365.25 / 7, "M": 12, "Y": 1}
# Three decimals could be a thousands separator.
_PART = r"(\d{1,5}(?:[.,]\d{1,2})?) ?([DWMY])"
_TENOR = re.compile(f"(?:{_PART} ?){{1,4}}")


def tenor_years(word: str) -> float | None:
    """Return the length of a tenor in years, or None if the word is no tenor.

    >>> [tenor_years(word) for word in ("10Y", "6m", "1Y6M", "10")]
    [10.0, 0.5, 1.5, None]
    """
    if not _TENOR.fullmatch(word := word.upper()):
        return None
    parts = re.findall(_PART, word)
    return sum(float(size.replace(",", ".")) / _IN_A_YEAR[unit] for size, unit in parts)


def tenors_as_years(cells: pa.Array) -> pa.Array:
    """Return the cells with each tenor as its years, written as 5e-1 to suit any decimal mark."""
    if not pa.types.is_string(cells.type):
        return cells
    words, place = distinct(cells)
    written = [
        word if (years := tenor_years(word)) is None else f"{round(years * 10**16)}e-16"
        for word in words.to_pylist()
    ]
    return pa.array([*written, None], pa.string()).take(place)
