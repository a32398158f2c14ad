"""Writes the stages of a close down as results.json and the Parquet files beside it."""

from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from functools import cached_property

import pandas as pd

from ..basis.life_risks import LifeRisk
from ..core.controls import ROUNDING, Control, about
from ..inputs.findings import input_findings
from ..inputs.loaded_close import LoadedClose
from ..lapse_model.results import Estimation, LapseModel
from ..market.curves.risk_free import RiskFree
from ..market.scenarios.validation import ScenarioNotes
from ..results.qrt.templates import with_templates
from ..results.results import AppliedRule, Correlation, CurveResult, ManualAdjustment, Results
from ..rules.rules import Rules
from ..solvency.health_result import health_result
from ..solvency.losses import Losses
from ..solvency.own_funds import OwnFunds
from ..solvency.provisions import Provisions, health_findings, present_values
from ..solvency.records import NetScr, Scr, TechnicalProvisions
from ..solvency.reinsurance import reinsurance_findings
from ..solvency.requirements import Mcr
from ..solvency.stages import stages_of
from ..valuation.describe import assumptions
from ..valuation.portfolio import Portfolio
from ..valuation.portfolio_valuation import PortfolioNotes
from ..valuation.reconcile import agrees, relative_gap
from ..valuation.unit import FundNotes, Valuations
from .empty_portfolios import empty_controls, empty_result


@dataclass(frozen=True, eq=False)
class CloseValuation:
    """What a run stores. `model_points` has the portfolios that are sampled or clustered."""

    results: Results = field(repr=False)
    by_portfolio: Mapping[str, pd.DataFrame] = field(repr=False)
    cash_flows: pd.DataFrame = field(repr=False)
    model_points: Mapping[str, Portfolio] = field(default_factory=dict, repr=False)
    assets: pd.DataFrame | None = field(default=None, repr=False)

    @cached_property
    def policies(self) -> pd.DataFrame:
        """All the tables `by_portfolio` as one, with a row for each policy that was projected."""
        return stacked(self.by_portfolio)


def aggregate(
    close: LoadedClose, valued: Valuations, lapse_model: LapseModel | None = None
) -> CloseValuation:
    stages, rules = stages_of(close, valued), close.rules
    provisions, losses, position = stages.provisions, stages.losses, stages.position
    policies = {name: each.policies for name, each in provisions.valuations.items()}
    cash_flows = stacked({name: each.cash_flows for name, each in provisions.valuations.items()})
    remarks: list[ScenarioNotes | FundNotes | PortfolioNotes | Estimation] = [
        valued.scenarios,
        *valued.funds,
        *(each.notes for each in provisions.valuations.values()),
        *([lapse_model.estimation] if lapse_model else []),
    ]
    results = Results(
        company=close.settings.company,
        valuation_date=close.settings.valuation_date,
        currency=close.settings.currency,
        rules=rules.name,
        solvency_ratio=position.ratios["SCR"] if position else None,
        mcr_ratio=position.ratios["MCR"] if position else None,
        portfolios={
            **provisions.portfolios,
            **{name: empty_result(each) for name, each in close.empty_portfolios.items()},
        },
        funds=dict(provisions.funds),
        present_values=present_values(*policies.values()),
        technical_provisions=TechnicalProvisions(
            best_estimate=provisions.best_estimate,
            discretionary=provisions.discretionary,
            risk_margin=position.workings.risk_margin.total if position else None,
        ),
        scr=position.scr if position else _underwriting_alone(losses),
        health=health_result(provisions, losses, rules),
        mcr=position.mcr if position else Mcr(),
        own_funds=position.own_funds if position else OwnFunds(),
        solvency=position.workings if position else None,
        controls=[
            *_asset_totals(close),
            *(c for each in close.empty_portfolios.values() for c in empty_controls(each)),
            *(control for each in remarks for control in each.controls),
            _adds_up(provisions, cash_flows),
            *(position.controls if position else ()),
        ],
        findings=[
            *(position.findings if position else ()),
            *input_findings(close),
            *health_findings(provisions.portfolios),
            *reinsurance_findings(provisions.portfolios),
            *(finding for each in remarks for finding in each.findings),
        ],
        adjustments=[ManualAdjustment(**dict(each)) for each in close.settings.adjustment],
        commentary=close.commentary,
        lapse_model=lapse_model,
        curve=curve_result(close.market.risk_free),
        scenarios=valued.scenarios.result,
        life_rules={risk.value: _applied(rules, risk) for risk in LifeRisk},
        life_correlation=Correlation(
            article=rules.article("life", "correlation"), rows=rules.value("life", "correlation")
        ),
        assumptions=list(assumptions(close.settings)),
    )
    points = {name: each for name, each in close.portfolios.items() if each.selection}
    return CloseValuation(
        with_templates(results) if position else results, policies, cash_flows, points
    )


def _underwriting_alone(losses: Losses) -> Scr:
    gross, net = (each.health.total if each.health else None for each in (losses.gross, losses.net))
    return Scr(life=losses.life, health=gross, net=NetScr(life=losses.net_life, health=net))


def _applied(rules: Rules, risk: LifeRisk) -> AppliedRule:
    value = rules.value("life", risk.value)
    figures = value if isinstance(value, dict) else {"shock": value}
    return AppliedRule(article=rules.article("life", risk.value), figures=figures)


def stacked(tables: Mapping[str, pd.DataFrame]) -> pd.DataFrame:
    whole = pd.concat(tables.values(), ignore_index=True)
    names = pd.array(list(tables), dtype="str").repeat([len(each) for each in tables.values()])
    whole.insert(0, "portfolio", pd.Series(names))
    return whole


def _adds_up(provisions: Provisions, cash_flows: pd.DataFrame) -> Control:
    supplied = sum(each.supplied for each in provisions.portfolios.values())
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


def curve_result(risk_free: RiskFree) -> CurveResult:
    curve = risk_free.curve
    years = curve.whole_years()
    return CurveResult.model_validate(
        {
            **{each.name: getattr(risk_free, each.name) for each in fields(risk_free)},
            "rates": curve.spot(years).tolist(),
            "basic_rates": risk_free.basic.spot(years).tolist(),
            "forward_rates": curve.forwards(len(years)).tolist(),
            "discount_factors": curve.discount(years).tolist(),
        }
    )


def _asset_totals(close: LoadedClose) -> list[Control]:
    if not (close.assets and close.settings.assets):
        return []
    filed = close.assets.take(close.assets.from_file)
    read = {"rows": len(set(filed["origin"])), "market_value": float(filed.market_value.sum())}
    expected = close.settings.assets.control_totals or {}
    return about("assets", (agrees(name, read[name], total) for name, total in expected.items()))
