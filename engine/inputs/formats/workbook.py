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

from lidstone.engine.inputs import limits
from lidstone.engine.inputs.files import InputFile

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
