"""What is kept of one portfolio's valuation: its tables, controls and findings."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from ..compression import account
from ..compression.account import Approximation
from ..compression.frame import Frame
from ..core.arrays import Floats
from ..core.controls import Control, Finding, Record, about
from ..core.faults import Fault, InputError
from ..products.protocol import CashFlow, LineOfBusiness, Outcome
from ..rules.rules import Rules
from . import describe, reconcile
from .future_premiums import profit_in_fees
from .life_stresses import StressedValuation, value_with_life_stresses
from .monte_carlo import convergence
from .policy_table import error_terms, policy_table, stored_table
from .portfolio import Portfolio
from .records import (
    Assumption,
    ColumnTotal,
    Convergence,
    LabelledAmount,
    MortalitySample,
    SurrenderStrain,
    WorstCase,
)
from .stress import Stress
from .valuer import Valuer
from .worst_case import worst_case_of

PartKey = tuple[str, LineOfBusiness]
"""A portfolio's name, and one of its lines of business."""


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
    approximation: Approximation | None = None
    profit_in_fees: float | None = None


@dataclass(frozen=True, eq=False)
class Ceded:
    """What one treaty takes: of each policy's value, capital at risk and losses, and of the flows.

    `share` is its share of the claims.
    """

    policies: pd.DataFrame
    cash_flows: pd.DataFrame
    share: float


@dataclass(frozen=True, eq=False)
class PortfolioValuation:
    """Before overhead, which belongs to the company.

    `policies` has a row per policy, `cash_flows` one per segment, line and period, and `drivers`
    one per month. For a sample or clusters, `errors` has the terms of the error in each sum.
    Contracts that are split by benefit have `parts`, whose losses are the ones that count.
    `ceded` has each treaty, unless all of them are quota shares on original terms.
    """

    notes: PortfolioNotes
    policies: pd.DataFrame
    cash_flows: pd.DataFrame
    drivers: pd.DataFrame
    errors: pd.DataFrame | None = None
    parts: Mapping[LineOfBusiness, "PortfolioValuation"] = field(default_factory=dict)
    ceded: Sequence[Ceded] = ()


def describe_portfolio(
    portfolio: Portfolio,
    valuer: Valuer,
    stressed: StressedValuation,
    stresses: Sequence[Stress],
    rules: Rules,
) -> PortfolioValuation:
    """Return the portfolio's tables, controls and findings, from its stressed valuation."""
    name, product, policies, economy = (
        portfolio.name,
        valuer.product,
        valuer.policies,
        valuer.economy,
    )
    values, outcome = stressed.base.values, stressed.base.outcome
    refuse_undefined(portfolio, values.best_estimates)
    converging = time_value = None
    if outcome.by_scenario is not None and economy.simulated:
        converging = convergence(outcome.by_scenario, economy.simulated.batch)
    if portfolio.requirements and portfolio.requirements.guarantees:
        time_value = 0.0
        if economy.simulated:
            certain = replace(valuer, economy=economy.certain()).best_estimates()
            time_value = (values.best_estimates[0] - certain).sum()

    table, real, examined = policy_table(valuer, stressed, rules), None, (policies, stressed.base)
    if portfolio.check:
        checking = replace(valuer, policies=portfolio.check)
        checked = value_with_life_stresses(checking, stresses)
        real = policy_table(checking, checked, rules)
        if portfolio.selection and portfolio.selection.averaged:
            examined = portfolio.check, checked.base  # an average is no record that could be wrong
    rows, found = examined
    controls = [
        *reconcile.reconciliations(portfolio, stressed.base),
        *product.controls(rows, found.values, found.outcome),
        *product.cross_checks(policies, economy),
    ]
    reports_fees = rules.value("own_funds", "expected_profit")["fund_fees"]
    notes = PortfolioNotes(
        profit_in_fees=profit_in_fees(valuer, values) if reports_fees else None,
        standard_error=converging.standard_errors[-1] if converging else 0.0,
        time_value=time_value,
        convergence=converging,
        multi_state=worst_case_of(portfolio, stressed, economy.curve, rules),
        surrender_strain=_strain(stressed.surrender_strain),
        figures={
            figure.name: LabelledAmount(label=figure.label, amount=amounts.sum())
            for figure, amounts in values.figures.items()
        },
        totals=reconcile.column_totals(portfolio, stressed.base),
        assumptions=[*describe.assumptions(product.settings), *_column_defaults(portfolio)],
        mortality=list(
            describe.mortality_samples(product.mortality_bases(), product.valuation_date.year)
        ),
        controls=about(name, controls),
        findings=about(name, [*product.findings(rows, found.values), *_unapplied(stressed)]),
    )
    valuation = PortfolioValuation(
        notes,
        stored_table(portfolio, table),
        cash_flow_table(outcome.cash_flows, outcome.months_per_period),
        pd.DataFrame(drivers_of(outcome).T, columns=["lives", "death_cover"]),
    )
    if portfolio.selection is None:
        return valuation
    errors = error_terms(portfolio.selection, table, real)
    return _approximated(portfolio, replace(valuation, errors=errors), values.best_estimates[0])


def _unapplied(stressed: StressedValuation) -> Iterator[Finding]:
    if risks := ", ".join(risk.value for risk in stressed.unapplied):
        yield Finding(
            subject="supplied gains are not counted",
            text=f"The values for {risks} lie below the base. These stresses apply only to "
            "policies on which they cause a loss, so they count as 0. If some policies lose, "
            "supply the values with only those stressed.",
        )


def drivers_of(outcome: Outcome) -> Floats:
    """[lives | death cover, month]."""
    return np.repeat([outcome.lives, outcome.death_cover], outcome.months_per_period, axis=1)


def _approximated(
    portfolio: Portfolio, valuation: PortfolioValuation, values: Floats
) -> PortfolioValuation:
    selection, notes, drivers = portfolio.selection, valuation.notes, valuation.drivers
    assert selection is not None
    assert valuation.errors is not None
    frame, terms = Frame(portfolio.product, portfolio.population), valuation.errors["best_estimate"]
    found = account.account_of(frame, selection, values, terms.to_numpy())
    findings = [*selection.findings, *account.findings(frame, found)]
    more = {
        "approximation": found,
        "standard_error": float(np.hypot(notes.standard_error, found.whole.error)),
        "controls": notes.controls + about(portfolio.name, account.controls(frame, found)),
        "findings": notes.findings + about(portfolio.name, findings),
    }
    if selection.driver_gaps is not None:
        gaps = pd.DataFrame(selection.driver_gaps.T, columns=drivers.columns)
        drivers = drivers.add(gaps, fill_value=0).clip(lower=0)
    return replace(valuation, notes=notes.model_copy(update=more), drivers=drivers)


def refuse_undefined(portfolio: Portfolio, best_estimates: Floats) -> None:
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
