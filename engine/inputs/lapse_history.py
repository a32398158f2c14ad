"""Reads a history of surrenders: by year, quarter or month, of one company or of several."""

import re
from collections.abc import Mapping
from dataclasses import replace
from datetime import date

import numpy as np

from ..core.arrays import Floats, Ints
from ..core.faults import SettingError, suggest
from ..core.schema import Column, Kind, Unit
from ..lapse_model.settings import DRIVERS, Driver, Experience, History
from .checked_table import CheckedTable
from .columns import check_table
from .files import InputFile
from .implausible_decrements import flag_lapses
from .implausible_market import flag_history
from .tables import read_table

DRIVER_COLUMNS = (
    Column("equity_return", Kind.NUMBER, "Return over a year", Unit.RATE, -0.99, 3),
    Column("rate_10y", Kind.NUMBER, "The 10-year rate", Unit.RATE, -0.1, 0.3, usual=0.12),
    Column("rate_3m", Kind.NUMBER, "The 3-month rate", Unit.RATE, -0.1, 0.3, usual=0.12),
)
LAPSE_COLUMNS = _PERIOD, _RATE, _LEAVERS, _EXPOSURE, _COMPANY = (
    Column("period", Kind.TEXT, "2025, 2025Q4 or 2025-12. May be named year, quarter or month"),
    Column(
        "rate",
        Kind.NUMBER,
        "Yearly share that left; or give the next two",
        Unit.RATE,
        high=1,
        usual=0.4,
    ),
    Column("surrenders", Kind.NUMBER, "Surrenders and transfers in the period", Unit.NUMBER),
    Column("exposure_years", Kind.NUMBER, "Years that policies were in force in it", Unit.YEARS),
    Column("company", Kind.TEXT, "Whose rate it is, where there are several", default=""),
)
_PERIOD_NAMES = ("period", "year", "quarter", "month")
_FORMS = {
    1: re.compile(r"(\d{4})()(?:[.,]0+)?"),
    4: re.compile(r"(\d{4})[ /-]?Q([1-4])", re.IGNORECASE),
    12: re.compile(r"(\d{4})[-/M](0[1-9]|1[0-2])"),
}
_YEAR_LAST = re.compile(r"^(?:([Qq]\d)[ /-]|(\d\d)[./-])(\d{4})$")
_FIRST_DAY = re.compile(r"(?<=^\d{4}-\d\d)-01$")  # what a spreadsheet makes of 2025-12


def period_name(period: int, per_year: int) -> str:
    year, part = divmod(period, per_year)
    return {1: f"{year}", 4: f"{year}Q{part + 1}", 12: f"{year}-{part + 1:02}"}[per_year]


def read_lapse_history(
    file: InputFile, given: Experience, wanted: list[Driver] | None, today: date
) -> History:
    """Returns the yearly lapse rates by period, with those wanted drivers that the file has."""
    raw = read_table(file, [*_PERIOD_NAMES, *(c.name for c in LAPSE_COLUMNS), *DRIVERS])
    named = next((name for name in _PERIOD_NAMES if name in raw.cells), "period")
    counted = "rate" not in raw.cells and {"surrenders", "exposure_years"} & set(raw.cells)
    drivers = driver_columns(wanted)
    measures = [_LEAVERS, _EXPOSURE] if counted else [_RATE]
    table = check_table(raw, [replace(_PERIOD, name=named), *measures, _COMPANY], optional=drivers)
    if counted and "exposure_years" in table.values:
        unexposed = table.valid & (table["exposure_years"] == 0)
        table.flag(unexposed, "exposure_years", "is 0, so the period has no rate")
    table.raise_if_faulty()
    period, per_year = _periods(table, named)
    companies, company = np.unique(table.texts["company"].to_pylist(), return_inverse=True)
    table.flag_repeats(period * len(companies) + company, named, "the period")
    table.raise_if_faulty()
    must_match = len(companies) > 1 or (given.own_company and companies[0])
    if must_match and given.own_company not in companies:
        hint = suggest(given.own_company or "", companies.tolist())
        raise SettingError("own_company", f"must name one of the history's companies; {hint}")
    own = (companies == given.own_company)[company] | (len(companies) == 1)

    ended = (period + 1) * (12 // per_year) <= 12 * today.year + today.month
    if not ended.all():
        file.reading += f"; rows after the valuation date left out: {(~ended).sum()}"
    order = np.lexsort((company, period))
    rows = order[ended[order]]
    rates, observed = _rates(table, counted=bool(counted))
    flag_lapses(file, observed[rows], company[rows], raw.rows[rows])
    values = {d: table[d][rows] for d in DRIVERS if d in table.values}
    for driver, series in values.items():
        flag_history(file, driver, series[own[rows]], raw.rows[rows][own[rows]])
    return History(period[rows], per_year, own[rows], rates[rows], observed[rows], values)


def driver_columns(wanted: list[Driver] | None) -> list[Column]:
    """Returns the columns of the wanted drivers, or of all."""
    return [column for column in DRIVER_COLUMNS if wanted is None or column.name in wanted]


def _periods(table: CheckedTable, column: str) -> tuple[Ints, int]:
    texts = table.texts[column].to_pylist()
    words = [_YEAR_LAST.sub(r"\3-\1\2", text) for text in texts]
    if column == "month":
        words = [_FIRST_DAY.sub("", word) for word in words]
    per_year = max(_FORMS, key=lambda form: sum(bool(_FORMS[form].fullmatch(w)) for w in words))
    found = [_FORMS[per_year].fullmatch(word) for word in words]
    table.flag(
        np.array([each is None for each in found]),
        column,
        lambda i: f"'{texts[i][:60]}' is not a period like the others: 2025, 2025Q4 or 2025-12",
    )
    periods = [int(m[1]) * per_year + int(m[2] or 1) - 1 if m else 0 for m in found]
    return np.array(periods, dtype=np.int64), per_year


def _rates(table: CheckedTable, *, counted: bool) -> tuple[Floats, Floats]:
    """Returns the yearly rates for the regression, which cannot take 0 or 1; and as observed."""
    if counted:
        leavers, exposure = table["surrenders"], table["exposure_years"]
        observed = -np.expm1(-leavers / exposure)
        rates = np.where(leavers == 0, -np.expm1(-0.5 / exposure), observed)
    else:
        rates = observed = table["rate"]
    inside = rates[(rates > 0) & (rates < 1)]
    low, high = inside.min(initial=1), inside.max(initial=0)
    return np.where(rates == 0, low / 2, np.where(rates == 1, (1 + high) / 2, rates)), observed


def with_series(
    history: History, series: Mapping[Driver, tuple[InputFile, Ints, Floats]]
) -> History:
    """Returns the history with more drivers, each the mean of a series over the period.

    The series are by month from the year 0.
    """
    drivers, months = dict(history.drivers), 12 // history.periods_per_year
    for driver, (file, month, values) in series.items():
        if driver in drivers:
            raise file.refuse(f"gives {driver}, which the history of surrenders has too")
        within = month // months == history.period[:, None]
        if lacking := sorted(set(history.period[~within.any(axis=1)].tolist())):
            names = ", ".join(period_name(each, history.periods_per_year) for each in lacking[:5])
            raise file.refuse(f"has no value in {len(lacking)} periods of the history: {names}")
        drivers[driver] = (within * values).sum(axis=1) / within.sum(axis=1)
    return replace(history, drivers={d: drivers[d] for d in DRIVERS if d in drivers})
