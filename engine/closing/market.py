"""Revalues, in each market stress, the portfolios and funds that it can move."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Literal

from lidstone.engine.assets.positions import Positions
from lidstone.engine.capital.market_stresses import MarketStress, market_stresses
from lidstone.engine.closing.fund import base_obligations
from lidstone.engine.controls import Record
from lidstone.engine.fund.run import run_fund
from lidstone.engine.inputs.close import Close
from lidstone.engine.products.external import External
from lidstone.engine.products.protocol import Economy
from lidstone.engine.scenarios.paths import ScenarioSet
from lidstone.engine.valuation.stages import Valuer


@dataclass(frozen=True, eq=False)
class Job:
    """One portfolio, or one fund with all of its portfolios, in one stress."""

    stress: MarketStress
    kind: Literal["portfolio", "fund"]
    name: str
    needs_scenarios: bool


class Revaluation(Record):
    """Before overhead, reinsurance and supplied FDB. Only a fund has `discretionary`."""

    stress: str
    kind: str
    name: str
    guaranteed: float
    discretionary: float = 0.0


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
            if isinstance(product := portfolio.product, External):
                moved = stress.name in product.stresses or bool(stress.curve and product.flows)
            else:
                moved = bool(
                    stress.curve or (name in linked and stress.changes(linked[name]).any())
                )
            if moved:
                yield Job(stress, "portfolio", name, bool(portfolio.demand))
        for name, fund in close.funds.items():
            if stress.curve or stress.changes(fund.positions).any():
                yield Job(stress, "fund", name, needs_scenarios=True)


def revalue(
    close: Close, job: Job, scenarios: ScenarioSet | None, threads: int | None = None
) -> Revaluation:
    """`scenarios` are those of the stress's curve, on the draws of the base."""
    economy = Economy(job.stress.curve or close.risk_free.curve, scenarios, job.stress.shock)
    if job.kind == "fund":
        fund = close.funds[job.name]
        values = run_fund(fund, base_obligations(fund, threads), economy, threads).values
        amounts = {
            "guaranteed": values.guaranteed.mean(),
            "discretionary": values.discretionary.mean(),
        }
    else:
        product, rows = (portfolio := close.portfolios[job.name]).product, portfolio.policies
        given = (
            product.stressed(job.stress.name, rows, economy.curve)
            if isinstance(product, External)
            else None
        )
        by_row = (
            Valuer(product, rows, economy, threads).best_estimates() if given is None else given
        )
        amounts = {"guaranteed": by_row.sum()}
    return Revaluation(stress=job.stress.name, kind=job.kind, name=job.name, **amounts)
