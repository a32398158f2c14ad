"""Turns a file's bytes into UTF-8, which is what Arrow reads."""

import codecs
import re
from typing import NamedTuple

from charset_normalizer import from_bytes

_CANDIDATES = ["utf_16", "utf_16_le", "utf_16_be", "cp1252"]
# Latin letters, punctuation, the euro sign and the byte-order mark, as UTF-8 writes them.
_UTF8_CHARACTER = re.compile(rb"[\xc2-\xc5][\x80-\xbf]|\xe2[\x80\x82][\x80-\xbf]|\xef\xbb\xbf")
# Windows has the listed characters in the same place in Western and in Central Europe.
_UNCERTAIN_CHARACTER = re.compile("[^\0-\x7fäöüÄÖÜßéÉ€‰§°\xa0\u2019]")


class EncodingError(Exception):
    """The bytes are not text in one encoding."""


class Decoded(NamedTuple):
    """Text as UTF-8 with no byte-order mark. A guess may have garbled the `uncertain_word`."""

    utf8: bytes
    encoding: str
    uncertain_word: str | None = None


def decode(data: bytes, stated: str | None = None) -> Decoded:
    """Returns the text in the stated encoding, or else in the one that charset-normalizer finds."""
    if stated is None and _is_utf8(data):
        return Decoded(data.removeprefix(codecs.BOM_UTF8), "UTF-8")
    found = stated or getattr(from_bytes(data, cp_isolation=_CANDIDATES).best(), "encoding", None)
    if found is None:
        raise EncodingError("is not text in UTF-8, UTF-16 or Windows-1252")
    encoding = codecs.lookup(found).name
    try:
        text = data.decode(encoding)
        utf8 = text.removeprefix("\ufeff").encode()
    except UnicodeError as error:
        raise EncodingError(f"is not all text in {encoding} ({error})") from None
    if "\0" in text:
        raise EncodingError(f"is not text in {encoding}: it has zero bytes")
    if len(text) == len(data):  # a code page, in which any bytes pass for letters
        _refuse_mixture(data, encoding, is_stated=stated is not None)
    is_guess = stated is None and encoding == "cp1252"
    return Decoded(utf8, encoding, _uncertain_word(text) if is_guess else None)


def _is_utf8(data: bytes) -> bool:
    try:
        return b"\0" not in data and (data.isascii() or bool(data.decode()))
    except UnicodeError:
        return False


def _refuse_mixture(data: bytes, encoding: str, *, is_stated: bool) -> None:
    """Raises EncodingError if a file in a code page has characters in UTF-8.

    Two letters may look like UTF-8 by chance, so only a whole line refutes a stated encoding.
    """
    for row, line in enumerate(data.splitlines() if _UTF8_CHARACTER.search(data) else (), start=1):
        if _UTF8_CHARACTER.search(line) and (not is_stated or _is_utf8(line)):
            raise EncodingError(f"mixes two encodings: row {row} has UTF-8 amid {encoding}")


def _uncertain_word(text: str) -> str | None:
    """Returns the first word that may have been written in another code page."""
    if not (found := _UNCERTAIN_CHARACTER.search(text)):
        return None
    before, after = text[max(found.start() - 30, 0) : found.start()], text[found.end() :][:30]
    return re.split(r"\W", before)[-1] + found[0] + re.split(r"\W", after)[0]
