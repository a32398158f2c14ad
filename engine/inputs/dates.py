"""Dates as people and systems write them. Day and month are never swapped on a guess."""

import re
import unicodedata
from contextlib import suppress
from datetime import date
from functools import cache
from typing import Literal

import numpy as np
import pyarrow as pa
from babel.dates import get_month_names
from numpy.typing import NDArray

from .cells import distinct, matches
from .checked_table import CheckedTable
from .raw_table import RawTable

Days = NDArray[np.datetime64]

_LANGUAGES = ("en", "de", "de_AT", "fr", "nl", "it", "es", "sv")
_NAME_WIDTHS: tuple[Literal["wide", "abbreviated"], ...] = ("wide", "abbreviated")
_TIME = re.compile(r"[ t]+\d{1,2}:\d\d(:\d\d([.,]\d+)?)? ?([ap]m|z|[-+]\d\d:?\d\d)?$")
_YEAR_FIRST = re.compile(r"(\d{4})([-/.])(\d\d?)\2(\d\d?)|(\d{4})()(\d\d)(\d\d)")
_YEAR_LAST = re.compile(r"(\d\d?)([-/.]) ?(\d\d?)\2 ?(\d{4}|\d\d)")
_DAY_AND_NAME = re.compile(
    r"(?P<d>\d\d?)(?:st|nd|rd|th|er)?\W*(?P<m>[a-z]{3,9})\W*(?P<y>\d{4}|\d\d)"
)
_NAME_AND_DAY = re.compile(r"(?P<m>[a-z]{3,9})\W*(?P<d>\d\d?)(?:st|nd|rd|th)?\W+(?P<y>\d{4}|\d\d)")


def read_dates(table: CheckedTable, column: str, latest_year: int | None = None) -> Days:
    """Returns a column's days, with NaT where a cell is empty or faulty.

    The layout's `latest_year` goes before the one given here.
    """
    raw = table.raw
    different, place = distinct(raw.as_text(raw.cells[column], column))
    texts = different.to_pylist()
    words = [_TIME.sub("", _bare(text[:60])) for text in texts]
    order = raw.dates or _proven_order(words) or _order_in_the_file(raw, words)
    latest = raw.file.layout.latest_year or latest_year
    found = [_date(word, order, latest) for word in words]
    for cause in {each for each in found if isinstance(each, str)}:
        advice = {
            "order": "may have the day or the month first; "
            + raw.file.setting('dates = "dmy" or "mdy"'),
            "year": "may have the day or the year first; "
            + raw.file.setting('dates = "dmy", "mdy" or "ymd"'),
            "serial": "is no date; if it is a spreadsheet's number for one, format it as a date",
            "century": "has no century; " + raw.file.setting("latest_year"),
        }.get(cause, "is not a date such as 2026-06-30")
        broken = np.array([*(each == cause for each in found), False])[place]
        table.flag(broken, column, lambda i, advice=advice: f"'{texts[place[i]][:60]}' {advice}")  # type: ignore[misc]
    if _is_half_converted(words):
        raw.file.flag(
            f"days and months may be swapped in {column}",
            "It has two forms of date, and one only where both could be a month. A spreadsheet "
            "that expects the other order does that.",
        )
    days = [None if isinstance(each, str) else each for each in (*found, "")]
    return np.asarray(np.array(days, dtype="datetime64[D]")[place])


def _bare(text: str) -> str:
    return unicodedata.normalize("NFKD", text).encode("ascii", "ignore").decode().lower()


@cache
def _months_by_name() -> dict[str, int]:
    """Returns each month's number, by its name and by every beginning that fits no other month."""
    numbers = {"mrz": {3}}  # as German Excel writes it
    for language in _LANGUAGES:
        wide, short = (get_month_names(each, locale=language) for each in _NAME_WIDTHS)
        for number, name in (*wide.items(), *short.items()):
            letters = _bare(name).rstrip(".")
            for length in range(3, len(letters) + 1):
                numbers.setdefault(letters[:length], set()).add(number)
    return {name: min(months) for name, months in numbers.items() if len(months) == 1}


def _proven_order(words: list[str]) -> str | None:
    """Returns the order of day and month that the dates prove, if any; or "year" if in doubt.

    A number over 12 proves it. So do points, which only those use who put the day first.
    """
    forms = [found for word in words if (found := _YEAR_LAST.fullmatch(word))]
    if _may_start_with_year(forms):
        return "year"
    day_first, month_first = (any(int(each[place]) > 12 for each in forms) for place in (1, 3))
    if day_first != month_first:
        return "dmy" if day_first else "mdy"
    return "dmy" if not day_first and all(each[2] == "." for each in forms) else None


def _order_in_the_file(raw: RawTable, words: list[str]) -> str | None:
    """Returns the order that the file's other dates of the same form prove, if they agree."""
    forms = [found for word in words if (found := _YEAR_LAST.fullmatch(word))]
    marks = {each[2] for each in forms}
    if len(marks) > 1 or any(len(each[4]) < 4 for each in forms):
        return None
    day, month, mark = "(1[3-9]|2[0-9]|3[01])", "(0?[1-9]|1[0-2])", f"[{marks.pop()}] ?"
    patterns = {"dmy": day + mark + month, "mdy": month + mark + day}
    texts = [each for each in raw.columns_received if pa.types.is_string(each.type)]
    proven = [
        order
        for order, start in patterns.items()
        if any(matches(each, rf"^{start}{mark}\d{{4}}( +\d\d?:.*)?$").any() for each in texts)
    ]
    if len(proven) != 1:
        return None
    note = f"; all dates have the {'day' if proven == ['dmy'] else 'month'} first, as some prove"
    if note not in raw.file.reading:
        raw.file.reading += note
    return proven[0]


def _may_start_with_year(forms: list[re.Match[str]]) -> bool:
    """Returns whether dates such as 26-06-30 may have a two-digit year in front.

    With hyphens both orders are usual. With points or strokes, only a sorted file shows it.
    """
    parts = [(int(each[1]), int(each[3]), int(each[4])) for each in forms]
    if not all(len(each[1]) == len(each[4]) == 2 for each in forms) or not all(
        1 <= month <= 12 and 1 <= day <= 31 for _, month, day in parts
    ):
        return False
    if any(each[2] == "-" for each in forms):
        return True
    orders = (parts, [each[::-1] for each in parts], [(y, m, d) for m, d, y in parts])
    by_year, *others = (each in (sorted(each), sorted(each, reverse=True)) for each in orders)
    return by_year and not any(others)


def _is_half_converted(words: list[str]) -> bool:
    typed = [int(word[8:]) for word in words if re.fullmatch(r"\d{4}-\d\d-\d\d", word)]
    left = [max(int(m[1]), int(m[3])) for word in words if (m := _YEAR_LAST.fullmatch(word))]
    return bool(typed and left) and max(typed) <= 12 < min(left)


def _date(word: str, order: str | None, latest_year: int | None) -> date | str:
    """Returns the date, or else the kind of fault: "order", "year", "century", "serial" or
    "form".
    """
    if found := _YEAR_FIRST.fullmatch(word):
        year, _, month, day = (each for each in found.groups() if each is not None)
    elif found := _YEAR_LAST.fullmatch(word):
        day, _, month, year = found.groups()
        if order == "year":
            return order
        if order == "ymd":
            day, year = year, day.zfill(2)
        if order is None and int(day) != int(month):
            return "order"
        day, month = (month, day) if order == "mdy" else (day, month)
    elif found := _DAY_AND_NAME.fullmatch(word) or _NAME_AND_DAY.fullmatch(word):
        day, year = found["d"], found["y"]
        month = str(_months_by_name().get(found["m"], 0))
    else:
        return "serial" if re.fullmatch(r"\d{5}([.,]\d+)?", word) else "form"
    if len(year) == 2:
        if latest_year is None:
            return "century"
        year = str(latest_year - (latest_year - int(year)) % 100)
    with suppress(ValueError):
        return date(int(year), int(month), int(day))
    return "form"


def years_between(start: date, ends: Days) -> NDArray[np.float64]:
    """Returns the years by the day count 30E/360 (ISDA), in which each month ends on its 30th.

    So a bond's coupon dates, counted back by months, are whole twelfths apart. NaT gives NaN.
    """

    def days(dates: Days) -> NDArray[np.float64]:
        months = dates.astype("datetime64[M]")
        day = (dates - months) / np.timedelta64(1, "D") + 1
        is_last = (dates + np.timedelta64(1, "D")).astype(months.dtype) != months
        return np.asarray(
            30.0 * months.astype(np.int64) + np.where(is_last, 30, np.minimum(day, 30))
        )

    counted = days(ends) - days(np.array([start], dtype="datetime64[D]"))
    return np.where(np.isnat(ends), np.nan, counted / 360)
