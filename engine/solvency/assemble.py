"""The standard formula, from the stresses to both ratios."""

from collections.abc import Mapping

from ..assets.concentration import concentration
from ..products.protocol import LineOfBusiness
from ..results.results import LineProvisions, NetScr, Results, Scr, Solvency
from ..valuation.market_stresses import capped_adjustment
from . import balance_sheet as sheets
from . import market, requirements
from .company import Company
from .counterparties import default_risk
from .findings import solvency_findings, supplied_items
from .outcomes import stress_outcomes
from .own_funds import own_funds
from .risk_margin import risk_margin
from .run_off import run_offs
from .tax import tax_relief

_UNIT_LINKED = LineOfBusiness.UNIT_LINKED.value


def with_solvency(company: Company) -> Results:
    results, given, rules = company.results, company.settings, company.close.rules
    outcomes = stress_outcomes(company)
    gross = {stress.name: outcomes[stress.name].gross_loss for stress in company.stresses}
    net = {name: outcomes[name].net_loss for name in gross}
    markets, default = market.aggregate_market(gross, net, rules), default_risk(company, outcomes)
    intangible = rules.value("scr", "intangible") * given.other.intangibles
    same = {
        "default": default.total,
        "health": given.supplied.health,
        "non_life": given.supplied.non_life,
    }
    modules, net_modules = (
        same | {"market": each.total or 0.0, "life": life.total}
        for each, life in zip(markets, (results.scr.life, results.scr.net.life), strict=True)
    )
    basic, net_basic = (
        requirements.basic_scr(m, intangible, rules) for m in (modules, net_modules)
    )

    provisions = results.technical_provisions
    linked = sum(
        p.best_estimate for p in results.portfolios.values() if p.line_of_business == _UNIT_LINKED
    )
    unlinked = provisions.best_estimate - linked + given.supplied.health_provisions
    operational = requirements.operational(given.operational, unlinked, basic, rules)
    margin = risk_margin(
        run_offs(company, default, operational), company.close.risk_free.basic, rules
    )
    lines = sheets.provisions_by_line(company, margin)
    sheet = sheets.balance_sheet(company, lines)

    lac_tp = requirements.provisions_adjustment(basic, net_basic, provisions.discretionary)
    loss, deferred = (
        basic + operational.total + lac_tp,
        sheet.liabilities["deferred_tax"] - sheet.assets["deferred_tax"],
    )
    relief = tax_relief(given.tax, deferred, loss)
    lac_dt = 0.0 - relief.from_liability - relief.from_future_profits
    scr = loss + lac_dt + given.supplied.add_on
    mcr = requirements.minimum_capital(
        _mcr_volumes(company, lines), given.supplied.linear_mcr, scr, given.absolute_floor, rules
    )
    surplus = sum(fund.surplus_in_own_funds for fund in results.funds.values())
    funds = own_funds(
        given.own_funds,
        sheet.excess,
        surplus,
        sheet.assets["deferred_tax"],
        (scr, mcr.total or 0.0),
        rules,
    )
    concentrated = concentration(company.assets, rules)
    found = {
        "solvency_ratio": _ratio(funds.eligible_for_scr, scr),
        "mcr_ratio": _ratio(funds.eligible_for_mcr, mcr.total),
        "technical_provisions": provisions.model_copy(update={"risk_margin": margin.total}),
        "scr": Scr(
            **same,
            life=results.scr.life,
            market=markets[0],
            diversification=basic - intangible - sum(modules.values()),
            intangible=intangible,
            basic=basic,
            operational=operational.total,
            lac_tp=lac_tp,
            lac_dt=lac_dt,
            add_on=given.supplied.add_on,
            total=scr,
            net=NetScr(
                life=results.scr.net.life,
                market=markets[1],
                default=default.total,
                diversification=net_basic - intangible - sum(net_modules.values()),
                basic=net_basic,
            ),
        ),
        "mcr": mcr,
        "own_funds": funds.model_copy(update=_expected_profits(results)),
        "solvency": Solvency(
            balance_sheet=sheet,
            lines=lines,
            risk_margin=margin,
            stresses=outcomes,
            binding_currencies=market.binding_currencies(gross, net),
            symmetric_adjustment=capped_adjustment(given.symmetric_adjustment, rules),
            concentration_assets=concentrated.assets,
            concentrations=concentrated.excesses,
            default=default,
            operational=operational,
            tax_relief=relief,
            correlations={
                "market": market.market_correlation(markets[0].binding or "", rules),
                "basic": rules.value("scr", "correlation"),
            },
            articles=rules.articles(),
            supplied=supplied_items(company),
        ),
        "controls": [*results.controls, sheets.nothing_counts_twice(company, sheet)],
    }
    results = results.model_copy(update=found)
    return results.model_copy(
        update={"findings": [*solvency_findings(company, results), *results.findings]}
    )


def _expected_profits(results: Results) -> dict[str, float | None]:
    portfolios = results.portfolios.values()
    in_fees = [each.profit_in_fees for each in portfolios if each.profit_in_fees is not None]
    return {
        "expected_profit_in_future_premiums": sum(each.profit_in_premiums for each in portfolios),
        "expected_profit_in_future_fees": sum(in_fees) if in_fees else None,
    }


def _ratio(funds: float | None, requirement: float | None) -> float | None:
    return funds / requirement if funds is not None and requirement else None


def _mcr_volumes(company: Company, lines: Mapping[str, LineProvisions]) -> dict[str, float]:
    net = {name: line.best_estimate for name, line in lines.items()}
    for portfolio in company.results.portfolios.values():
        if cession := portfolio.reinsurance:  # Art. 251(2)
            line = LineOfBusiness(portfolio.line_of_business).name.lower()
            net[line] -= cession.recognised * cession.adjusted
    discretionary = lines["with_profit"].discretionary
    return {
        "guaranteed": net["with_profit"] - discretionary,
        "discretionary": discretionary,
        "unit_linked": net["unit_linked"],
        "other": net["other_life"] + company.settings.supplied.health_provisions,
        "capital_at_risk": sum(p.capital_at_risk for p in company.results.portfolios.values()),
    }
