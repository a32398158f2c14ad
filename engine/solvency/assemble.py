"""The last stage: the risk margin, the balance sheet, the SCR, the MCR and own funds."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from ..assets.concentration import concentration
from ..assets.market_risks import capped_adjustment
from ..core.controls import Control, Finding
from ..products.protocol import LineOfBusiness
from ..valuation.stress import Stress
from . import balance_sheet as sheets
from .bscr import Bscr
from .company import Company
from .findings import solvency_findings, supplied_items
from .market import binding_currencies, market_correlation
from .own_funds import OwnFunds, own_funds
from .projected_run_off import projected_run_offs
from .provisions import Provisions
from .records import LineProvisions, NetScr, Scr, Solvency
from .requirements import Mcr, minimum_capital
from .risk_margin import RiskMargin, risk_margin, total_margin
from .run_off import run_offs
from .tax import tax_relief
from .transitional import transitional_deduction


@dataclass(frozen=True, eq=False)
class SolvencyPosition:
    """`ratios` has eligible own funds over the "SCR" and the "MCR", or None where that is 0."""

    scr: Scr
    mcr: Mcr
    own_funds: OwnFunds
    ratios: Mapping[str, float | None]
    workings: Solvency
    controls: Sequence[Control]
    findings: Sequence[Finding]


def position_of(company: Company, bscr: Bscr, reference: Company) -> SolvencyPosition:
    """`reference` is the company without the long-term measures, for the risk margin."""
    given, rules, provisions = company.settings, company.close.rules, company.provisions
    margin, deduction = _risk_margin(reference), transitional_deduction(company)
    lines = sheets.provisions_by_line(company, margin, deduction, reference)
    sheet = sheets.balance_sheet(company, lines)

    deferred = sheet.liabilities["deferred_tax"] - sheet.assets["deferred_tax"]
    relief = tax_relief(given.tax, deferred, bscr.loss_before_tax)
    lac_dt = 0.0 - relief.from_liability - relief.from_future_profits
    scr = bscr.loss_before_tax + lac_dt + given.supplied.add_on
    mcr = minimum_capital(
        _mcr_volumes(company, lines), given.supplied.linear_mcr, scr, given.absolute_floor, rules
    )

    surplus = sum(fund.surplus_in_own_funds for fund in provisions.funds.values())
    requirements = scr, mcr.total or 0.0
    funds = own_funds(
        given.own_funds, sheet.excess, surplus, sheet.assets["deferred_tax"], requirements, rules
    )
    ratios = {
        "SCR": _ratio(funds.eligible_for_scr, scr),
        "MCR": _ratio(funds.eligible_for_mcr, mcr.total),
    }

    concentrated = concentration(company.assets, rules)
    return SolvencyPosition(
        Scr(
            **vars(bscr.gross),
            non_life=given.supplied.non_life,
            intangible=bscr.intangible,
            operational=bscr.operational.total,
            lac_tp=bscr.lac_tp,
            lac_dt=lac_dt,
            add_on=given.supplied.add_on,
            total=scr,
            net=NetScr(**vars(bscr.net)),
        ),
        mcr,
        funds.model_copy(update=_expected_profits(provisions)),
        ratios,
        Solvency(
            balance_sheet=sheet,
            lines=lines,
            risk_margin=margin,
            stresses=dict(company.losses.outcomes),
            binding_currencies=[
                Stress(*key).name for key in binding_currencies(*company.market_losses())
            ],
            symmetric_adjustment=capped_adjustment(given.symmetric_adjustment, rules),
            concentration_assets=concentrated.assets,
            concentrations=[
                each.model_copy(
                    update={
                        "net_charge": max(company.losses.concentrations[each.name].net_loss, 0.0)
                    }
                )
                for each in concentrated.excesses
            ],
            default=bscr.default,
            operational=bscr.operational,
            tax_relief=relief,
            correlations={
                "market": market_correlation(bscr.gross.market.binding or "", rules),
                "basic": rules.value("scr", "correlation"),
            },
            articles=rules.articles(),
            supplied=supplied_items(company),
            transitional_deduction=deduction,
        ),
        [sheets.nothing_counts_twice(company, sheet)],
        list(solvency_findings(company, ratios, funds.eligible_for_mcr or 0.0)),
    )


def _risk_margin(reference: Company) -> RiskMargin:
    """Return the margin by the method that the close asks for."""
    close, by_drivers = reference.close, run_offs(reference)
    basic, method = close.market.risk_free.basic, reference.settings.risk_margin
    if not reference.future:
        margin = risk_margin(by_drivers, basic, close.rules)
        total = margin.total
    else:
        margin = risk_margin(projected_run_offs(reference, by_drivers), basic, close.rules)
        total = total_margin(by_drivers, basic, close.rules)
    about = {
        "method": method,
        "by_drivers": total,
        "years_valued": {name: list(each.years_valued) for name, each in reference.future.items()},
        "on_drivers": [label for label in close.units if label not in reference.future],
    }
    return margin.model_copy(update=about)


def _ratio(funds: float | None, requirement: float | None) -> float | None:
    return funds / requirement if funds is not None and requirement else None


def _expected_profits(provisions: Provisions) -> dict[str, float | None]:
    portfolios = provisions.portfolios.values()
    in_fees = [each.profit_in_fees for each in portfolios if each.profit_in_fees is not None]
    return {
        "expected_profit_in_future_premiums": sum(each.profit_in_premiums for each in portfolios),
        "expected_profit_in_future_fees": sum(in_fees) if in_fees else None,
    }


def _mcr_volumes(company: Company, lines: Mapping[str, LineProvisions]) -> dict[str, float]:
    net = {name: line.best_estimate for name, line in lines.items()}
    for portfolio in (part.result for part in company.provisions.parts):
        for cession in portfolio.treaties:  # Art. 251(2)
            line = LineOfBusiness(portfolio.line_of_business).name.lower()
            net[line] -= cession.recognised * cession.adjusted
    discretionary = lines["with_profit"].discretionary
    return {
        "guaranteed": net["with_profit"] - discretionary,
        "discretionary": discretionary,
        "unit_linked": net["unit_linked"],
        "other": net["other_life"] + net["health"] + company.settings.supplied.health_provisions,
        "capital_at_risk": sum(p.capital_at_risk for p in company.provisions.portfolios.values()),
    }
