"""Values one portfolio: the base, the life stresses and its controls."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from lidstone.engine.arrays import Floats
from lidstone.engine.assumptions.stress import Option
from lidstone.engine.closing import describe, reconcile
from lidstone.engine.closing.monte_carlo import convergence
from lidstone.engine.closing.worst_case import worst_case_of
from lidstone.engine.controls import Control, Finding, Record, about
from lidstone.engine.faults import Fault, InputError
from lidstone.engine.inputs.close import Close
from lidstone.engine.inputs.portfolio import Portfolio
from lidstone.engine.products.protocol import CashFlow, Component, Economy
from lidstone.engine.results import (
    Assumption,
    ColumnTotal,
    Convergence,
    LabelledAmount,
    MortalitySample,
    SurrenderStrain,
    WorstCase,
)
from lidstone.engine.valuation.future_premiums import profit_in_premiums
from lidstone.engine.valuation.life_stresses import StressedValuation, value_with_life_stresses
from lidstone.engine.valuation.stages import Valuer


class PortfolioNotes(Record):
    """What a valuation yields beside its tables."""

    standard_error: float
    time_value: float | None
    convergence: Convergence | None
    multi_state: WorstCase | None
    surrender_strain: SurrenderStrain
    figures: dict[str, LabelledAmount]
    totals: list[ColumnTotal]
    assumptions: list[Assumption]
    mortality: list[MortalitySample]
    controls: list[Control]
    findings: list[Finding]


@dataclass(frozen=True, eq=False)
class PortfolioValuation:
    """Before overhead, which belongs to the company.

    `policies` has a row per policy, `cash_flows` one per segment, line and period, and `drivers`
    one per month.
    """

    notes: PortfolioNotes
    policies: pd.DataFrame
    cash_flows: pd.DataFrame
    drivers: pd.DataFrame


def value_portfolio(
    close: Close, name: str, economy: Economy, threads: int | None = None
) -> PortfolioValuation:
    portfolio = close.portfolios[name]
    valuer = Valuer(portfolio.product, portfolio.policies, economy, threads)
    stressed = value_with_life_stresses(valuer, close.rules)
    return describe_portfolio(close, name, economy, stressed, threads)


def describe_portfolio(
    close: Close, name: str, economy: Economy, stressed: StressedValuation, threads: int | None
) -> PortfolioValuation:
    portfolio = close.portfolios[name]
    product, policies = portfolio.product, portfolio.policies
    values, outcome = stressed.base.values, stressed.base.outcome
    _refuse_undefined(portfolio, values.best_estimates)
    converging = time_value = None
    if outcome.by_scenario is not None and economy.simulated:
        converging = convergence(outcome.by_scenario, economy.simulated.batch)
    if portfolio.demand and portfolio.demand.guarantees:
        time_value = 0.0
        if economy.simulated:
            certain = Valuer(product, policies, economy.certain(), threads).best_estimates()
            time_value = (values.best_estimates[0] - certain).sum()

    controls = [
        *reconcile.reconciliations(portfolio, stressed.base),
        *product.controls(policies, stressed.base.values, outcome),
        *product.cross_checks(policies, economy),
    ]
    notes = PortfolioNotes(
        standard_error=converging.standard_errors[-1] if converging else 0.0,
        time_value=time_value,
        convergence=converging,
        multi_state=worst_case_of(portfolio, stressed, economy.curve, close.rules),
        surrender_strain=_strain(stressed.surrender_strain),
        figures={
            figure.name: LabelledAmount(label=figure.label, amount=amounts.sum())
            for figure, amounts in values.figures.items()
        },
        totals=reconcile.column_totals(portfolio, stressed.base),
        assumptions=[*describe.assumptions(product.settings), *_column_defaults(portfolio)],
        mortality=list(
            describe.mortality_samples(
                product.mortality_bases(), close.settings.valuation_date.year
            )
        ),
        controls=about(name, controls),
        findings=about(name, product.findings(policies, values)),
    )
    drivers = {"lives": outcome.lives, "death_cover": outcome.death_cover}
    return PortfolioValuation(
        notes,
        _policy_table(
            portfolio,
            stressed,
            profit_in_premiums(Valuer(product, policies, economy, threads), values),
        ),
        cash_flow_table(outcome.cash_flows, outcome.months_per_period),
        pd.DataFrame({k: np.repeat(v, outcome.months_per_period) for k, v in drivers.items()}),
    )


def _refuse_undefined(portfolio: Portfolio, best_estimates: Floats) -> None:
    """Another package's product may meet what it has no check for, such as an age off its table."""
    policies, file = portfolio.policies, portfolio.product.settings.policies
    cause = "its best estimate is not a finite number, in the base or in a stress"
    if broken := np.flatnonzero(~np.isfinite(best_estimates).all(axis=0)).tolist():
        raise InputError(
            *(Fault(file, cause, int(policies.rows[i]), policies.ids[i].as_py()) for i in broken)
        )


def _column_defaults(portfolio: Portfolio) -> Iterator[Assumption]:
    for column in portfolio.receipt.defaulted:
        assert column.default is not None
        yield Assumption(
            key=f"column {column.name}",
            value=column.default,
            unit=column.unit,
            meaning=f"{column.meaning}; the file has no such column",
            is_default=True,
        )


def _strain(strain: Floats) -> SurrenderStrain:
    losses, gains = strain[strain > 0], strain[strain < 0]
    return SurrenderStrain(
        rows_with_loss=len(losses),
        loss=losses.sum(),
        rows_with_gain=len(gains),
        gain=gains.sum(),
        other_rows=len(strain) - len(losses) - len(gains),
    )


def _policy_table(
    portfolio: Portfolio, stressed: StressedValuation, profits: Floats
) -> pd.DataFrame:
    values, policies = stressed.base.values, portfolio.policies
    projected, nothing = values.best_estimates[0], np.zeros(len(policies))
    given = portfolio.product.supplied_discretionary(policies)
    supplied = nothing if given is None else given
    columns: dict[str, Any] = {
        "policy_id": pd.array(policies.ids, dtype="str"),
        "row": policies.rows,
        "lives": portfolio.product.lives(policies),
        "best_estimate": projected + supplied,
    }
    for component in Component:
        parts = [pv for line, pv in values.present_values.items() if line.component is component]
        start = supplied if component is Component.CLAIMS else nothing
        columns[component.value] = sum(parts, start)
    columns |= {
        f"{line.component.value}_{line.name}": present_values
        for line, present_values in values.present_values.items()
        if line.name != line.component.value
    }
    columns["discretionary"] = supplied if values.discretionary is None else values.discretionary[0]
    columns["supplied"] = supplied
    columns["capital_at_risk"] = np.maximum(values.death_benefit - projected, 0)
    columns["profit_in_premiums"] = profits
    columns["surrender_value"] = values.dearest_exit(Option.SURRENDER, Option.TRANSFER)
    columns["surrender_strain"] = stressed.surrender_strain
    columns |= {f"loss_{risk.value}": loss for risk, loss in stressed.losses.items()}
    columns |= {figure.name: amounts for figure, amounts in values.figures.items()}
    table = pd.DataFrame(columns, copy=False)
    return table if portfolio.by_id is None else table.take(portfolio.by_id).reset_index(drop=True)


def cash_flow_table(flows: Sequence[CashFlow], months_per_period: int) -> pd.DataFrame:
    """Signed as a liability. `month` is where the period starts, counted from 0."""
    return pd.concat(
        [
            pd.DataFrame(
                {
                    "segment": flow.segment,
                    "line": flow.line.name,
                    "component": flow.line.component.value,
                    "month": np.arange(len(flow.amounts)) * months_per_period,
                    "amount": flow.line.component.sign * flow.amounts + 0.0,
                    "present_value": flow.line.component.sign * flow.present_values + 0.0,
                }
            )
            for flow in flows
        ],
        ignore_index=True,
    )
