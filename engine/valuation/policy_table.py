"""A valuation's figures by policy, as in policies.parquet."""

from typing import Any

import numpy as np
import pandas as pd

from ..basis.health_risks import HealthRisk
from ..basis.life_risks import LifeRisk
from ..basis.shift import Option
from ..compression.selection import Selection
from ..core.arrays import Floats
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
    # A product may state a surrender value of its own below, without the costs of leaving.
    columns["exit_value"] = columns["surrender_value"] = values.most_onerous_discontinuance(
        Option.SURRENDER, Option.TRANSFER
    )
    columns["with_options"] = valuer.product.with_options_or_guarantees(policies, values)
    columns["surrender_strain"] = stressed.surrender_strain
    columns |= {f"loss_{risk.value}": loss for risk, loss in stressed.losses.items()}
    columns |= {f"options_{risk.value}": bits for risk, bits in stressed.shocked_options.items()}
    columns |= {figure.name: amounts for figure, amounts in values.figures.items()}
    if valuer.product.line_of_business is LineOfBusiness.HEALTH:
        columns |= catastrophe_columns(valuer, values, rules)
    if not all(each.is_uniform for each in valuer.product.settings.treaties):
        columns |= ceded_shares(valuer, values.death_benefit, columns["surrender_value"])
    return pd.DataFrame(columns, copy=False)


def ceded_share_column(number: int) -> str:
    """Return the column with the share of each policy that a treaty takes, counting from 0."""
    return f"ceded_share_{number + 1}"


def ceded_shares(valuer: Valuer, on_claim: Floats, surrender_values: Floats) -> dict[str, Floats]:
    """Return the share of each policy that each treaty takes, by the name of its column.

    The sum at risk is what a claim would cost today, less the surrender value.
    On risk premiums only that part of a claim is ceded, and its share of the claim is held.
    """
    policies, shares, left = valuer.policies, {}, np.ones(len(on_claim))
    at_risk = np.maximum(on_claim - np.fmax(surrender_values, 0), 0)
    of_claim = np.divide(at_risk, on_claim, out=np.ones(len(left)), where=on_claim > 0)
    per_life = at_risk / np.where(policies["count"] > 0, policies["count"], 1)
    for number, treaty in enumerate(valuer.product.settings.treaties):
        taken = (treaty.share or 1.0) * left
        if treaty.retention is not None:
            kept = left * (policies[treaty.sum_at_risk] if treaty.sum_at_risk else per_life)
            surplus = np.clip(kept - treaty.retention, 0, treaty.capacity)
            taken *= surplus / np.where(kept > 0, kept, 1)
        shares[ceded_share_column(number)] = taken * of_claim if treaty.risk_premium else taken
        left = left - taken
    return shares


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
