"""Reads the section [scenarios] and its files, and checks them against what is to be valued."""

from dataclasses import replace

from ..core.faults import SettingError
from ..market.curves.curve import Curve
from ..market.scenarios.esg import Esg
from ..market.scenarios.models.lmm import displaced_forwards
from ..market.scenarios.paths import ScenarioRequirements, ScenarioSet
from ..market.scenarios.settings import ScenarioSettings
from ..market.scenarios.swaptions import Quotes
from .files import InputFile
from .plausibility import blaming
from .rate_history import read_history
from .reading import CLOSE_FILE, Reading
from .scenario_file import read_scenario_file
from .settings import validate
from .swaptions import read_swaptions

_SECTION = "scenarios"
_YEARS_WITHOUT_LIABILITIES = 60
_TERMS_TO_VALIDATE = 20


def read_market(
    reading: Reading,
    section: object,
    curve: Curve | None,
    requirements: ScenarioRequirements | None,
) -> Esg | None:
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
            _check_import(
                files.read(settings.file), imported, requirements or ScenarioRequirements(1)
            )
    with reading.part(_SECTION), blaming(reading.curve_file, "lmm.displacement"):
        extent = _extent(settings, requirements, quotes, reach)
        if curve and settings.model == "lmm":
            last = (quotes.expiry + quotes.tenor).max() if quotes else 0
            years = min(max(extent.reach, last), reach)
            displaced_forwards(curve, years, settings.lmm.displacement)
        names = files.asked_since(first_request)
        return Esg(settings, extent, quotes, history, imported, names)
    return None


def _extent(
    settings: ScenarioSettings,
    requirements: ScenarioRequirements | None,
    quotes: Quotes | None,
    reach: int,
) -> ScenarioRequirements:
    unasked = 1 if settings.years else min(_YEARS_WITHOUT_LIABILITIES, reach)
    least = requirements or ScenarioRequirements(unasked)
    if settings.years and settings.years + least.terms - 1 > reach:
        raise SettingError("years", f"goes beyond the curve, which ends at {reach} years")
    years = max(least.years, settings.years or 0)
    useful = max(_TERMS_TO_VALIDATE, int(quotes.tenor.max()) if quotes else 0)
    return replace(least, years=years, terms=max(least.terms, min(useful, reach - years + 1)))


def _check_import(
    file: InputFile, imported: ScenarioSet, requirements: ScenarioRequirements
) -> None:
    lacks = [f"a column {index}" for index in requirements.indices if index not in imported.indices]
    if imported.years < requirements.years:
        lacks.append(f"{requirements.years} years, where it has {imported.years}")
    if imported.terms < requirements.terms:
        lacks.append(f"zero rates up to a column zero_{requirements.terms}")
    if lacks:
        raise file.refuse(f"does not cover the portfolios, which need {'; '.join(lacks)}")
