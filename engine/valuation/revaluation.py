"""Revalues, in each market stress, the portfolios and funds that it can move."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from typing import Literal

import numpy as np

from ..assets.positions import Positions
from ..core.arrays import Floats
from ..inputs.portfolio import Portfolio
from ..market.scenarios.paths import ScenarioSet
from ..products.protocol import Economy
from ..products.with_profit.fund.run import run_fund
from .close import Close
from .fund_unit import base_obligations, with_declarations
from .market_stresses import MarketStress, market_stresses
from .valuer import Valuer


@dataclass(frozen=True, eq=False)
class Job:
    """One portfolio, or one fund with all of its portfolios, in one stress."""

    stress: MarketStress
    kind: Literal["portfolio", "fund"]
    name: str
    needs_scenarios: bool


@dataclass(frozen=True, eq=False)
class Revaluation:
    """Before overhead, reinsurance and supplied FDB. Only a fund has `discretionary`.

    For each sampled or clustered portfolio in it, `errors` has the terms of the error, in its best
    estimate and in its discretionary part.
    """

    stress: str
    kind: str
    name: str
    guaranteed: float
    discretionary: float = 0.0
    errors: Mapping[str, Floats] = field(default_factory=dict)


def linked_assets(close: Close) -> dict[str, Positions]:
    held = {name: p.product.linked_assets(p.policies) for name, p in close.portfolios.items()}
    return {name: positions for name, positions in held.items() if positions}


def stresses_of(close: Close) -> list[MarketStress]:
    if (capital := close.settings.capital) is None:
        return []
    assert close.assets is not None
    linked, currency = linked_assets(close).values(), close.settings.currency
    return list(
        market_stresses(
            close.assets,
            linked,
            close.risk_free,
            currency,
            capital.symmetric_adjustment,
            close.rules,
        )
    )


def market_jobs(close: Close) -> Iterator[Job]:
    linked = linked_assets(close)
    for stress in stresses_of(close):
        for name in close.outside_funds:
            portfolio = close.portfolios[name]
            product = portfolio.product
            if (
                stress.name in product.supplied_stresses
                or (stress.curve and product.follows_curve)
                or (name in linked and stress.changes(linked[name]).any())
            ):
                yield Job(stress, "portfolio", name, bool(portfolio.requirements))
        for name, fund in close.funds.items():
            if stress.curve or stress.changes(fund.positions).any():
                yield Job(stress, "fund", name, needs_scenarios=True)


def revalue(
    close: Close, job: Job, scenarios: ScenarioSet | None, threads: int | None = None
) -> Revaluation:
    """`scenarios` are those of the stress's curve, on the draws of the base."""
    economy = Economy(job.stress.curve or close.risk_free.curve, scenarios, job.stress.shock)
    stress, name = job.stress.name, job.name
    if job.kind == "portfolio":
        portfolio = close.portfolios[name]
        valuer = Valuer(portfolio.product, portfolio.policies, economy, threads)
        by_row = _by_row(valuer, stress)
        errors = {name: _errors(portfolio, valuer, by_row, stress)} if portfolio.selection else {}
        return Revaluation(stress, job.kind, name, float(by_row[0].sum()), errors=errors)
    fund, errors = close.funds[name], {}
    values = run_fund(fund, base_obligations(fund, threads), economy, threads).values
    if selected := [p for member in fund.members if (p := close.portfolios[member]).selection]:
        declared = with_declarations(name, fund, economy)
        for portfolio in selected:
            valuer = Valuer(portfolio.product, portfolio.policies, declared, threads)
            errors[portfolio.name] = _errors(portfolio, valuer, _by_row(valuer, stress), stress)
    guaranteed, discretionary = values.guaranteed.mean(), values.discretionary.mean()
    return Revaluation(stress, job.kind, name, float(guaranteed), float(discretionary), errors)


def _by_row(valuer: Valuer, stress: str) -> Floats:
    """[best estimate | its discretionary part, row]."""
    product, rows = valuer.product, valuer.policies
    if valuer.economy.declarations:
        values = valuer.value().values
        assert values.discretionary is not None
        return np.vstack([values.best_estimates, values.discretionary])
    given = product.supplied_in(stress, rows, valuer.economy.curve)
    return np.stack([valuer.best_estimates() if given is None else given, np.zeros(len(rows))])


def _errors(portfolio: Portfolio, valuer: Valuer, by_row: Floats, stress: str) -> Floats:
    assert portfolio.selection is not None
    real = _by_row(replace(valuer, policies=portfolio.check), stress) if portfolio.check else None
    return portfolio.selection.terms(by_row, real)
