"""Runs off each portfolio's share of each risk, on a driver of its own."""

from collections.abc import Mapping

import numpy as np

from ..basis.health_risks import CATASTROPHES, MEDICAL_RISKS
from ..basis.life_risks import LifeRisk
from ..core.arrays import Floats
from ..products.protocol import ADJUSTMENT, Component, LineOfBusiness
from ..valuation.portfolio_valuation import PortfolioValuation
from .bscr import operational_risk
from .company import Company
from .counterparties import insurance_default_risk
from .records import PortfolioResult
from .reinsurance import EXCESS_OF_LOSS
from .risk_margin import RunOff

DRIVERS: dict[str, str] = {
    **{risk.value: risk.declared.driver for risk in LifeRisk},
    **{risk.value: "claims" for risk in MEDICAL_RISKS},
    **{risk.value: "lives" for risk in CATASTROPHES},
}


def run_offs(company: Company) -> list[RunOff]:
    """The reference undertaking bears the default of reinsurers and of insurance receivables."""
    portfolios = dict(enumerate(part.result for part in company.provisions.parts))
    years = (
        1
        + max(int(v.cash_flows["month"].max()) for v in company.provisions.valuations.values())
        // 12
    )
    default, operational = insurance_default_risk(company), operational_risk(company, 0.0)
    linked = {
        n: p.line_of_business == LineOfBusiness.UNIT_LINKED.value for n, p in portfolios.items()
    }
    claims = {
        name: abs(each.present_values.claims - each.adjustment) for name, each in portfolios.items()
    }
    defaults = _shared(
        default.type_1,
        {
            n: claims[n] * (p.reinsurance.share if p.reinsurance else 0)
            for n, p in portfolios.items()
        },
    )
    type_2 = _shared(
        default.type_2,
        {name: abs(each.present_values.premiums) for name, each in portfolios.items()},
    )
    general = _shared(
        max(operational.on_premiums, operational.on_provisions),
        {n: 0.0 if linked[n] else claims[n] for n in portfolios},
    )
    on_linked = _shared(
        operational.on_unit_linked, {n: claims[n] if linked[n] else 0.0 for n in portfolios}
    )
    parts = []
    for name, portfolio in portfolios.items():
        driver = drivers_of(company, company.provisions.parts[name].valuation, years)
        losses = company.losses.parts[name]
        parts.append(
            RunOff(
                portfolio.line_of_business,
                _run_off(losses.gross, portfolio, driver),
                _run_off(losses.net, portfolio, driver),
                portfolio.discretionary * driver["claims"],
                defaults[name] * driver["claims"],
                type_2[name] * driver["premiums"],
                general[name] * driver["claims"],
                on_linked[name] * driver["in_force"],
                losses.exposure,
            )
        )
    return parts


def _run_off(
    losses: Mapping[str, float], part: PortfolioResult, driver: Mapping[str, Floats]
) -> dict[str, Floats]:
    """An excess of loss gives relief in the first year alone, since no later one is paid for."""
    covers = [each for each in part.treaties if each.kind == EXCESS_OF_LOSS]
    later = np.arange(len(driver["claims"])) > 0
    return {
        risk: (loss + later * sum(each.losses[risk] for each in covers)) * driver[DRIVERS[risk]]
        for risk, loss in losses.items()
    }


def _shared(amount: float, weights: Mapping[int, float]) -> dict[int, float]:
    total = sum(weights.values())
    return {
        name: amount * (w / total if total else 1 / len(weights)) for name, w in weights.items()
    }


def drivers_of(company: Company, own: PortfolioValuation, years: int) -> dict[str, Floats]:
    """At the start of each year, over today's. One that starts at 0 gives way to all cash flows.

    But where no premium is to come, today's receivables are the last, and end with the first year.
    """
    flows, monthly = own.cash_flows, own.drivers
    flows = flows[flows["line"] != ADJUSTMENT.name]  # no risk comes with it
    curve = company.close.market.risk_free.curve
    discount = curve.discount(np.minimum(np.arange(years), curve.last_maturity))

    def to_come(by_year: Floats) -> Floats:
        return np.asarray(by_year[::-1].cumsum()[::-1] / discount)

    month, kind, values = (flows[c].to_numpy() for c in ("month", "component", "present_value"))
    by_component = {
        each: np.abs(np.bincount(month // 12, values * (kind == each.value), years))
        for each in Component
    }

    def value_of(*components: Component) -> Floats:
        return to_come(np.sum([by_component[each] for each in components], axis=0))

    def yearly(column: str) -> Floats:
        """Over the whole year, since contracts that are bound start within it."""
        return np.bincount(monthly.index // 12, monthly[column], years)[:years].astype(float)

    found = {
        "claims": value_of(Component.CLAIMS),
        "premiums": value_of(Component.PREMIUMS),
        "expenses": value_of(Component.EXPENSES),
        "lives": to_come(yearly("lives") * discount),
        "in_force": yearly("lives"),
        "death_cover": yearly("death_cover"),
    }
    if not found["premiums"][0]:
        found["premiums"] = np.eye(1, years)[0]
    everything = value_of(*Component)
    chosen = {key: each if each[0] > 0 else everything for key, each in found.items()}
    return {key: each / (each[0] or 1) for key, each in chosen.items()}
