"""Lets the commands print to a stream that is not UTF-8, as when redirected on Windows."""

import codecs
import io
import sys

_HANDLER = "lidstone-plain"
# A minus sign that became a question mark would change the figure.
_PLAIN = {"−": "-", "–": "-", "≈": "~", "±": "+/-", "≤": "<=", "≥": ">=", "…": "...", "\xa0": " "}


def _plain_spelling(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeEncodeError)
    text = error.object[error.start : error.end].translate(str.maketrans(_PLAIN))
    return text.encode("ascii", "backslashreplace").decode(), error.end


def tolerate_any_encoding() -> None:
    """Write a character that a stream lacks in a plain spelling, or else as its escape code."""
    codecs.register_error(_HANDLER, _plain_spelling)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors=_HANDLER)
