"""The projection for the ORSA (Art. 45 of the Directive): a central path, and adverse ones."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import date
from functools import partial

from ...close.compress import compress
from ...close.plan import calculate
from ...close.runner import PLAINLY, Runner
from ...core.controls import Control, Record, about
from ...core.faults import Fault, InputError, SettingError
from ...inputs.close_folder import with_settings
from ...inputs.files import CLOSE_FILE, Copies
from ...inputs.loaded_close import LoadedClose
from ...inputs.orsa_plan import cohorts_of
from ...inputs.what_ifs import after_move
from ...market.curves.moves import can_be_extrapolated
from ...products.ageing import boundary_of, product_after, with_boundary
from ...products.capabilities import TakesSuppliedFdb
from ...products.protocol import Component
from ...solvency.stages import Stages
from ...valuation.aged_units import projected_rows, with_rows
from ...valuation.orsa_settings import MOST_YEARS, AdversePath, OrsaSettings
from ..planned_year import Plan, PlannedYear, planned_year
from ..roll_forward import refuse_what_cannot_age


class OrsaYear(Record):
    """The position at the year's end, and the flows of the year. `own_funds` are those eligible
    for the SCR. `charges` are the SCR's gross modules and its two adjustments."""

    year: int
    valuation_date: date
    rules: str
    assets: float
    best_estimate: float
    risk_margin: float
    other_liabilities: float
    excess: float
    own_funds: float
    scr: float
    mcr: float
    solvency_ratio: float | None
    mcr_ratio: float | None
    charges: dict[str, float]
    flows: dict[str, float]


class OrsaPath(Record):
    """`year` is when it leaves the central path. `years` are all of them, from 0."""

    name: str
    year: int
    changes: list[str]
    years: list[OrsaYear]


class Orsa(Record):
    years: list[OrsaYear]
    paths: list[OrsaPath]
    assumed: list[str]


@dataclass(frozen=True, eq=False)
class _Valued:
    """`taxed` is the excess before deferred tax above which a profit has not been taxed yet."""

    planned: PlannedYear
    taxed: float
    figures: OrsaYear
    untaxed: float
    controls: Sequence[Control]


def study(
    close: LoadedClose, years: int | None = None, run: Runner = PLAINLY
) -> tuple[Orsa, list[Control]]:
    """Return the paths over so many years, by default the plan's, and their closes' controls."""
    given = close.settings.orsa or OrsaSettings()
    last = given.years if years is None else years
    if not close.has_capital:
        raise InputError(Fault(CLOSE_FILE, "is missing, and this study needs it", key="capital"))
    if not 1 <= last <= MOST_YEARS:
        raise InputError(Fault("--years", f"must lie from 1 to {MOST_YEARS}"))
    refuse_what_cannot_age(close)
    start = compress(replace(close, lapses=None, market=close.market.calibrated()), run)
    opening = PlannedYear(start, dict.fromkeys(Component, 0.0), 0.0, 0.0)
    central = _carried_on(
        [_valued("Central path", opening, 0, None, run)],
        _plan(close, close),
        last,
        "Central path",
        run,
    )

    paths, valued = [], list(central)
    for path in (each for each in given.path if each.year < len(central)):
        changed, then = with_settings(close, path.set), central[path.year]
        struck = replace(then.planned, close=_struck(then.planned.close, close, changed, path))
        first = _valued(path.name, struck, path.year, then.taxed, run)
        own = _carried_on(
            [*central[: path.year], first], _plan(changed, close), last, path.name, run
        )
        valued += own[path.year :]
        moves = path.model_dump(exclude_defaults=True, exclude={"name", "year", "set"})
        changes = [*(f"{key} = {size}" for key, size in moves.items()), *path.set]
        paths.append(
            OrsaPath(
                name=path.name, year=path.year, changes=changes, years=[y.figures for y in own]
            )
        )
    assumed = [*_assumptions(close, given, len(central) - 1, last)]
    if switch := next((y.figures for y in central if y.figures.rules != close.rules.name), None):
        assumed.append(
            f"The rules of {switch.rules} apply from year {switch.year}. They lower the risk "
            "margin and change the interest shocks and the extrapolation, so that year has a step."
        )
    orsa = Orsa(years=[each.figures for each in central], paths=paths, assumed=assumed)
    return orsa, [control for each in valued for control in each.controls]


def _plan(close: LoadedClose, as_read: LoadedClose) -> Plan:
    """Only the close as it was read has every file."""
    return Plan(close.settings.orsa or OrsaSettings(), cohorts_of(close, Copies.of(as_read.files)))


def _carried_on(
    so_far: list[_Valued], plan: Plan, last: int, name: str, run: Runner
) -> list[_Valued]:
    """Return the path up to the last year, or to the last at whose end a policy is in force."""
    years = list(so_far)
    for year in range(len(years), last + 1):
        before = years[-1]
        taxable = max(before.untaxed, 0.0)
        planned = planned_year(before.planned.close, plan, year, taxable)
        if not planned.close.portfolios:
            break
        taxed = before.taxed + taxable - planned.tax - planned.dividends
        years.append(_valued(name, planned, year, taxed, run))
    return years


def _valued(
    name: str, planned: PlannedYear, year: int, taxed: float | None, run: Runner
) -> _Valued:
    title = f"{name}, year {year}"
    stages = run.section(title, partial(calculate, planned.close))
    assert stages.position is not None
    sheet = stages.position.workings.balance_sheet
    before_tax = sheet.excess + sheet.liabilities["deferred_tax"] - sheet.assets["deferred_tax"]
    taxed = before_tax if taxed is None else taxed
    failed = [each for each in stages.controls if not each.passed]
    meaning = "The number of controls of that year's scenarios, funds and balance sheet that fail."
    summary = Control.at_most(f"all controls of year {year} pass", len(failed), 0, meaning)
    controls = [*about(name, [summary]), *about(title, failed)]
    return _Valued(planned, taxed, _figures(planned, year, stages), before_tax - taxed, controls)


def _figures(planned: PlannedYear, year: int, stages: Stages) -> OrsaYear:
    position = stages.position
    assert position is not None
    sheet, scr, margin = (
        position.workings.balance_sheet,
        position.scr,
        position.workings.risk_margin.total,
    )
    charges = {
        "market": scr.market.total,
        "life": scr.life.total,
        **{
            key: getattr(scr, key)
            for key in ("health", "default", "basic", "operational", "lac_tp", "lac_dt")
        },
    }
    flows = {each.value: amount for each, amount in planned.flows.items()}
    return OrsaYear(
        year=year,
        valuation_date=planned.close.settings.valuation_date,
        rules=planned.close.rules.name,
        assets=sheet.total_assets,
        best_estimate=stages.provisions.best_estimate,
        risk_margin=margin,
        other_liabilities=sheet.total_liabilities - stages.provisions.best_estimate - margin,
        excess=sheet.excess,
        own_funds=position.own_funds.eligible_for_scr or 0.0,
        scr=scr.total or 0.0,
        mcr=position.mcr.total or 0.0,
        solvency_ratio=position.ratios["SCR"],
        mcr_ratio=position.ratios["MCR"],
        charges={key: charge or 0.0 for key, charge in charges.items()},
        flows=flows | {"tax": planned.tax, "dividends": planned.dividends},
    )


def _struck(
    then: LoadedClose, today: LoadedClose, changed: LoadedClose, path: AdversePath
) -> LoadedClose:
    """Return a later close with the assumptions that differ in `changed`, and after the move."""
    for name, portfolio in then.portfolios.items():
        new = changed.portfolios_read[name].product
        if new.digest == today.portfolios_read[name].product.digest:
            continue
        old = portfolio.product
        new = with_boundary(product_after(new, 12 * path.year), boundary_of(old))
        if isinstance(old, TakesSuppliedFdb) and isinstance(new, TakesSuppliedFdb):
            left = old.supplied_discretionary(portfolio.policies)
            new = new if left is None else new.with_supplied_discretionary(float(left.sum()))
        try:
            own = with_rows(portfolio, old, projected_rows(portfolio)).with_product(new)
        except SettingError as error:
            raise InputError(
                Fault(CLOSE_FILE, f"in '{path.name}', {error}", key="orsa.path")
            ) from None
        then = then.with_portfolio(with_rows(own, new, own.population))
    return after_move(then, path)


def _assumptions(close: LoadedClose, plan: OrsaSettings, reached: int, last: int) -> Iterator[str]:
    returns, bought = plan.returns, plan.reinvestment
    yield "The close's own assumptions come true, and so do its forward rates."
    if plan.new_business:
        names = ", ".join(dict.fromkeys(each.portfolio for each in plan.new_business))
        yield f"New business is written at the start of each year, in: {names}."
    else:
        yield "No new business is written."
    yield f"Premiums {'go on past' if plan.renewals else 'end at'} a contract boundary."
    yield (
        f"Beyond the forward rate, shares earn {returns.equity:.1%} a year, property "
        f"{returns.property:.1%}, and bonds {returns.spreads_earned:.0%} of their spreads."
    )
    yield (
        f"Of spare cash, {bought.corporate_bonds:.0%} buys corporate bonds, "
        f"{bought.equity:.0%} shares and {bought.property:.0%} property, of those held. The rest "
        f"buys government bonds of {bought.bond_years} years. "
        "A shortfall is met by selling a part of everything."
    )
    yield "Tax is paid a year late, on the rise in net assets. Losses are carried forward."
    if not can_be_extrapolated(close.market.risk_free):
        yield "The curve has no stated liquid part and UFR, so it is not extrapolated again."
    yield (
        "The VA, volatilities, exchange rates, credit quality, the symmetric adjustment, supplied "
        "amounts and other items of the balance sheet stay as they are. Catastrophe covers are "
        "renewed at no cost, and hedges only if they are marked as rolled."
    )
    if reached < last:
        yield f"No policy is in force at the end of year {reached + 1}, so the path ends before it."
    for path in (each for each in plan.path if each.year > reached):
        yield f"The path '{path.name}' is left out: it starts in year {path.year}."
