"""One asset's terms, payments and losses, from the code that stressed it."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ..assets import credit
from ..assets.columns import asset_columns
from ..assets.positions import ASSET_ID, Positions
from ..assets.pricing import priced
from ..close.investments import asset_table
from ..core.controls import ROUNDING, Control
from ..core.faults import Fault, InputError
from ..core.schema import Kind
from ..valuation.close import Close


@dataclass(frozen=True, eq=False)
class AssetExplanation:
    """An investment fund has `holdings`, and its figures are their sums.

    `payments` has `years`, `amount`, and the `risk_free_value` of that amount. `losses` are by
    the name of the stress. There is no `control` for a run that stored no assets.
    """

    asset_id: str
    record: Mapping[str, str | float]
    figures: Mapping[str, float]
    holdings: pd.DataFrame
    payments: pd.DataFrame
    losses: Mapping[str, float]
    control: Control | None


def explain_asset(close: Close, asset_id: str, stored: pd.DataFrame | None) -> AssetExplanation:
    """Return the explanation of a position or an investment fund. `stored` is assets.parquet."""
    held = _find(close, asset_id)
    table, pricing = asset_table(close, held), priced(held, close.market)
    is_fund = held[ASSET_ID][0] != asset_id
    amounts = ["market_value", *table.filter(like="loss_").columns]
    figures = {name: float(table[name].sum()) for name in ("market_value", "rate_sensitivity")}
    if not is_fund:
        figures |= {"duration": table["duration"][0]} if held.dated[0] else {}
        figures |= {g.instrument.implied: float(g.implied[0]) for g in pricing.groups}

    paid = [pd.DataFrame({"years": [], "amount": [], "risk_free_value": []})]
    for group in pricing.groups:
        flows = group.instrument.cash_flows(group.held, group.today, group.implied)
        curve = group.today.home if group.instrument.foreign_leg else group.today.curve
        values = flows.amounts * curve.extended(flows.years.max()).discount(flows.years)
        years = np.ceil(flows.years - 1e-9) if is_fund else flows.years
        paid.append(
            pd.DataFrame({"years": years, "amount": flows.amounts, "risk_free_value": values})
        )
    return AssetExplanation(
        asset_id,
        {} if is_fund else _record(close, held),
        figures,
        table[[ASSET_ID, "class", "issuer", "market_value"]].iloc[: len(held) if is_fund else 0],
        pd.concat(paid).groupby("years", as_index=False).sum(),
        {name.removeprefix("loss_"): float(table[name].sum()) for name in amounts[1:]},
        None if stored is None else _agrees(table.set_index(ASSET_ID)[amounts], stored),
    )


def _find(close: Close, asset_id: str) -> Positions:
    if not close.assets:
        raise InputError(
            Fault(asset_id, "the run has no assets; for a policy, name its portfolio too")
        )
    ids = close.assets[ASSET_ID]
    rows = ids == asset_id
    if not rows.any():
        inside = np.char.startswith(ids.astype(str), f"{asset_id}/")
        rows = inside & close.assets["in_investment_fund"]
    if not rows.any():
        cause = (
            f"no asset has this id; they look like '{ids[0]}'. For a policy, name its portfolio too"
        )
        raise InputError(Fault(asset_id, cause))
    return close.assets.take(rows)


def _record(close: Close, held: Positions) -> dict[str, str | float]:
    """Return the cells of the one position that are not empty, as they were understood."""
    record: dict[str, str | float] = {}
    for column in asset_columns(list(close.settings.fund or {})):
        name = "call_years" if column.name == "call_date" else column.name
        if name not in held.columns or (name == "coupons_per_year" and not held.follow_rates[0]):
            continue
        cell, choices = (
            held[name][0],
            credit.QUALITIES if name == "credit_quality" else column.choices,
        )
        if choices and name != "coupons_per_year":
            is_default = column.default == choices[0] and cell == 0
            cell = "" if is_default else (*choices, "")[cell]
        if cell != "" and not (column.kind is not Kind.CHOICE and cell != cell):
            record[name] = cell if isinstance(cell, str) else float(cell)
    return record


def _agrees(again: pd.DataFrame, stored: pd.DataFrame) -> Control:
    before = stored.set_index(ASSET_ID).reindex(again.index, columns=again.columns).fillna(0)
    return Control.at_most(
        "the value and the losses are those that the run stored",
        (again - before).abs().to_numpy().max() / max(again.abs().to_numpy().max(), 1),
        ROUNDING,
        "Largest gap between these figures and those of assets.parquet, over the largest of them.",
    )
