"""Adds the portfolios up to the company's results."""

import itertools
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from lidstone.engine.capital.life import LifeRisk, aggregate_life
from lidstone.engine.capital.rules import Rules
from lidstone.engine.closing import describe
from lidstone.engine.closing.allocation import with_overhead
from lidstone.engine.closing.fund import FundNotes
from lidstone.engine.closing.portfolio import PortfolioNotes, PortfolioValuation
from lidstone.engine.closing.reconcile import relative_gap
from lidstone.engine.controls import ROUNDING, Control, Finding
from lidstone.engine.fund.account import FundResult, FundSummary
from lidstone.engine.inputs.close import Close
from lidstone.engine.inputs.portfolio import Portfolio
from lidstone.engine.products.protocol import Component
from lidstone.engine.results import (
    AppliedRule,
    CashFlowLine,
    Correlation,
    NetScr,
    PortfolioResult,
    PresentValues,
    Results,
    Scr,
    TechnicalProvisions,
)
from lidstone.engine.scenarios.validation import ScenarioNotes


@dataclass(frozen=True, eq=False)
class CloseValuation:
    """The content of results.json, policies.parquet and cash_flows.parquet."""

    results: Results = field(repr=False)
    policies: pd.DataFrame = field(repr=False)
    cash_flows: pd.DataFrame = field(repr=False)


def aggregate(
    close: Close,
    scenarios: ScenarioNotes,
    valued: Mapping[str, PortfolioValuation],
    funds: Mapping[str, FundNotes],
) -> CloseValuation:
    valuations = with_overhead(close, {name: valued[name] for name in close.portfolios})
    fund_of = {member: each.result for each in funds.values() for member in each.result.portfolios}
    portfolios = {
        n: _portfolio_result(close.portfolios[n], v, fund_of.get(n)) for n, v in valuations.items()
    }
    policies = _stack({name: v.policies for name, v in valuations.items()})
    cash_flows = _stack({name: v.cash_flows for name, v in valuations.items()})
    parts, notes, rules = portfolios.values(), [v.notes for v in valuations.values()], close.rules
    remarks: list[PortfolioNotes | FundNotes] = [*funds.values(), *notes]

    gross = {risk: sum(p.life_losses[risk.value] for p in parts) for risk in LifeRisk}
    net = dict(gross)
    for fund, risk in itertools.product(funds.values(), LifeRisk):
        held = sum(
            valued[name].policies[f"loss_{risk.value}"].sum() for name in fund.result.portfolios
        )
        net[risk] += fund.net_life_losses[risk.value] - held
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
            *scenarios.controls,
            *(c for n in remarks for c in n.controls),
            _adds_up(provisions, sum(p.supplied for p in parts), cash_flows),
        ],
        findings=[
            *_findings(close),
            *scenarios.findings,
            *(f for n in remarks for f in n.findings),
        ],
        curve=describe.curve_result(close.risk_free),
        scenarios=scenarios.result,
        life_rules={risk.value: _applied(rules, risk) for risk in LifeRisk},
        life_correlation=Correlation(
            article=rules.article("life", "correlation"), rows=rules.value("life", "correlation")
        ),
        assumptions=list(describe.assumptions(close.settings.model_copy(update={"portfolio": {}}))),
    )
    return CloseValuation(results, policies, cash_flows)


def _applied(rules: Rules, risk: LifeRisk) -> AppliedRule:
    value = rules.value("life", risk.value)
    figures = value if isinstance(value, dict) else {"shock": value}
    return AppliedRule(article=rules.article("life", risk.value), figures=figures)


def _stack(tables: Mapping[str, pd.DataFrame]) -> pd.DataFrame:
    stacked = pd.concat([t.assign(portfolio=name) for name, t in tables.items()], ignore_index=True)
    return stacked[["portfolio", *stacked.columns.drop("portfolio")]]


def _present_values(policies: pd.DataFrame) -> PresentValues:
    return PresentValues(**{each.value: policies[each.value].sum() for each in Component})


def _portfolio_result(
    portfolio: Portfolio, valuation: PortfolioValuation, fund: FundResult | None
) -> PortfolioResult:
    product, table, notes = portfolio.product, valuation.policies, valuation.notes
    return PortfolioResult(
        product=product.settings.product,
        policies=int(portfolio.receipt.totals["rows"]),
        policies_projected=len(table),
        best_estimate=table["best_estimate"].sum(),
        present_values=_present_values(table),
        overhead=table["overhead"].sum(),
        discretionary=table["discretionary"].sum(),
        supplied=table["supplied"].sum(),
        fund=FundSummary.model_validate(dict(fund)) if fund else None,
        capital_at_risk=table["capital_at_risk"].sum(),
        life_losses={risk.value: table[f"loss_{risk.value}"].sum() for risk in LifeRisk},
        cash_flows=list(_yearly(valuation.cash_flows)),
        title=product.title,
        line_of_business=product.line_of_business.value,
        method_note=product.method_note,
        **{name: value for name, value in notes if name not in ("controls", "findings")},
    )


def _yearly(cash_flows: pd.DataFrame) -> Iterator[CashFlowLine]:
    for key, rows in cash_flows.groupby(["segment", "line", "component"], sort=False):
        segment, line, component = map(str, key)
        yield CashFlowLine(
            segment=segment,
            line=line,
            component=component,
            present_value=rows["present_value"].sum(),
            by_year=np.bincount(rows["month"] // 12, rows["amount"]).tolist(),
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


def _findings(close: Close) -> Iterator[Finding]:
    settings, curve = close.settings, close.risk_free
    if curve.currency not in (None, settings.currency):
        yield Finding(
            subject="curve of another currency",
            text=f"Amounts are in {settings.currency}, but the curve for {curve.region} is in "
            f"{curve.currency}.",
        )
    if curve.reference_date not in (None, settings.valuation_date):
        yield Finding(
            subject="curve of another day",
            text=f"The curve is that of {curve.reference_date}, not of {settings.valuation_date}.",
        )
    if close.rules != (in_force := Rules.on(settings.valuation_date)):
        yield Finding(
            subject="rules not in force",
            text=f"The rules of {close.rules.name} were chosen; those of {in_force.name} apply on "
            "the valuation date.",
        )
    if curve.extrapolation not in (None, due := close.rules.value("curve", "extrapolation")):
        yield Finding(
            subject="extrapolation of other rules",
            text=f"The curve is extrapolated by {curve.extrapolation}, but the rules of "
            f"{close.rules.name} ask for {due}.",
        )
