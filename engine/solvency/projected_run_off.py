"""Replaces the drivers by each part's own losses at later dates, where its product can be aged."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from ..basis.life_risks import LifeRisk, shift_for
from ..basis.shift import BASE
from ..core.arrays import Floats
from ..products.protocol import ADJUSTMENT, Component, LineOfBusiness
from ..valuation.portfolio_valuation import PartKey
from .allocation import OVERHEAD
from .company import Company
from .provisions import Part
from .reinsurance import EXCESS_OF_LOSS
from .risk_margin import RunOff
from .run_off import DRIVERS, drivers_of


def projected_run_offs(company: Company, by_drivers: Sequence[RunOff]) -> list[RunOff]:
    """Return the parts' run-offs. Default risk, the FDB and health catastrophes keep their drivers.

    So does the gap between the close's own losses and the projection's for today, which comes from
    its sample of rows and scenarios.
    """
    years, parts = len(by_drivers[0].default), company.provisions.parts
    gross = {key: own for each in company.future.values() for key, own in each.gross.items()}
    response = {key: own for each in company.future.values() for key, own in each.response.items()}
    drivers = [drivers_of(company, part.valuation, years) for part in parts]
    keys = [_key(part) for part in parts]

    found = []
    for part, key, driver, run_off in zip(parts, keys, drivers, by_drivers, strict=True):
        retained = _retained(company, part, gross[key], years) if key in gross else {}
        changes = {risk: _beyond(each, driver[DRIVERS[risk]]) for risk, each in retained.items()}
        responses = {
            risk: _beyond(each, driver[DRIVERS[risk]])
            for risk, each in response.get(key, {}).items()
        }
        found.append(
            replace(
                run_off,
                gross={risk: each + changes.get(risk, 0) for risk, each in run_off.gross.items()},
                net={
                    risk: each + changes.get(risk, 0) + responses.get(risk, 0)
                    for risk, each in run_off.net.items()
                },
            )
        )
    return _with_operational(company, found, drivers, [key in gross for key in keys])


def _key(part: Part) -> PartKey:
    return part.name, LineOfBusiness(part.result.line_of_business)


def _beyond(projected: Floats, driver: Floats) -> Floats:
    """Return by how much the projected amounts exceed their first one, run off on the driver."""
    padded = np.pad(projected, (0, max(len(driver) - len(projected), 0)))[: len(driver)]
    return np.asarray(padded - padded[0] * driver)


def _retained(
    company: Company, part: Part, projected: Mapping[str, Floats], years: int
) -> dict[str, Floats]:
    """Return the losses with overhead, after the share that today's treaties take of each."""
    treaties = [each for each in part.result.treaties if each.kind != EXCESS_OF_LOSS]
    overhead, expense = _overhead_losses(company, part, years), LifeRisk.EXPENSE.value
    ceded = {risk: sum(each.losses.get(risk, 0.0) for each in treaties) for risk in projected}
    whole = {
        risk: part.result.losses.get(risk, 0.0)
        + sum(each.losses.get(risk, 0.0) for each in part.result.treaties)
        - (overhead[0] if risk == expense else 0.0)
        for risk in projected
    }
    usual = sum(ceded.values()) / (sum(whole.values()) or 1.0)  # for a risk with no loss today
    found = {}
    for risk, losses in projected.items():
        share = min(max(ceded[risk] / whole[risk] if whole[risk] > 0.01 else usual, 0.0), 1.0)
        found[risk] = (1 - share) * np.pad(losses, (0, max(years - len(losses), 0)))[:years]
    return found | {expense: found.get(expense, 0.0) + overhead}


def _discount(company: Company, years: int) -> Floats:
    curve = company.close.market.curve
    return curve.discount(np.minimum(np.arange(years), curve.last_maturity))


def _overhead_losses(company: Company, part: Part, years: int) -> Floats:
    """Return the loss on the part's overhead, if the expense stress starts in each year."""
    if (settings := company.close.settings.overhead) is None:
        return np.zeros(years)
    flows, shift = part.valuation.cash_flows, shift_for(LifeRisk.EXPENSE, company.close.rules)
    flows = flows[flows["line"] == OVERHEAD.name]
    times, starts = flows["month"].to_numpy() / 12, np.arange(years)[:, None]

    def stressed_over_base(years: Floats) -> Floats:
        return shift.costs(settings.inflation, years) / BASE.costs(settings.inflation, years)

    # That ratio grows geometrically, so it splits into a factor of the time and one of the start.
    rise = (
        shift.expense_factor * stressed_over_base(times) / stressed_over_base(starts.astype(float))
    )
    losses = np.where(times >= starts, rise - 1, 0) @ flows["present_value"].to_numpy()
    return np.asarray(losses / _discount(company, years))


def _with_operational(
    company: Company,
    run_offs: Sequence[RunOff],
    drivers: Sequence[Mapping[str, Floats]],
    are_projected: Sequence[bool],
) -> list[RunOff]:
    """Return the run-offs with the charge on each year's best estimate or premiums (Art. 204).

    The parts share it as they share the one that runs off on the drivers.
    """
    years, given = len(run_offs[0].default), company.settings
    best_estimate, premiums = np.zeros((2, years))
    for part, driver, projected in zip(
        company.provisions.parts, drivers, are_projected, strict=True
    ):
        if _key(part)[1] is LineOfBusiness.UNIT_LINKED:
            continue
        flows, result = part.valuation.cash_flows, part.result
        flows = flows[flows["line"] != ADJUSTMENT.name]
        year = flows["month"].to_numpy() // 12
        best_estimate += (result.best_estimate - result.adjustment) * driver["claims"]
        if projected:
            to_come = np.bincount(year, flows["present_value"], years)[::-1].cumsum()[::-1]
            best_estimate += _beyond(to_come / _discount(company, years), driver["claims"])
        due = flows["amount"] * (flows["component"] == Component.PREMIUMS.value)
        premiums -= np.bincount(year, due, years)

    on_drivers = np.sum([each.operational for each in run_offs], axis=0)
    factors, volumes = company.close.rules.value("scr", "operational"), given.operational
    left = on_drivers / (on_drivers[0] or 1.0)
    earned = (volumes.premiums - volumes.unit_linked_premiums) * (
        premiums / premiums[0] if premiums[0] else left if not all(are_projected) else 0.0
    )
    provisions = np.maximum(best_estimate + given.supplied.health_provisions * left, 0)
    charge = np.maximum(factors["premiums"] * earned, factors["provisions"] * provisions)
    charge[0] = on_drivers[0]

    takes = [each.line_of_business != LineOfBusiness.UNIT_LINKED.value for each in run_offs]
    weights = np.array(
        [each.operational + 1e-9 * t for each, t in zip(run_offs, takes, strict=True)]
    )
    shares = np.divide(weights, weights.sum(axis=0), out=0 * weights, where=weights.sum(axis=0) > 0)
    return [replace(each, operational=s * charge) for each, s in zip(run_offs, shares, strict=True)]
