"""Reads the section [scenarios] and its files, and checks them against what is to be valued."""

from dataclasses import replace

from lidstone.engine.curves.curve import Curve
from lidstone.engine.faults import SettingError
from lidstone.engine.inputs.files import InputFile
from lidstone.engine.inputs.rate_history import read_history
from lidstone.engine.inputs.reading import CLOSE_FILE, Reading
from lidstone.engine.inputs.scenario_file import read_scenario_file
from lidstone.engine.inputs.settings import validate
from lidstone.engine.inputs.swaptions import read_swaptions
from lidstone.engine.scenarios.market import Market
from lidstone.engine.scenarios.models.lmm import displaced_forwards
from lidstone.engine.scenarios.paths import Demand, ScenarioSet
from lidstone.engine.scenarios.settings import ScenarioSettings
from lidstone.engine.scenarios.swaptions import Quotes

_SECTION = "scenarios"
_YEARS_WITHOUT_LIABILITIES = 60
_TERMS_TO_VALIDATE = 20


def read_market(
    reading: Reading, section: object, curve: Curve | None, demand: Demand | None
) -> Market | None:
    """Faults go to the reading's log."""
    files, first_request = reading.files, len(reading.files.requests)
    settings = quotes = history = imported = None
    with reading.part(_SECTION):
        settings = validate(ScenarioSettings, section, CLOSE_FILE, _SECTION)
        settings.check()
    if settings is None:
        return None
    reach = max(len(curve.whole_years()), 1) if curve else 200
    with reading.part(_SECTION):
        if settings.swaptions:
            quotes = read_swaptions(files.read(settings.swaptions), reading.currency, reach)
    with reading.part(_SECTION):
        if settings.model == "cir" and (wanted := settings.cir.history):
            history = read_history(files.read(wanted.file), wanted, reading.valuation_date)
    with reading.part(_SECTION):
        if settings.file:
            imported = read_scenario_file(files.read(settings.file), reach)
            _check_import(files.read(settings.file), imported, demand or Demand(1))
    with reading.part(_SECTION):
        extent = _extent(settings, demand, quotes, reach)
        if curve and settings.model == "lmm":
            last = (quotes.expiry + quotes.tenor).max() if quotes else 0
            years = min(max(extent.reach, last), reach)
            displaced_forwards(curve, years, settings.lmm.displacement)
        names = files.asked_since(first_request)
        return Market(settings, extent, quotes, history, imported, names)
    return None


def _extent(
    settings: ScenarioSettings, demand: Demand | None, quotes: Quotes | None, reach: int
) -> Demand:
    unasked = 1 if settings.years else min(_YEARS_WITHOUT_LIABILITIES, reach)
    least = demand or Demand(unasked)
    if settings.years and settings.years + least.terms - 1 > reach:
        raise SettingError("years", f"goes beyond the curve, which ends at {reach} years")
    years = max(least.years, settings.years or 0)
    useful = max(_TERMS_TO_VALIDATE, int(quotes.tenor.max()) if quotes else 0)
    return replace(least, years=years, terms=max(least.terms, min(useful, reach - years + 1)))


def _check_import(file: InputFile, imported: ScenarioSet, demand: Demand) -> None:
    lacks = [f"a column {index}" for index in demand.indices if index not in imported.indices]
    if imported.years < demand.years:
        lacks.append(f"{demand.years} years, where it has {imported.years}")
    if imported.terms < demand.terms:
        lacks.append(f"zero rates up to a column zero_{demand.terms}")
    if lacks:
        raise file.refuse(f"does not cover the portfolios, which need {'; '.join(lacks)}")
