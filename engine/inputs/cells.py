"""Small steps on a column of cells."""

from unicodedata import normalize

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ..core.arrays import Bools, Ints

# What pandas and databases write for an empty cell. "NA" may be a name, so it is none of them.
EMPTY_WORDS = ("", "nan", "NaN", "NAN", "NaT", "<NA>", "NULL")
_SAMPLE = 2_000
FAILED = "stands for a formula that has no result"
_FAILURE = r"^#(N/A|NV|ERROR|UNCALCULATED|[A-Z/0]+[!?])$"


def tidy(column: pa.ChunkedArray, *, trim: bool = True) -> pa.Array:
    """Returns the column in one piece, with its text trimmed and its empty cells null."""
    if pa.types.is_dictionary(column.type):
        column = column.cast(column.type.value_type)
    if column.type in (pa.float32(), pa.float64()):
        column = pc.if_else(pc.is_nan(column), None, column)
    if column.type not in (pa.string(), pa.large_string(), pa.string_view()):
        return column.combine_chunks()
    text = column.cast(pa.string()).combine_chunks()
    if not trim:
        return text
    text = pc.utf8_trim(text, " \t\r\n\xa0\u202f\u200b\ufeff\x1a")
    if may_have(text, "n") or may_have(text, "N"):
        empty = pc.is_in(text, pa.array(EMPTY_WORDS))
    else:
        empty = pc.equal(pc.binary_length(text), 0)
    return pc.if_else(empty, None, text) if pc.any(empty).as_py() else text


def sample(cells: pa.Array) -> pa.Array:
    """Returns up to 2,000 filled cells, spread over the column."""
    filled = cells.drop_null() if cells.null_count else cells
    return filled.take(np.arange(0, len(filled), len(filled) // _SAMPLE + 1))


def as_bools(flags: pa.Array) -> Bools:
    return np.asarray(flags.fill_null(False).to_numpy(zero_copy_only=False))


def matches(cells: pa.Array, pattern: str) -> Bools:
    return as_bools(pc.match_substring_regex(cells, pattern))


def may_have(cells: pa.Array, character: str) -> bool:
    """Returns whether any cell may have this byte. Rows that were sliced off count too."""
    data = cells.buffers()[2]
    return data is not None and bool((np.frombuffer(data, np.uint8) == ord(character)).any())


def normalised(text: pa.Array) -> pa.Array:
    """Returns the text with plain spaces and composed accents, so that equal names are equal."""
    data = text.buffers()[2]
    if data is None or np.frombuffer(data, np.uint8).max(initial=0) < 0x80:
        return text
    text = pc.replace_substring_regex(text, "[\xa0\u202f]", " ")
    if not may_have(text, "\xcc"):  # the first byte of a combining accent
        return text
    return pa.array([word and normalize("NFC", word) for word in text.to_pylist()], pa.string())


def failures(text: pa.Array) -> Bools:
    """Returns which cells are spreadsheet errors such as #N/A, which must not pass for a name."""
    return matches(text, _FAILURE) if may_have(text, "#") else np.zeros(len(text), dtype=bool)


def distinct(cells: pa.Array) -> tuple[pa.Array, Ints]:
    """Returns the distinct words, and each cell's position among them.

    An empty cell's position is the one after the last word.
    """
    encoded = cells.dictionary_encode()
    return encoded.dictionary, pc.fill_null(encoded.indices, len(encoded.dictionary)).to_numpy()
