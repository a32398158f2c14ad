"""Reads the section [scenarios] and its files, and checks them against what is to be valued."""

from collections.abc import Sequence

from ..core.faults import Fault, InputError
from ..market.curves.curve import Curve
from ..market.interest_shocks import Direction, shocked_curve
from ..market.scenarios.esg import Esg
from ..market.scenarios.factors import FACTORS
from ..market.scenarios.models.lmm import displaced_forwards
from ..market.scenarios.paths import Index, ScenarioRequirements, ScenarioSet
from ..market.scenarios.settings import ScenarioSettings
from ..valuation.close import Close
from .equity_options import read_equity_options
from .files import CLOSE_FILE
from .plausibility import blaming
from .rate_history import read_history
from .reading import Reading
from .scenario_file import read_scenario_file
from .settings import validate
from .swaptions import read_swaptions

_SECTION = "scenarios"


def read_esg(
    reading: Reading,
    section: object,
    curve: Curve | None,
    requirements: ScenarioRequirements | None,
    shocked: Sequence[Curve] = (),
) -> Esg | None:
    """Return the ESG, which must serve the `shocked` curves too. Faults go to the reading's log."""
    files = reading.files
    settings = quotes = history = imported = options = None
    with reading.part(_SECTION):
        settings = validate(ScenarioSettings, section, CLOSE_FILE, _SECTION)
        settings.check()
    if settings is None:
        return None
    reach = _reach(curve)
    with reading.part(_SECTION):
        if settings.swaptions:
            quotes = read_swaptions(files.read(settings.swaptions), reading.currency, reach)
    with reading.part(_SECTION):
        if settings.equity_options:
            options = read_equity_options(files.read(settings.equity_options), reach)
    with reading.part(_SECTION):
        if settings.model == "cir" and (wanted := settings.cir.history):
            history = read_history(files.read(wanted.file), wanted, reading.valuation_date)
    with reading.part(_SECTION):
        if settings.file:
            imported = read_scenario_file(files.read(settings.file), reach)
    with reading.part(_SECTION), blaming(reading.curve_file, "lmm.displacement"):
        esg = fitted_esg(
            Esg(settings, ScenarioRequirements(1), quotes, history, imported, options),
            curve,
            requirements,
        )
        if settings.model == "lmm":
            for each in shocked:
                displaced_forwards(each, min(esg.extent.reach, reach), settings.lmm.displacement)
        return esg
    return None


def fitted_esg(esg: Esg, curve: Curve | None, requirements: ScenarioRequirements | None) -> Esg:
    """Return the ESG with the extent for these requirements, or refuse one that lacks it."""
    reach = _reach(curve)
    if esg.imported and (lacks := _lacks(esg.imported, requirements or ScenarioRequirements(1))):
        cause = f"does not cover the portfolios, which need {'; '.join(lacks)}"
        raise InputError(Fault(esg.settings.file or "", cause))
    if esg.imported and esg.equity_quotes and Index.EQUITY not in esg.imported.indices:
        raise InputError(Fault(esg.settings.file or "", "needs a column equity, to price options"))
    esg = esg.covering(requirements, reach)
    if curve and esg.settings.model == "lmm":
        last = (esg.quotes.expiry + esg.quotes.tenor).max() if esg.quotes else 0
        displaced_forwards(
            curve, min(max(esg.extent.reach, last), reach), esg.settings.lmm.displacement
        )
    return esg


def refuse_unfit_shocks(close: Close) -> None:
    """Raise a SettingError if the ESG cannot serve a curve that the close's SCR is valued on."""
    esg, risk_free = close.market.esg, close.market.risk_free
    if esg and esg.settings.model == "lmm" and close.requirements:
        reach = min(esg.extent.reach, _reach(risk_free.curve))
        shocked = [shocked_curve(risk_free, direction, close.rules) for direction in Direction]
        for curve in (risk_free.basic, *shocked):
            displaced_forwards(curve, reach, esg.settings.lmm.displacement)


def _reach(curve: Curve | None) -> int:
    return max(len(curve.whole_years()), 1) if curve else 200


def _lacks(imported: ScenarioSet, requirements: ScenarioRequirements) -> list[str]:
    lacks = [f"a column {index}" for index in requirements.indices if index not in imported.indices]
    if imported.years < requirements.years:
        lacks.append(f"{requirements.years} years, where it has {imported.years}")
    if imported.terms < requirements.terms:
        lacks.append(f"zero rates up to a column zero_{requirements.terms}")
    short = (name for name, each in imported.factors.items() if each.terms < requirements.terms)
    return lacks + [f"rates up to a column {FACTORS[n].column(requirements.terms)}" for n in short]
