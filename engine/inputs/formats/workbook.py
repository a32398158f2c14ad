"""Sheets of an xlsx workbook. It is measured before it is opened."""

import io
import re
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from defusedxml import DefusedXmlException
from defusedxml.ElementTree import ParseError, fromstring
from python_calamine import CalamineError, CalamineWorkbook

from .. import limits
from ..files import InputFile

_CELL = rb"<(?:\w+:)?c\s(?=[^>]*?\br=[\"']([A-Za-z]{1,4})(\d{1,12}))"
_FILLED = re.compile(_CELL + rb"[^>]*(?<!/)>")
_FAILED = re.compile(_CELL + rb"[^>]*?\bt=[\"']e[\"']")
_FORMULA = re.compile(
    _CELL + rb"(?![^>]*\bt=[\"'](?:str|e)[\"'])[^>]*(?<!/)>\s*"
    rb"<(?:\w+:)?f\b[^>]*(?:/>|>[^<]*</[^>]*>)\s*(?:<(?:\w+:)?v>([^<]*))?"
)
_UNPLACED = re.compile(rb"<(?:\w+:)?c(?=[\s/>])(?![^>]*\br=)")
_ROW = re.compile(rb"<(?:\w+:)?row\b(?:[^>]*?\br=[\"'](\d{1,12}))?")
_UNREADABLE = (
    CalamineError,
    zipfile.BadZipFile,
    zlib.error,
    ParseError,
    DefusedXmlException,
    KeyError,
    ValueError,
    EOFError,
    OSError,
    RuntimeError,
)


def is_workbook(file: InputFile) -> bool:
    return file.data.startswith(b"PK\x03\x04")


class Workbook:
    def __init__(self, file: InputFile) -> None:
        self._file = file
        with self._reading():
            self._zip = zipfile.ZipFile(io.BytesIO(file.data))
            if sum(part.file_size for part in self._zip.infolist()) > limits.UNPACKED_BYTES:
                raise file.refuse(f"unpacks to more than {limits.UNPACKED_BYTES:,} bytes")
            if "xl/workbook.xml" not in self._zip.namelist():
                raise file.refuse(
                    "is an archive or a workbook, but no xlsx; save it as xlsx or CSV"
                )
            index = self._zip.read("xl/workbook.xml")
            self._awaits_calculation = bool(re.search(rb'fullCalcOnLoad="(1|true)"', index))
            links = fromstring(self._zip.read("xl/_rels/workbook.xml.rels"), forbid_dtd=True)
            targets = {each.get("Id"): each.get("Target", "") for each in links}
            self._parts = {
                sheet.get("name"): "xl/" + targets[link].removeprefix("/xl/")
                for sheet in fromstring(index, forbid_dtd=True).iterfind(".//{*}sheet")
                for key, link in sheet.items()
                if key.endswith("}id")
            }
            self._book = CalamineWorkbook.from_filelike(io.BytesIO(file.data))
        self.names = list(self._parts)

    @contextmanager
    def _reading(self) -> Iterator[None]:
        try:
            yield
        except BaseException as error:
            # The reader is in Rust, and its panic is no Exception.
            if not isinstance(error, _UNREADABLE) and type(error).__name__ != "PanicException":
                raise
            raise self._file.refuse(f"is not a readable xlsx workbook ({error})") from None

    def cells(self, name: str, most_rows: int | None = None) -> list[list[Any]]:
        """Returns the rows as a reader sees them: a text merged downwards stands in each of its
        rows.
        """
        with self._reading():
            xml = self._zip.read(self._parts[name])
            height, width = _extent(xml)
            # The reader makes room for the whole rectangle, however few cells are filled.
            if width * height > limits.WORKBOOK_CELLS:
                raise self._file.refuse(
                    f"sheet {name} spans more than {limits.WORKBOOK_CELLS:,} cells"
                )
            if not width * height:
                return []
            sheet = self._book.get_sheet_by_name(name)
            rows: list[list[Any]] = sheet.to_python(skip_empty_area=False, nrows=most_rows)
            merged = sheet.merged_cell_ranges if b"mergeCell " in xml else None
        # It gives these as empty or as 0, which may pass where a cell is optional.
        failed = _FAILED.findall(xml) if b'"e"' in xml or b"'e'" in xml else []
        for word, places in (("#ERROR", failed), ("#UNCALCULATED", self._uncalculated(xml))):
            for letters, row in places:
                if 0 < int(row) <= min(height, most_rows or height) and _number(letters) <= width:
                    _put(rows, int(row) - 1, _number(letters) - 1, word)
        for (top, left), (bottom, _) in merged or ():
            if top < len(rows) and left < len(rows[top]) and isinstance(rows[top][left], str):
                for below in range(top + 1, min(bottom + 1, len(rows))):
                    _put(rows, below, left, rows[top][left])
        widest = max(map(len, rows), default=0)
        return [row + [""] * (widest - len(row)) if len(row) < widest else row for row in rows]

    def _uncalculated(self, xml: bytes) -> list[tuple[bytes, bytes]]:
        """Returns the cells whose formulas no spreadsheet has calculated. They store nothing,
        or 0.
        """
        formulas = _FORMULA.findall(xml) if b"</f>" in xml or b":f>" in xml else []
        none = self._awaits_calculation and all(each[2] in (b"", b"0") for each in formulas)
        return [(letters, row) for letters, row, result in formulas if none or not result]


def _extent(xml: bytes) -> tuple[int, int]:
    height, letters = 0, set()
    for found in _FILLED.finditer(xml):
        letters.add(found[1])
        height = max(height, int(found[2]))
    width = max(map(_number, letters), default=0)
    if _UNPLACED.search(xml):  # each then follows the one before
        rows = _ROW.split(xml)
        height = max([height, *(int(n) for n in rows[1::2] if n)]) + rows[1::2].count(None)
        width += max(len(_UNPLACED.findall(cells)) for cells in rows[::2])
    return height, width


def _put(rows: list[list[Any]], row: int, column: int, word: str) -> None:
    rows.extend([] for _ in range(row + 1 - len(rows)))
    rows[row].extend([""] * (column + 1 - len(rows[row])))
    rows[row][column] = word


def _number(letters: bytes) -> int:
    return sum((code - 64) * 26**place for place, code in enumerate(reversed(letters.upper())))
