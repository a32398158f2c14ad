"""The example at another quarter's end. Its policies and assets keep their ages and terms."""

import re
from datetime import date, timedelta

import pandas as pd

from ..core.faults import Fault, InputError
from ..filing.taxonomy import first_day
from ..inputs.files import CLOSE_FILE
from ..rules.rules import Rules
from .part import VALUATION_DATE, Content

OTHER_DAY = "The curve is EIOPA's of 30 June 2026, and the other market data are made to fit it."
_PRESENT_CURVE = re.compile(r'extrapolation = "smith-wilson".*?\nva = [^\n]*\n', re.DOTALL)
_CURVE_FROM_2027 = """\
extrapolation = "llfr"
first_smoothing_point = 20
ufr = 0.033
alpha = 0.11
# No VA: that of the 2027 rules needs spreads that EIOPA publishes for the day.
"""
_LAST_DAY = date(2040, 12, 31)


def at_date(content: Content, day: date) -> Content:
    """Return the example with every date in it moved to this valuation date."""
    if day == VALUATION_DATE:
        return content
    if (day + timedelta(1)).day != 1 or day.month % 3 or not first_day() <= day <= _LAST_DAY:
        raise InputError(Fault("date", f"must end a quarter from {first_day()} to {_LAST_DAY}"))
    tables, texts = content
    months = 12 * (day.year - VALUATION_DATE.year) + day.month - VALUATION_DATE.month
    settings = texts[CLOSE_FILE].replace(
        f"valuation_date = {VALUATION_DATE}",
        f"# THE MARKET DATA ARE OF ANOTHER DAY. {OTHER_DAY}\nvaluation_date = {day}",
    )
    if Rules.on(day) != Rules.on(VALUATION_DATE):
        settings = _PRESENT_CURVE.sub(_CURVE_FROM_2027, settings, count=1)
    moved = {
        name: _moved(table, months, day.year - VALUATION_DATE.year)
        for name, table in tables.items()
    }
    return moved, texts | {CLOSE_FILE: settings}


def _moved(table: pd.DataFrame, months: int, years: int) -> pd.DataFrame:
    table = table.copy()
    for event in (each for each in ("ISSUE", "DOB1") if f"{each}_YEAR" in table):
        count = 12 * table[f"{event}_YEAR"] + table[f"{event}_MTH"] - 1 + months
        table[f"{event}_YEAR"], table[f"{event}_MTH"] = count // 12, count % 12 + 1
    for column in {"date", "call_date"} & set(table):
        table[column] = pd.to_datetime(table[column]) + pd.offsets.MonthEnd(months)
    for column in {"birth_year", "birth_year_2", "year"} & set(table):
        table[column] += years
    return table
