"""Reads [lapse_model], and the tables that it names."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from ..core.arrays import Floats, Ints
from ..core.controls import Finding
from ..core.faults import SettingError
from ..lapse_model.real_world import starting_point
from ..lapse_model.settings import (
    BUSINESSES,
    DRIVERS,
    Business,
    Driver,
    History,
    LapseData,
    LapseModelSettings,
)
from ..market.curves.curve import Curve
from . import lapse_checks, lapse_history
from .columns import check_table
from .files import CLOSE_FILE, InputFile
from .plausibility import blaming
from .rate_history import read_series
from .reading import Reading
from .settings import validate
from .tables import read_table

_FEWEST_SCENARIOS = 1_000


def read_lapse_model(reading: Reading, section: Any, curve: Curve | None) -> LapseData | None:
    faults = len(reading.log)
    with reading.part("lapse_model"):
        settings = validate(LapseModelSettings, section, CLOSE_FILE, "lapse_model")
        if not (settings.traditional or settings.unit_linked):
            raise SettingError("", "needs a history, under traditional or unit_linked")
        histories = _histories(reading, settings)
        scenarios, used = None, {d for each in histories.values() for d in each.drivers}
        if settings.real_world.file:
            scenarios = _scenarios(reading.files.read(settings.real_world.file), used)
        elif curve:
            with blaming(reading.curve_file, "real_world.rate_floor"):
                starting_point(settings.real_world, curve)
        if len(reading.log) > faults or not (today := reading.valuation_date):
            return None
        findings = [f for n, h in histories.items() for f in lapse_checks.findings(n, h, today)]
        findings += [
            Finding(
                subject=f"no history for {business}",
                text="That business takes the factors of the other, in every scenario.",
            )
            for business in BUSINESSES
            if business not in histories
        ]
        return LapseData(settings, histories, scenarios, findings)
    return None


def _histories(reading: Reading, settings: LapseModelSettings) -> dict[Business, History]:
    wanted, today, histories = settings.drivers, reading.valuation_date, {}
    series: dict[Driver, tuple[InputFile, Ints, Floats]] = {}
    for driver, source in (settings.series or {}).items():
        if wanted is None or driver in wanted:
            file, limits = (
                reading.files.read(source.file),
                lapse_history.DRIVER_COLUMNS[DRIVERS.index(driver)],
            )
            days, values = read_series(file, limits, source.column, source.in_percent, today)
            series[driver] = file, days.astype("datetime64[M]").astype(np.int64) + 12 * 1970, values
    for business in BUSINESSES:
        with reading.part(f"lapse_model.{business}"):
            if today and (given := getattr(settings, business)):
                file = reading.files.read(given.history)
                own = lapse_history.read_lapse_history(file, given, wanted, today)
                history = lapse_history.with_series(own, series)
                for driver in sorted(set(wanted or ()) - set(history.drivers)):
                    raise file.refuse("is missing, and lapse_model.series has none", column=driver)
                lapse_checks.check_history(file, history, given)
                histories[business] = history
    return histories


def _scenarios(file: InputFile, used: set[Driver]) -> Mapping[Driver, Floats]:
    raw = read_table(file, DRIVERS)
    columns = lapse_history.DRIVER_COLUMNS
    table = check_table(raw, [c for c in columns if c.name in raw.cells or c.name in used])
    table.raise_if_faulty()
    if len(raw.rows) < _FEWEST_SCENARIOS:
        raise file.refuse(
            f"has {len(raw.rows)} scenarios; a 99.5% tail needs {_FEWEST_SCENARIOS:,}"
        )
    return {driver: table[driver] for driver in DRIVERS if driver in table.values}
