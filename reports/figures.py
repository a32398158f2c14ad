"""The one number format. A figure keeps its value, so that the spreadsheet holds numbers."""

from dataclasses import dataclass, replace
from datetime import date

from .estimates import Estimated
from .units import CURRENT_UNIT

ABSENT = "–"


@dataclass(frozen=True)
class Figure:
    """`error` is the text that follows a figure which rests on a sample or on clusters."""

    value: float | None
    text: str
    excel_format: str = "General"
    error: str = ""

    def __str__(self) -> str:
        return f"{self.text}\N{NO-BREAK SPACE}{self.error}" if self.error else self.text


def _figure(value: float | None, python_format: str, excel_format: str) -> Figure:
    if value is None:
        return Figure(None, ABSENT)
    text = format(value, f"z{python_format}").replace("-", "−")
    if not isinstance(value, Estimated):
        return Figure(value, text, excel_format)
    if value.error is None:
        return Figure(float(value), f"≈{text}", f'"≈"{excel_format}')
    error = f"±{value.error:{python_format}}"
    return Figure(float(value), text, f'{excel_format}" {error}"', error)


def _decimals(places: int) -> str:
    return f".{'0' * places}" if places else ""


def number(value: float | None, places: int = 0) -> Figure:
    return _figure(value, f",.{places}f", f"#,##0{_decimals(places)}")


def amount(value: float | None) -> Figure:
    """Return an amount in the unit of the page, which by default is the whole currency unit."""
    unit = CURRENT_UNIT.get()
    return number(None if value is None else value / unit.size, unit.places)


def percent(value: float | None, places: int = 2) -> Figure:
    return _figure(value, f",.{places}%", f"0{_decimals(places)}%")


def points(value: float | None, places: int = 1) -> Figure:
    """Return a change in percentage points. The spreadsheet has it as a decimal."""
    shown = percent(value, places)
    return replace(shown, text=shown.text.replace("%", " pp"))


def share_of(part: float, whole: float, places: int = 2) -> Figure:
    return percent(part / abs(whole) if whole else None, places)


def basis_points(value: float | None) -> Figure:
    return number(None if value is None else 10_000 * value, 1)


def significant(value: float | None, digits: int = 3) -> Figure:
    """Return a value of any size, such as a control's, to that many significant digits."""
    if value is not None and abs(value) >= 10**digits:
        return number(value)
    return _figure(value, f".{digits}g", "General")


def as_given(value: float, *, in_percent: bool = False) -> Figure:
    """Return a setting, with all the digits that the user gave it."""
    text = f"{100 * value:z.10g}%" if in_percent else f"{value:z,.14g}"
    return Figure(value, text.replace("-", "−"), "0.00##%" if in_percent else "General")


def long_date(day: date) -> str:
    return f"{day.day} {day:%B %Y}"


def counted(count: int, noun: str, plural: str | None = None) -> str:
    return f"{count:,} {noun if count == 1 else plural or noun + 's'}"
