"""The company's assets and liabilities before and after each stress."""

from collections.abc import Iterator
from typing import NamedTuple

import pandas as pd

from ..basis.life_risks import LifeRisk
from ..results.results import StressOutcome
from ..valuation.market_stresses import MarketStress
from .company import Company


class _Move(NamedTuple):
    """One item's values in the base, and their changes. `name` is that of what was revalued."""

    name: str = ""
    assets: float = 0.0
    asset_change: float = 0.0
    liabilities: float = 0.0
    gross_change: float = 0.0
    net_change: float = 0.0


def stress_outcomes(company: Company) -> dict[str, StressOutcome]:
    outcomes = {s.name: _outcome(list(_market_moves(company, s))) for s in company.stresses}
    return outcomes | {r.value: _outcome(list(_life_moves(company, r.value))) for r in LifeRisk}


def _outcome(moves: list[_Move]) -> StressOutcome:
    assets, change, liabilities, gross, net = (sum(m[i] for m in moves) for i in range(1, 6))  # type: ignore[misc]
    return StressOutcome(
        assets=assets,
        liabilities=liabilities,
        stressed_assets=assets + change,
        gross_liabilities=liabilities + gross,
        net_liabilities=liabilities + net,
        gross_loss=gross - change,
        net_loss=net - change,
        revalued=[move.name for move in moves if move.name],
    )


def _life_moves(company: Company, risk: str) -> Iterator[_Move]:
    for name, portfolio in company.results.portfolios.items():
        gross, net = portfolio.life_losses[risk], company.net_life[name][risk]
        if gross or net:
            yield _Move(name, 0, 0, portfolio.exposed[risk], gross, net)


def _market_moves(company: Company, stress: MarketStress) -> Iterator[_Move]:
    results = company.results
    for held in (company.assets, *company.linked.values()):
        changes = stress.changes(held)
        yield _Move("", held.market_value[changes != 0].sum(), changes.sum())
    for (kind, name), (guaranteed, discretionary) in company.revalued.get(stress.name, {}).items():
        if kind == "fund":
            fund = results.funds[name]
            before = fund.discretionary - fund.surplus_in_own_funds
            after = discretionary - company.close.funds[name].surplus_in_own_funds(discretionary)
            # The concentration charge is a formula; the rerun only shows what bonuses absorb.
            gross = 0.0 if stress.risk == "concentration" else guaranteed - fund.guaranteed
            yield _Move(
                f"fund {name}", 0, 0, fund.guaranteed + before, gross, gross + after - before
            )
        else:
            portfolio = results.portfolios[name]
            base = portfolio.best_estimate - portfolio.overhead - portfolio.adjustment
            rise = guaranteed + portfolio.supplied - base
            if cession := portfolio.reinsurance:
                base -= cession.adjusted
                rise *= 1 - cession.recognised * cession.share
            yield _Move(name, 0, 0, base, rise, rise)
    if stress.curve and company.close.settings.overhead:
        flows = pd.concat(
            table[table["line"] == "overhead"] for table in company.cash_flows.values()
        )
        base = flows["present_value"].sum()
        rise = (flows["amount"] * stress.curve.discount(flows["month"] / 12)).sum() - base
        yield _Move("overhead", 0, 0, base, rise, rise)
