"""The Monte Carlo error of own funds, the SCR and the ratio, by a jackknife over the batches.

Each valuation has kept how its mean moves when a group of batches is left out. So the close is
aggregated again without each group in turn, and nothing is valued twice.
"""

from dataclasses import replace

import numpy as np

from ..core.arrays import Floats
from ..results.results import Position
from ..solvency.stages import stages_of
from ..valuation.close import Close
from ..valuation.portfolio_valuation import PortfolioValuation
from ..valuation.unit import Loss, LossTable, UnitValuation, Valuations


def has_monte_carlo_error(close: Close, valued: Valuations) -> bool:
    """Return whether there is a ratio, and something is simulated."""
    return close.has_capital and any(each.jackknife is not None for each in valued.units.values())


def monte_carlo_errors(close: Close, valued: Valuations) -> Position:
    """Return the standard errors of a close that has any."""
    moves = [unit.jackknife for unit in valued.units.values() if unit.jackknife is not None]
    small, groups = valued.summed(), moves[0].shape[1]
    figures = np.array([_figures(close, _without(small, group)) for group in range(groups)], float)
    errors = (np.sqrt(groups - 1) * figures.std(axis=0)).tolist()
    best_estimate, scr, own_funds, ratio = errors
    ratio = None if np.isnan(ratio) else ratio  # an SCR of 0 has none
    return Position(best_estimate=best_estimate, scr=scr, own_funds=own_funds, solvency_ratio=ratio)


def _figures(close: Close, valued: Valuations) -> list[float | None]:
    stages = stages_of(close, valued)
    position = stages.position
    assert position is not None
    own_funds, ratio = position.own_funds.eligible_for_scr, position.ratios["SCR"]
    return [stages.provisions.best_estimate, position.scr.total, own_funds, ratio]


def _without(valued: Valuations, group: int) -> Valuations:
    """Return summed valuations as they would be without this group of scenarios."""
    return replace(
        valued,
        units={label: _unit_without(unit, group) for label, unit in valued.units.items()},
        market_losses={
            label: _losses_without(losses, valued.units[label].jackknife, group)
            for label, losses in valued.market_losses.items()
        },
        reference=valued.reference and _without(valued.reference, group),
    )


def _losses_without(losses: LossTable, base: Floats | None, group: int) -> LossTable:
    def moved(loss: Loss) -> Loss:
        if base is None or loss.jackknife is None:
            return loss
        guaranteed, fdb = (loss.jackknife - base)[:, group].tolist()
        return Loss(loss.gross + guaranteed, loss.net + guaranteed + fdb, ceded=loss.ceded)

    return {name: moved(loss) for name, loss in losses.items()}


def _unit_without(unit: UnitValuation, group: int) -> UnitValuation:
    if unit.jackknife is None:
        return unit
    guaranteed, fdb = unit.jackknife[:, group].tolist()
    losses, fund = _losses_without(unit.losses, unit.jackknife, group), unit.fund
    by_column = {"best_estimate": guaranteed + fdb, "discretionary": fdb} | {
        f"loss_{name}": loss.gross - unit.losses[name].gross for name, loss in losses.items()
    }
    if fund:
        result = fund.result.model_copy(update={"discretionary": fund.result.discretionary + fdb})
        fund = fund.model_copy(update={"result": result})

    def moved(each: PortfolioValuation, share: float) -> PortfolioValuation:
        """Only the company's totals are read, so a unit's parts may share its moves evenly."""
        table = each.policies + [share * by_column.get(name, 0.0) for name in each.policies.columns]
        parts = {line: moved(part, share / len(each.parts)) for line, part in each.parts.items()}
        return replace(each, policies=table, parts=parts)

    portfolios = {n: moved(each, 1 / len(unit.portfolios)) for n, each in unit.portfolios.items()}
    return replace(unit, portfolios=portfolios, losses=losses, fund=fund)
