"""Adds the portfolios up to the company's results."""

import itertools
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from ..basis.life_risks import LifeRisk
from ..core.controls import ROUNDING, Control
from ..inputs.findings import input_findings
from ..inputs.portfolio import Portfolio
from ..lapse_model.results import Estimation
from ..products.protocol import Component
from ..products.with_profit.fund.account import FundResult, FundSummary
from ..results.qrt.templates import with_templates
from ..results.results import (
    AppliedRule,
    CashFlowLine,
    Cession,
    Correlation,
    ManualAdjustment,
    NetScr,
    PortfolioResult,
    PresentValues,
    Results,
    Scr,
    TechnicalProvisions,
)
from ..rules.rules import Rules
from ..solvency.allocation import with_adjustment, with_overhead, without_surplus_fund
from ..solvency.assemble import with_solvency
from ..solvency.company import Company
from ..solvency.life import aggregate_life
from ..solvency.reinsurance import after_reinsurance, part_of_provisions, reinsurance_findings
from ..valuation import describe
from ..valuation.close import Close
from ..valuation.fund_unit import FundNotes, FundValuation
from ..valuation.portfolio_valuation import PortfolioNotes, PortfolioValuation
from ..valuation.reconcile import asset_totals, relative_gap
from ..valuation.revaluation import linked_assets, stresses_of
from .plan import Valuations


@dataclass(frozen=True, eq=False)
class CloseValuation:
    """The content of results.json, policies.parquet and cash_flows.parquet."""

    results: Results = field(repr=False)
    policies: pd.DataFrame = field(repr=False)
    cash_flows: pd.DataFrame = field(repr=False)


def aggregate(close: Close, valued: Valuations) -> CloseValuation:
    scenarios, funds = valued.scenarios, {name: each.notes for name, each in valued.funds.items()}
    fund_of = {member: each.result for each in funds.values() for member in each.result.portfolios}
    own = valued.all_portfolios
    retained = after_reinsurance(
        close, {n: without_surplus_fund(own[n], fund_of.get(n)) for n in close.portfolios}
    )
    adjusted = {
        name: with_adjustment(each, close.settings.adjusted("best_estimate", name))
        for name, (each, _) in retained.items()
    }
    valuations = with_overhead(close, adjusted)
    portfolios = {
        n: _portfolio_result(close.portfolios[n], v, fund_of.get(n), retained[n][1], close.rules)
        for n, v in valuations.items()
    }
    policies = _stack({name: v.policies for name, v in valuations.items()})
    cash_flows = _stack({name: v.cash_flows for name, v in valuations.items()})
    parts, notes, rules = portfolios.values(), [v.notes for v in valuations.values()], close.rules
    remarks: list[PortfolioNotes | FundNotes | Estimation] = [*funds.values(), *notes]
    remarks += [valued.lapse_model.estimation] if valued.lapse_model else []

    net_losses = _net_life_losses(portfolios, valued.funds)
    gross = {risk: sum(p.life_losses[risk.value] for p in parts) for risk in LifeRisk}
    net = {risk: sum(each[risk.value] for each in net_losses.values()) for risk in LifeRisk}
    life, net_life = aggregate_life(gross, net, rules)
    provisions = TechnicalProvisions(
        best_estimate=sum(p.best_estimate for p in parts),
        discretionary=sum(p.discretionary for p in parts),
    )
    results = Results(
        company=close.settings.company,
        valuation_date=close.settings.valuation_date,
        currency=close.settings.currency,
        rules=rules.name,
        portfolios=portfolios,
        funds={name: each.result for name, each in funds.items()},
        present_values=_present_values(policies),
        technical_provisions=provisions,
        scr=Scr(life=life, net=NetScr(life=net_life)),
        controls=[
            *asset_totals(close),
            *scenarios.controls,
            *(c for n in remarks for c in n.controls),
            _adds_up(provisions, sum(p.supplied for p in parts), cash_flows),
        ],
        findings=[
            *input_findings(close),
            *reinsurance_findings(portfolios),
            *scenarios.findings,
            *(f for n in remarks for f in n.findings),
        ],
        adjustments=[ManualAdjustment(**dict(each)) for each in close.settings.adjustment],
        commentary=close.commentary,
        lapse_model=valued.lapse_model,
        curve=describe.curve_result(close.risk_free),
        scenarios=scenarios.result,
        life_rules={risk.value: _applied(rules, risk) for risk in LifeRisk},
        life_correlation=Correlation(
            article=rules.article("life", "correlation"), rows=rules.value("life", "correlation")
        ),
        assumptions=list(describe.assumptions(close.settings)),
    )
    if close.settings.capital and close.assets:
        revalued: dict[str, dict[tuple[str, str], tuple[float, float]]] = {}
        for each in valued.market:
            revalued.setdefault(each.stress, {})[each.kind, each.name] = (
                each.guaranteed,
                each.discretionary,
            )
        company = Company(
            close,
            close.settings.capital,
            results,
            close.assets,
            linked_assets(close),
            stresses_of(close),
            revalued,
            net_losses,
            {name: v.cash_flows for name, v in valuations.items()},
            {name: v.drivers for name, v in valuations.items()},
        )
        results = with_templates(with_solvency(company))
    return CloseValuation(results, policies, cash_flows)


def _net_life_losses(
    portfolios: Mapping[str, PortfolioResult], funds: Mapping[str, FundValuation]
) -> dict[str, dict[str, float]]:
    """By portfolio. What a fund's response absorbs is shared among its members by their FDB."""
    net = {name: dict(each.life_losses) for name, each in portfolios.items()}
    for fund, risk in itertools.product(funds.values(), LifeRisk):
        members = [each.policies for each in fund.portfolios.values()]
        gross = sum(table[f"loss_{risk.value}"].sum() for table in members)
        weights = np.array([abs(table["discretionary"].sum()) or 1.0 for table in members])
        for name, share in zip(fund.portfolios, weights / weights.sum(), strict=True):
            net[name][risk.value] += share * (fund.notes.net_life_losses[risk.value] - gross)
    return net


def _applied(rules: Rules, risk: LifeRisk) -> AppliedRule:
    value = rules.value("life", risk.value)
    figures = value if isinstance(value, dict) else {"shock": value}
    return AppliedRule(article=rules.article("life", risk.value), figures=figures)


def _stack(tables: Mapping[str, pd.DataFrame]) -> pd.DataFrame:
    stacked = pd.concat(tables.values(), ignore_index=True)
    names = pd.array(list(tables), dtype="str").repeat([len(each) for each in tables.values()])
    stacked.insert(0, "portfolio", pd.Series(names))
    return stacked


def _present_values(policies: pd.DataFrame) -> PresentValues:
    return PresentValues(**{each.value: policies[each.value].sum() for each in Component})


def _portfolio_result(
    portfolio: Portfolio,
    valuation: PortfolioValuation,
    fund: FundResult | None,
    cession: Cession | None,
    rules: Rules,
) -> PortfolioResult:
    product, table, notes = portfolio.product, valuation.policies, valuation.notes
    epifp, with_options = table["profit_in_premiums"].sum(), table["with_options"].to_numpy() > 0
    groups_offset = rules.value("own_funds", "expected_profit")["groups_offset"]
    # A fund's bonuses respond for all its policies, and supplied rows are no contracts.
    as_a_whole = fund is not None or product.is_supplied
    hit = {r.value: (table[f"loss_{r.value}"].to_numpy() != 0) | as_a_whole for r in LifeRisk}
    return PortfolioResult(
        product=product.settings.product,
        policies=int(portfolio.receipt.totals["rows"]),
        policies_projected=len(table),
        best_estimate=table["best_estimate"].sum(),
        present_values=_present_values(table),
        overhead=table["overhead"].sum(),
        discretionary=table["discretionary"].sum(),
        adjustment=table["adjustment"].sum(),
        supplied=table["supplied"].sum(),
        fund=FundSummary.model_validate(dict(fund)) if fund else None,
        reinsurance=cession,
        surrender_value=table["surrender_value"].sum(),
        profit_in_premiums=epifp if groups_offset else max(epifp, 0),
        has_options_or_guarantees=bool(with_options.any()),
        with_options=part_of_provisions(table, with_options, cession),
        exposed={risk: part_of_provisions(table, rows, cession).net for risk, rows in hit.items()},
        is_supplied=product.is_supplied,
        capital_at_risk=table["capital_at_risk"].sum(),
        life_losses={risk.value: table[f"loss_{risk.value}"].sum() for risk in LifeRisk},
        cash_flows=list(_yearly(valuation.cash_flows)),
        title=product.title,
        line_of_business=product.line_of_business.value,
        method_note=product.method_note,
        **{name: value for name, value in notes if name not in ("controls", "findings")},
    )


def _yearly(cash_flows: pd.DataFrame) -> Iterator[CashFlowLine]:
    month, amounts, values = (
        cash_flows[c].to_numpy() for c in ("month", "amount", "present_value")
    )
    lines: dict[Any, Any] = cash_flows.groupby(["segment", "line", "component"]).indices
    for (segment, line, component), rows in sorted(lines.items(), key=lambda each: each[1][0]):
        yield CashFlowLine(
            segment=segment,
            line=line,
            component=component,
            present_value=values[rows].sum(),
            by_year=np.bincount(month[rows] // 12, amounts[rows]).tolist(),
        )


def _adds_up(provisions: TechnicalProvisions, supplied: float, cash_flows: pd.DataFrame) -> Control:
    discounted = cash_flows["present_value"]
    return Control.at_most(
        "company: stored cash flows add up to the best estimate",
        relative_gap(
            discounted.sum() + supplied,
            provisions.best_estimate,
            discounted.abs().sum() + supplied,
        ),
        ROUNDING,
        "Gap between all discounted cash flows, with overhead and supplied discretionary "
        "benefits, and the sum over all policies, relative to gross flows.",
    )
