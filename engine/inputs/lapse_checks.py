"""Whether a history of surrenders can carry the lapse model, and what is implausible in it."""

from collections.abc import Iterator
from datetime import date

import numpy as np

from ..core.controls import Finding
from ..core.faults import SettingError
from ..lapse_model import long_term
from ..lapse_model.settings import Experience, History
from .files import InputFile
from .lapse_history import period_name

_FEWEST_ROWS, _PERIODS_PER_COEFFICIENT, _FEWEST_DIFFERENCES = 10, 2, 10
_STALE_YEARS = 2


def check_history(file: InputFile, history: History, given: Experience) -> None:
    rows, periods, drivers = len(history.rates), len(set(history.period)), history.drivers
    needed = _PERIODS_PER_COEFFICIENT * (len(drivers) + 1)
    if rows < _FEWEST_ROWS or periods < needed:
        raise file.refuse(
            f"is too short: it has {rows} rates in {periods} periods, and {len(drivers)} drivers "
            f"need {_FEWEST_ROWS} rates in {needed} periods"
        )
    if len(np.unique(history.rates)) < 3:
        raise file.refuse("has rates that hardly move, so their risk cannot be estimated")
    columns = np.column_stack([np.ones(rows), *drivers.values()])
    if np.linalg.matrix_rank(columns, rtol=1e-8) <= len(drivers):
        raise file.refuse(
            f"cannot tell {', '.join(drivers)} apart: one is constant, or follows from the others. "
            "Leave it out of lapse_model.drivers"
        )
    span, own = given.years * history.periods_per_year, history.period[history.own]
    if len(own) < span or own[-1] - own[-span] >= span:
        raise SettingError("years", f"needs the company's own rates for {given.years} years on end")
    sample = long_term.differences(history)
    if not history.own.all() and (
        len(sample) < _FEWEST_DIFFERENCES
        or not np.ptp(sample)
        or long_term.shifted(sample)[0].max() >= 1
    ):
        raise file.refuse(
            f"has {len(sample)} rates of other companies beside an own one. The Beta law needs "
            f"{_FEWEST_DIFFERENCES}, whose differences vary and span less than 1"
        )
    if not (long_term.own_rates(history, given.years).any() or given.adjustment):
        raise SettingError("adjustment", f"is needed: nobody left in the last {given.years} years")


def findings(name: str, history: History, today: date) -> Iterator[Finding]:
    per_year = history.periods_per_year
    if corrected := int((history.rates != history.observed).sum()):
        yield Finding(
            subject=f"rates of 0 or 1 in {name}",
            text=f"Periods in which nobody left, or everybody: {corrected}. The regression takes "
            "half a surrender there or, without counts, half the way to the nearest other rate.",
        )
    if per_year > 1:
        yield Finding(
            subject=f"{name} is not yearly",
            text="Each period's rate is turned into a yearly one. Such rates swing more than whole "
            "years do, so the quantiles are likely too high.",
        )
    if (last := int(history.period[history.own][-1])) / per_year < today.year - _STALE_YEARS:
        text = f"The company's own rates end with {period_name(last, per_year)}."
        yield Finding(subject=f"{name} is old", text=text)
