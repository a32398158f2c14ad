"""A valuation's figures by policy, as in policies.parquet."""

from typing import Any

import numpy as np
import pandas as pd

from ..basis.health_risks import HealthRisk
from ..basis.life_risks import LifeRisk
from ..basis.shift import Option
from ..compression.selection import Selection
from ..products.capabilities import TakesSuppliedFdb
from ..products.protocol import Component, LineOfBusiness
from ..rules.rules import Rules
from .future_premiums import profit_in_premiums
from .health_catastrophe import catastrophe_columns
from .life_stresses import StressedValuation
from .portfolio import Portfolio
from .valuer import Valuer

# The columns whose sums the company's results are made of.
_SUMMED = [
    "best_estimate",
    *(f"loss_{risk.value}" for risk in (*LifeRisk, *HealthRisk)),
    *(component.value for component in Component),
    *("discretionary", "capital_at_risk", "profit_in_premiums", "surrender_value", "lives"),
]


def policy_table(valuer: Valuer, stressed: StressedValuation, rules: Rules) -> pd.DataFrame:
    """What was projected, in the order of the projection."""
    values, policies = stressed.base.values, valuer.policies
    projected, nothing = values.best_estimates[0], np.zeros(len(policies))
    columns: dict[str, Any] = {
        "policy_id": pd.array(policies.ids, dtype="str"),
        "row": policies.rows,
        "lives": valuer.product.lives(policies),
        "best_estimate": projected,
    }
    for component in Component:
        parts = [pv for line, pv in values.present_values.items() if line.component is component]
        columns[component.value] = sum(parts, nothing)
    columns |= {
        f"{line.component.value}_{line.name}": present_values
        for line, present_values in values.present_values.items()
        if line.name != line.component.value
    }
    columns["discretionary"] = nothing if values.discretionary is None else values.discretionary[0]
    columns["supplied"] = nothing
    columns["capital_at_risk"] = np.maximum(values.death_benefit - projected, 0)
    columns["profit_in_premiums"] = profit_in_premiums(valuer, values)
    columns["surrender_value"] = values.most_onerous_discontinuance(
        Option.SURRENDER, Option.TRANSFER
    )
    columns["with_options"] = valuer.product.with_options_or_guarantees(policies, values)
    columns["surrender_strain"] = stressed.surrender_strain
    columns |= {f"loss_{risk.value}": loss for risk, loss in stressed.losses.items()}
    columns |= {f"options_{risk.value}": bits for risk, bits in stressed.shocked_options.items()}
    columns |= {figure.name: amounts for figure, amounts in values.figures.items()}
    if valuer.product.line_of_business is LineOfBusiness.HEALTH:
        columns |= catastrophe_columns(valuer, values, rules)
    return pd.DataFrame(columns, copy=False)


def losses_in(table: pd.DataFrame) -> dict[str, float]:
    """Return the table's total loss under each risk of its module, by the key of the risk."""
    keys = (risk.value for risk in (*LifeRisk, *HealthRisk))
    return {key: float(table[f"loss_{key}"].sum()) for key in keys if f"loss_{key}" in table}


def stored_table(portfolio: Portfolio, table: pd.DataFrame) -> pd.DataFrame:
    """By id, with each row's weight and its share of what the user supplied."""
    table = table.assign(weight=portfolio.selection.weights if portfolio.selection else 1.0)
    product, rows = portfolio.product, portfolio.policies
    supplied = (
        product.supplied_discretionary(rows) if isinstance(product, TakesSuppliedFdb) else None
    )
    if supplied is not None:
        holders = ("best_estimate", "claims", "discretionary", "supplied")
        table = table.assign(**{column: table[column] + supplied for column in holders})
    return table if portfolio.by_id is None else table.take(portfolio.by_id).reset_index(drop=True)


def error_terms(
    selection: Selection, points: pd.DataFrame, real: pd.DataFrame | None
) -> pd.DataFrame:
    summed = [column for column in _SUMMED if column in points]
    at_check = None if real is None else real[summed].fillna(0).to_numpy().T
    terms = selection.terms(points[summed].fillna(0).to_numpy().T, at_check)
    return pd.DataFrame(terms.T, columns=summed)
