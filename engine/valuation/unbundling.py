"""Values the health and life benefits of one portfolio apart (Art. 55(7))."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from ..basis.life_risks import LifeRisk
from ..core.controls import ROUNDING, Control, about
from ..products.capabilities import Unbundles
from ..products.policies import Policies
from ..products.protocol import Economy, LineOfBusiness, Outcome, Product
from ..rules.rules import Rules
from .ceded import with_ceded
from .life_stresses import value_with_life_stresses
from .policy_table import ceded_share_column, error_terms, policy_table, stored_table
from .portfolio import Portfolio
from .portfolio_valuation import PortfolioValuation, cash_flow_table, drivers_of
from .stress import Stress, health_stresses
from .valuer import Valuer

_HEALTH, _LIFE = LineOfBusiness.HEALTH, LineOfBusiness.OTHER_LIFE
_DISABILITY, _REVISION = (f"loss_{r.value}" for r in (LifeRisk.DISABILITY, LifeRisk.REVISION))
_NOT_IN_A_PART: dict[str, Any] = {
    **dict.fromkeys(("multi_state", "approximation")),
    **{key: [] for key in ("totals", "assumptions", "mortality", "controls", "findings")},
    "figures": {},
}


def stresses_for(product: Product[Any], life: Sequence[Stress], rules: Rules) -> Sequence[Stress]:
    """Return the life stresses, or for health business those that take their place."""
    return health_stresses(rules) if product.line_of_business is _HEALTH else life


def with_parts(
    portfolio: Portfolio,
    whole: PortfolioValuation,
    economy: Economy,
    life: Sequence[Stress],
    rules: Rules,
) -> PortfolioValuation:
    """Return the valuation with a part for each line of business, if it has more than one.

    A treaty takes the same share of both parts of a policy.
    """

    def valued(rows: Policies) -> dict[LineOfBusiness, tuple[pd.DataFrame, Outcome, Valuer]]:
        product, found = portfolio.product, {}
        for part, own in product.unbundled(rows, economy) if isinstance(product, Unbundles) else ():
            valuer = Valuer(part, own, economy)
            stressed = value_with_life_stresses(valuer, stresses_for(part, life, rules))
            table = policy_table(valuer, stressed, rules)
            found[part.line_of_business] = table, stressed.base.outcome, valuer
        return found

    if not (found := valued(portfolio.policies)):
        return whole
    real, selection, parts = (
        valued(portfolio.check) if portfolio.check else {},
        portfolio.selection,
        {},
    )
    for line, (table, outcome, _) in found.items():
        flows = cash_flow_table(outcome.cash_flows, outcome.months_per_period)
        at_check = real[line][0] if real else None
        parts[line] = PortfolioValuation(
            whole.notes.model_copy(update=_NOT_IN_A_PART),
            stored_table(portfolio, table),
            flows.assign(segment=line.name.lower()),
            pd.DataFrame(drivers_of(outcome).T, columns=whole.drivers.columns),
            error_terms(selection, table, at_check) if selection else None,
        )
    health, other = _with_what_is_not_split(whole, parts[_HEALTH], parts[_LIFE])
    count = len(portfolio.product.settings.treaties)
    shares = {
        c: whole.policies[c] for c in map(ceded_share_column, range(count)) if c in whole.policies
    }
    health, other = (
        with_ceded(
            portfolio, replace(part, policies=part.policies.assign(**shares)), found[line][2], ()
        )
        for line, part in ((_HEALTH, health), (_LIFE, other))
    )
    controls = [*whole.notes.controls, *about(portfolio.name, [_adds_up(whole, health, other)])]
    notes = whole.notes.model_copy(update={"controls": controls})
    return replace(whole, notes=notes, parts={_HEALTH: health, _LIFE: other})


def _with_what_is_not_split(
    whole: PortfolioValuation, health: PortfolioValuation, life: PortfolioValuation
) -> tuple[PortfolioValuation, PortfolioValuation]:
    """A contract's capital at risk is that of its dearest event, and goes to that event's part."""
    at_risk = whole.policies["capital_at_risk"]
    on_death = life.policies["capital_at_risk"] > health.policies["capital_at_risk"]
    # The whole contract's loss on disability is a health risk, whichever part it falls on.
    # So is that on revision, unless the life part has annuities of its own.
    kept = [_DISABILITY] if life.policies[_REVISION].any() else [_DISABILITY, _REVISION]
    errors = health.errors
    if errors is not None and whole.errors is not None:
        errors = errors.assign(**{column: whole.errors[column] for column in kept})
    table = health.policies.assign(
        capital_at_risk=at_risk * ~on_death, **{column: whole.policies[column] for column in kept}
    )
    # The drivers of clusters are corrected for the whole portfolio alone.
    drivers = whole.drivers.sub(life.drivers, fill_value=0)
    drivers["death_cover"] = 0.0
    return (
        replace(health, policies=table, drivers=drivers, errors=errors),
        replace(life, policies=life.policies.assign(capital_at_risk=at_risk * on_death)),
    )


def _adds_up(whole: PortfolioValuation, *parts: PortfolioValuation) -> Control:
    table = whole.policies
    gap = sum(part.policies["best_estimate"] for part in parts) - table["best_estimate"]
    gross = table["premiums"] + table["claims"] + table["expenses"]
    return Control.at_most(
        "its health and life parts add up",
        float(np.abs(gap).sum() / (gross.sum() or 1)),
        ROUNDING,
        "Sum of the gaps between each policy's best estimate and those of its two parts, which "
        "are projected apart, relative to gross flows.",
    )
