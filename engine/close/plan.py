"""The plan of a close: which steps there are, and in what order. It is written only here."""

from collections.abc import Callable, Sequence
from dataclasses import fields, replace
from functools import partial

from ..inputs.loaded_close import LoadedClose
from ..lapse_model.capital import interpolated_losses, lapse_capital
from ..lapse_model.estimation import Simulation, simulate
from ..lapse_model.exposure import lapse_exposures
from ..lapse_model.results import LapseModel
from ..lapse_model.settings import LapseData
from ..market.curves.company_va import CompanyVa
from ..market.curves.curve import Curve
from ..market.market import Market, generate_scenarios, shock_scenarios
from ..market.scenarios.calibration import calibrate
from ..market.scenarios.validation import NO_TIME_VALUE, ScenarioNotes
from ..products.protocol import Economy
from ..results.results import Position
from ..rules.rules import Rules
from ..solvency.counterparties import default_stresses
from ..solvency.provisions import provisions_of
from ..solvency.stages import Stages, company_of, stages_of
from ..valuation.aged_units import cannot_be_aged
from ..valuation.close import AnyClose, Close
from ..valuation.company_va import measured_va, with_va
from ..valuation.future_losses import efforts_for, future_losses
from ..valuation.stress import Stress, life_stresses
from ..valuation.unit import FutureLosses, LossTable, UnitValuation, Valuations, ValuationUnit
from .compress import compress
from .investments import with_investments
from .monte_carlo_error import has_monte_carlo_error, monte_carlo_errors
from .runner import PLAINLY, Runner
from .sampling_error import with_errors
from .stored_results import CloseValuation, aggregate


def run_close(close: LoadedClose, run: Runner = PLAINLY) -> CloseValuation:
    """Return the results of a close, with its lapse model and the errors of any samples."""
    close, own_va = with_company_va(compress(close, run), run)
    # These two keep the interpreter busy, so they start early, beside steps that run kernels.
    factors = _start_lapse_factors(close.lapses, close.market.curve, run) if close.lapses else None
    market, valued = value_units(close, run)
    errors = _start_monte_carlo_errors(close, valued, run)
    model = _lapse_model(close, factors(), market, valued, run) if factors else None
    more = {"monte_carlo_errors": errors(), "company_va": own_va}

    def aggregated(_: Runner) -> CloseValuation:
        whole = with_investments(close, with_errors(close, valued, aggregate(close, valued, model)))
        return replace(whole, results=whole.results.model_copy(update=more))

    return run.section("Aggregate capital", aggregated)


def calculate(close: Close, run: Runner = PLAINLY) -> Stages:
    """Return the figures of the standard formula alone, for a close that answers a question."""
    close, _ = with_company_va(compress(close, run), run)
    return stages_of(close, value_units(close, run)[1])


def with_company_va(close: AnyClose, run: Runner = PLAINLY) -> tuple[AnyClose, CompanyVa | None]:
    """Return the close with its own VA of the 2027 rules, if it asks for one, and its workings."""

    def best_estimate(each: Close) -> float:
        each, va = compress(each, run), "the notional VA" if each.market.has_va else "no VA"
        _, valued = run.section(f"For the CSSR, with {va}", partial(_with_life_stresses, each))
        return provisions_of(each, valued).best_estimate

    found = measured_va(close, best_estimate)
    return with_va(close, found.va) if found else close, found


def value_units(close: Close, run: Runner = PLAINLY) -> tuple[Market, Valuations]:
    """Return the market with its base scenarios, and every unit in the base and the stresses."""
    market, valued = _with_life_stresses(close, run)
    if not close.has_capital:
        return market, valued
    # These steps keep the interpreter busy, so they too run beside those that run kernels.
    future = {} if market.has_va else _start_future_losses(close, market, valued, run)
    shocked = with_shocked_scenarios(close, market, run)
    valued = _revalued(close, shocked, valued, close.market_stresses, "Market stresses", run)
    if close.funds:  # the size of a default follows from all that came before
        default = default_stresses(company_of(close, valued.summed(), close.market_stresses))
        valued = _revalued(close, market, valued, default, "Default", run)
    if market.has_va:
        work = partial(_reference, close.without_va())
        reference = run.section("Without the VA, for the risk margin", work)
        return market, replace(valued, reference=reference)
    return market, replace(valued, future={label: wait() for label, wait in future.items()})


def _reference(close: Close, run: Runner) -> Valuations:
    market, valued = _with_life_stresses(close, run)
    future = _start_future_losses(close, market, valued, run)
    return replace(valued, future={label: wait() for label, wait in future.items()})


def _start_future_losses(
    close: Close, market: Market, valued: Valuations, run: Runner
) -> dict[str, Callable[[], FutureLosses]]:
    """Start on the later losses of each unit that can be aged, if the risk margin needs them."""
    assert close.settings.capital is not None
    if close.settings.capital.risk_margin == "drivers":
        return {}
    efforts = efforts_for(valued.units)
    return {
        label: run.start(
            f"Project {label}, for the risk margin",
            future_losses,
            unit,
            market.as_needed(unit.requirements),
            life_stresses(close.rules),
            close.rules,
            valued.units[label],
            efforts[label],
        )
        for label, unit in close.units.items()
        if not cannot_be_aged(unit)
    }


def _with_life_stresses(close: Close, run: Runner) -> tuple[Market, Valuations]:
    units, life = close.units, life_stresses(close.rules)

    def start(market: Market, *, stochastic: bool) -> dict[str, Callable[[], UnitValuation]]:
        return {
            label: run.start(
                f"Value {label}, with the life stresses",
                value_unit,
                unit,
                market,
                life,
                close.rules,
            )
            for label, unit in units.items()
            if bool(unit.requirements) == stochastic
        }

    # What needs only the curve does not wait for the scenarios, nor depend on them.
    valuing = start(close.market.deterministic(), stochastic=False)
    market, notes = with_scenarios(close, run)
    valuing |= start(market, stochastic=True)
    return market, Valuations(notes, {label: valuing[label]() for label in units}, {})


def with_scenarios(close: Close, run: Runner = PLAINLY) -> tuple[Market, ScenarioNotes]:
    """Return the close's market with its ESG calibrated and its base scenarios validated."""
    market = close.market
    if market.esg is None:
        has_guarantees = close.requirements and close.requirements.guarantees
        return market, ScenarioNotes(findings=(NO_TIME_VALUE,) if has_guarantees else ())
    if market.calibration is None:
        fitting = run.start(
            "Calibrate the rate model", calibrate, market.esg.for_calibration(), market.curve
        )
        market = replace(market, calibration=fitting())
    title, today = "Prepare and validate the scenarios", close.settings.valuation_date
    scenarios, notes = run.start(title, generate_scenarios, market, today)()
    return market.with_scenarios(market.curve, scenarios), notes


def base_economy(close: Close) -> tuple[Economy, ScenarioNotes]:
    """Return what a projection sees of the close's market, and the scenarios' validation."""
    market, notes = with_scenarios(with_company_va(close)[0])
    return Economy.of(market), notes


def with_shocked_scenarios(close: Close, market: Market, run: Runner = PLAINLY) -> Market:
    """Return the market with a set of scenarios on each shocked curve too."""
    if market.esg is None or close.requirements is None:
        return market
    shocking = {
        curve: run.start(f"Stress {stress.name}: the scenarios", shock_scenarios, market, curve)
        for stress in close.market_stresses
        if (curve := stress.market.curve)
    }
    for curve, wait in shocking.items():
        market = market.with_scenarios(curve, wait())
    return market


def _revalued(
    close: Close,
    market: Market,
    valued: Valuations,
    stresses: Sequence[Stress],
    title: str,
    run: Runner,
) -> Valuations:
    """Return the valuations with each unit's losses in those of these stresses that move it."""
    started = {
        label: run.start(
            f"{title}: {label}",
            revalue_unit,
            unit,
            market.as_needed(unit.requirements),
            moving,
            valued.units[label],
        )
        for label, unit in close.units.items()
        if (moving := [stress for stress in stresses if unit.is_moved_by(stress, market)])
    }
    known = valued.market_losses
    more = {label: {**known.get(label, {}), **wait()} for label, wait in started.items()}
    return replace(valued, market_losses={**known, **more})


def _start_monte_carlo_errors(
    close: Close, valued: Valuations, run: Runner
) -> Callable[[], Position | None]:
    if not has_monte_carlo_error(close, valued):
        return lambda: None
    bare = Close(*(getattr(close, each.name) for each in fields(Close)))  # files have no digest
    return run.start("Aggregate again, for the Monte Carlo error", monte_carlo_errors, bare, valued)


def _start_lapse_factors(data: LapseData, curve: Curve, run: Runner) -> Callable[[], Simulation]:
    estimated = replace(data, settings=data.settings.model_copy(update={"what_if": None}))
    return run.start("Lapse model: estimate the factors", simulate, estimated, curve)


def _lapse_model(
    close: LoadedClose, factors: Simulation, market: Market, valued: Valuations, run: Runner
) -> LapseModel:
    assert close.lapses is not None
    what_if = close.lapses.settings.what_if
    exposures, left_out = lapse_exposures(close, market, valued), close.externally_modelled
    started = [
        run.start(f"Lapse model: {label}", interpolated_losses, each, factors)
        for label, each in exposures.items()
    ]
    arguments = factors, exposures, [wait() for wait in started], what_if, left_out
    return run.start("Lapse model: the critical scenario", lapse_capital, *arguments)()


def value_unit(
    unit: ValuationUnit, market: Market, stresses: Sequence[Stress], rules: Rules
) -> UnitValuation:
    return unit.value(market, stresses, rules)


def revalue_unit(
    unit: ValuationUnit, market: Market, stresses: Sequence[Stress], base: UnitValuation
) -> LossTable:
    return unit.revalue(market, stresses, base)
