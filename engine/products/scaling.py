"""A product on a best-estimate basis with all its lapses, expenses or mortality scaled."""

from collections.abc import Mapping
from dataclasses import replace
from datetime import date
from typing import Any, Literal

import numpy as np

from ..basis.assumptions import AssumptionTable
from ..core.schema import Settings
from .multi_state.contracts.contract import Contract
from .protocol import Product
from .sources import Sources, TableName

Assumption = Literal["lapses", "expenses", "mortality"]

_TAKE_UP = ("lapse", "surrender", "partial_surrender", "transfer", "paid_up")
_COSTS = ("maintenance", "acquisition", "per_claim", "on_fund", "on_account", "on_premium")
# The keys of a portfolio that hold each assumption. * stands for any name of a table.
_KEYS: Mapping[str, set[str]] = {
    "prices": {"expenses.maintenance", "expenses.per_claim"},  # the costs that inflation raises
    "lapses": {*_TAKE_UP, *(f"accounting.*.{key}" for key in _TAKE_UP)},
    "expenses": {
        *(f"expenses.{key}" for key in _COSTS),
        *("expenses.acquisition_on_premium", "expenses.maintenance_on_premium"),
        *("investment_expenses", "accounting.*.expense_loading"),
        *("accounting.*.claim_factor", "accounting.*.premium_factor"),
    },
    "mortality": {"mortality_factor"},
}
_LOADINGS = {"accounting.*.claim_factor", "accounting.*.premium_factor"}  # the cost is the gap to 1
_RISK_OF_TRANSITION = {"lapses": "lapse", "mortality": "mortality"}


def scaled(
    product: Product[Any],
    assumption: Assumption | Literal["prices"],
    factor: float,
    today: date | None = None,
) -> Product[Any]:
    """Return the product with the assumption times the factor. Tariffs and charges stay.

    `today` is its valuation date, if that changes too.
    """
    most = 1.0 if assumption == "lapses" else np.inf
    in_files: set[tuple[str, str]] = set()

    def scale(value: Any, key: str) -> Any:
        if isinstance(value, Settings):
            new = {name: scale(each, f"{key}.{name}".lstrip(".")) for name, each in value}
            changed = {name: each for name, each in new.items() if each != getattr(value, name)}
            return value.model_copy(update=changed)
        if isinstance(value, dict):
            return {name: scale(each, f"{key}.*") for name, each in value.items()}
        if key not in _KEYS[assumption] or value is None:
            return value
        if isinstance(value, list):
            return [scale(each, key) for each in value]
        if isinstance(value, str):
            in_files.add((value, key.rpartition(".")[2]))
            return value
        return 1 + (value - 1) * factor if key in _LOADINGS else min(value * factor, most)

    def scale_table(name: TableName, table: Any) -> Any:
        if isinstance(table, Contract):
            return _scaled_contract(table, _RISK_OF_TRANSITION.get(assumption), factor)
        if (
            isinstance(table, AssumptionTable)
            and (name.spec.file, name.spec.value.name) in in_files
        ):
            return replace(table, values=np.minimum(table.values * factor, most))
        return table

    settings = scale(product.settings, "")
    if assumption == "mortality" and any(each.risk_premium for each in settings.treaties):
        # A reinsurer's rates are stated against the expected claims, and must not move with them.
        treaties = [
            each.model_copy(
                update={"risk_premium": each.risk_premium and each.risk_premium / factor}
            )
            for each in settings.treaties
        ]
        settings = settings.model_copy(update={"reinsurance": treaties})
    tables = [(name, scale_table(name, table)) for name, table in product.tables]
    return type(product)(settings, Sources.among(tables, today or product.valuation_date))


def _scaled_contract(contract: Contract, risk: str | None, factor: float) -> Contract:
    transitions = []
    for each in contract.settings.transition:
        rate = each.rate.model_copy(update={"scale": each.rate.scale * factor})
        key = "probability" if contract.discrete else "intensity"
        transitions.append(each.model_copy(update={key: rate}) if each.risk == risk else each)
    return replace(
        contract, settings=contract.settings.model_copy(update={"transition": transitions})
    )
