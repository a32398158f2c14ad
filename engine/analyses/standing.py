"""The figures that the analysis of change follows. Unless `whole`, they end with the life risk."""

from collections.abc import Callable
from functools import partial

from ..close.plan import calculate
from ..close.runner import Runner
from ..results.results import Position, Results, Standing
from ..solvency.own_funds import OwnFunds
from ..solvency.records import Scr, Solvency
from ..solvency.stages import Stages
from ..valuation.close import Close

Revalue = Callable[[str, Close], Standing]


def revaluer(run: Runner, whole: bool) -> Revalue:
    """Return the function that values a step's close under its name, and no close twice."""
    known: dict[str, Standing] = {}

    def revalue(name: str, close: Close) -> Standing:
        if close.digest not in known:
            stages = run.section(f"Analysis of change: {name.lower()}", partial(calculate, close))
            known[close.digest] = _computed(stages, whole)
        return known[close.digest]

    return revalue


def stored(results: Results, whole: bool) -> Standing:
    best_estimate = results.technical_provisions.best_estimate
    if not (whole and results.solvency):
        return _without_capital(best_estimate, results.scr.life.total or 0.0)
    figures = results.scr, results.own_funds, results.solvency_ratio, results.solvency
    return _with_capital(best_estimate, *figures)


def _computed(stages: Stages, whole: bool) -> Standing:
    best_estimate, found = stages.provisions.best_estimate, stages.position
    if not (whole and found):
        return _without_capital(best_estimate, stages.losses.life.total)
    figures = found.scr, found.own_funds, found.ratios["SCR"], found.workings
    return _with_capital(best_estimate, *figures)


def _without_capital(best_estimate: float, life: float) -> Standing:
    return Standing(best_estimate=best_estimate, scr=life, own_funds=None, solvency_ratio=None)


def _with_capital(
    best_estimate: float, scr: Scr, funds: OwnFunds, ratio: float | None, workings: Solvency
) -> Standing:
    sheet, eligible = workings.balance_sheet, funds.eligible_for_scr or 0.0
    owed, tax_asset = sheet.liabilities, sheet.assets["deferred_tax"]
    assets = sheet.total_assets - tax_asset - owed.get("derivatives", 0) - owed.get("overdrafts", 0)
    margin, tax = owed["risk_margin"], owed["deferred_tax"] - tax_asset
    return Standing(
        best_estimate=best_estimate,
        scr=scr.total or 0.0,
        own_funds=eligible,
        solvency_ratio=ratio,
        assets=assets,
        risk_margin=margin,
        deferred_tax=tax,
        other=eligible - (assets - best_estimate - margin - tax),
    )


def headline(standing: Standing) -> Position:
    return Position(**standing.model_dump(include=set(Position.model_fields)))
