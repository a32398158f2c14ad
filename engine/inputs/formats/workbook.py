"""Sheets of an xlsx workbook. It is measured before it is opened."""

import io
import re
import zipfile
import zlib
from collections.abc import Collection, Iterator, Sequence
from contextlib import contextmanager
from datetime import date
from itertools import zip_longest
from typing import Any

import numpy as np
import pyarrow as pa
from defusedxml import DefusedXmlException
from defusedxml.ElementTree import ParseError, fromstring
from python_calamine import CalamineError, CalamineWorkbook

from lidstone.engine.faults import suggest
from lidstone.engine.inputs import limits
from lidstone.engine.inputs.files import InputFile
from lidstone.engine.inputs.formats.grid import (
    ROWS_BEFORE_HEADER,
    Grid,
    check_width,
    known_among,
    tidy,
)

_CELL = rb"<(?:\w+:)?c\s(?=[^>]*?\br=[\"']([A-Za-z]{1,4})(\d{1,12}))"
_FILLED = re.compile(_CELL + rb"[^>]*(?<!/)>")
_FAILED = re.compile(_CELL + rb"[^>]*?\bt=[\"']e[\"']")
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
            links = fromstring(self._zip.read("xl/_rels/workbook.xml.rels"), forbid_dtd=True)
            targets = {each.get("Id"): each.get("Target", "") for each in links}
            self._parts = {
                sheet.get("name"): "xl/" + targets[link].removeprefix("/xl/")
                for sheet in fromstring(
                    self._zip.read("xl/workbook.xml"), forbid_dtd=True
                ).iterfind(".//{*}sheet")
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
        with self._reading():
            xml, height, letters = self._zip.read(self._parts[name]), 0, set()
            for found in _FILLED.finditer(xml):
                letters.add(found[1])
                height = max(height, int(found[2]))
            # The reader makes room for the whole rectangle, however few cells are filled.
            width = max(map(_number, letters), default=0)
            if width * height > limits.WORKBOOK_CELLS:
                raise self._file.refuse(
                    f"sheet {name} spans more than {limits.WORKBOOK_CELLS:,} cells"
                )
            sheet = self._book.get_sheet_by_name(name)
            rows: list[list[Any]] = (
                sheet.to_python(skip_empty_area=False, nrows=most_rows) if height else []
            )
        # It also gives an error such as #N/A as empty, which may pass where a cell is optional.
        for column, row in _FAILED.findall(xml):
            if 0 < int(row) <= len(rows) and _number(column) <= len(rows[0]):
                rows[int(row) - 1][_number(column) - 1] = "#ERROR"
        return rows


def _number(letters: bytes) -> int:
    return sum((code - 64) * 26**place for place, code in enumerate(reversed(letters.upper())))


def read_sheet(file: InputFile, wanted: Collection[str]) -> Grid:
    book = Workbook(file)
    rows = book.cells(name := _chosen(file, book, wanted))
    scores = [known_among(row, wanted) for row in rows[:ROWS_BEFORE_HEADER]]
    if not any(scores):
        raise LookupError
    header = int(np.argmax(scores))
    check_width(file, len(rows[header]))
    columns = [_column(cells[1:]) for cells in zip_longest(*rows[header:], fillvalue="")]
    file.reading = f"Workbook, sheet {name}, header in row {header + 1}"
    return Grid(list(map(_text, rows[header])), columns, np.arange(header + 1, len(rows)) + 1)


def _chosen(file: InputFile, book: Workbook, wanted: Collection[str]) -> str:
    if (name := file.layout.sheet) is not None:
        if name not in book.names:
            raise file.refuse(f"has no sheet '{name}'; {suggest(name, book.names)}")
        return name
    if len(book.names) == 1:
        return str(book.names[0])
    tops = {name: book.cells(name, ROWS_BEFORE_HEADER) for name in book.names}
    scores = {
        name: max((known_among(r, wanted) for r in top), default=0) for name, top in tops.items()
    }
    if not any(scores.values()):
        raise LookupError
    if len(likely := [name for name in scores if 2 * scores[name] > max(scores.values())]) > 1:
        advice = file.setting(f'sheet = "{likely[0]}"')
        raise file.refuse(f"has this table on several sheets, {', '.join(likely)}; {advice}")
    return str(likely[0])


def _column(cells: Sequence[Any]) -> pa.Array:
    if all(type(cell) in (int, float) or cell == "" for cell in cells):
        return pa.array([None if cell == "" else float(cell) for cell in cells], pa.float64())
    return tidy(pa.chunked_array([list(map(_text, cells))], pa.string()))


def _text(cell: Any) -> str:
    if isinstance(cell, float):
        # With a fourth decimal, nobody can take 1.234 for a thousand and more.
        return str(int(cell)) if cell.is_integer() else re.sub(r"(\.\d{3})$", r"\g<1>0", repr(cell))
    return cell.isoformat() if isinstance(cell, date) else str(cell)
