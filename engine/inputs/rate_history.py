"""Reads a history of a short rate."""

from dataclasses import replace
from datetime import date

import numpy as np
from numpy.typing import NDArray

from ..core.arrays import Floats
from ..core.faults import InputError, SettingError
from ..core.schema import Column, Kind, Unit
from ..market.scenarios.models.cir_estimation import RateHistory
from ..market.scenarios.settings import CirHistory
from .columns import check_table
from .dates import read_dates
from .files import InputFile
from .implausible_market import flag_history
from .plausibility import STALE_DAYS, blaming
from .tables import read_table

HISTORY_COLUMNS = _DATE, _RATE = (
    Column("date", Kind.TEXT, "Day of the fixing"),
    Column("rate", Kind.NUMBER, "The short rate", Unit.RATE, -0.1, 0.5, blank=np.nan, usual=0.12),
)

_FEWEST = 30
_LOWEST_SHIFTED = 0.01


def read_history(file: InputFile, settings: CirHistory, today: date | None) -> RateHistory:
    dates, rates = read_series(file, _RATE, settings.column, settings.in_percent, today)
    if len(rates) < _FEWEST or len(np.unique(rates)) < 3:
        raise file.refuse(
            f"has {len(rates)} rates; an estimate needs {_FEWEST}, and they must move"
        )
    if today and (np.datetime64(today) - dates[-1]).astype(int) > STALE_DAYS:
        file.flag("the history is stale", f"It ends on {dates[-1]}, and the close is of {today}.")
    with blaming(file, "cir.history.shift"):
        return RateHistory(dates, rates, _shift(settings, rates.min()))


def read_series(
    file: InputFile, kind: Column, name: str, in_percent: bool, today: date | None
) -> tuple[NDArray[np.datetime64], Floats]:
    """Returns the dates in order, and the values of column `name` within the limits of `kind`."""
    raw = read_table(file, ["date", "quote_date", name])
    dated = [each for each in raw.cells if "date" in each.split("_")]
    day = replace(_DATE, name=dated[0]) if len(dated) == 1 else _DATE
    rate = replace(kind, name=name, blank=np.nan)
    if in_percent:
        rate = replace(rate, unit=Unit.NUMBER, low=100 * kind.low, high=100 * kind.high, usual=None)
    table = check_table(raw, [day, rate])
    if (
        not in_percent
        and (~table.valid).mean() > 0.25
        and "are decimals" in str(InputError(*table.faults))
    ):
        raise file.refuse("seems to be in percent; if so, set in_percent = true", column=rate.name)
    if day.name not in table.texts:
        table.raise_if_faulty()

    dates = read_dates(table, day.name, today.year + 10 if today else None)
    table.flag_repeats(dates.astype(np.int64), day.name, "the date")
    table.raise_if_faulty()

    rates = table[rate.name] / (100 if in_percent else 1)
    empty, later = np.isnan(rates), dates > np.datetime64(today or date.max)
    for left_out, why in ((empty, "without a rate"), (later, "after the valuation date")):
        if left_out.any():
            file.reading += f"; rows {why} left out: {left_out.sum()}"
    kept = np.flatnonzero(~empty & ~later)
    kept = kept[np.argsort(dates[kept])]
    flag_history(file, name, rates[kept], raw.rows[kept])
    return dates[kept], rates[kept]


def _shift(settings: CirHistory, lowest: float) -> float:
    if settings.shift is None:
        return round(_LOWEST_SHIFTED - lowest, 10) if lowest <= 0 else 0.0
    if lowest + settings.shift <= 0:
        raise SettingError("cir.history.shift", f"must lift the lowest rate, {lowest:g}, above 0")
    return settings.shift
