"""Carries the errors of samples and clusters through to every figure of the results.

A portfolio's errors are split into independent directions. The close is aggregated again with
each direction added in turn, and the squares of the changes add up to each figure's variance.
"""

import re
from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import replace

import numpy as np
import pandas as pd

from ..compression.calibration import weighted_sums
from ..core.arrays import Floats
from ..core.pointers import figures, pointer
from ..inputs.loaded_close import LoadedClose
from ..results.results import Results
from ..valuation.portfolio_valuation import PortfolioValuation
from ..valuation.unit import Loss, Valuations
from .stored_results import CloseValuation, aggregate

# Of each input's variance. It changes an error by a tenth of a percent.
_LEFT_OUT = 0.002
_ROUNDING = 0.01  # what is left of the error in a figure that the weights were calibrated to
_ESTIMATED = (
    *("time_value", "convergence", "present_values", "fund", "reinsurance"),
    *("capital_at_risk", "surrender_value", "profit_in_premiums", "life_losses"),
    *("surrender_strain", "figures", "cash_flows"),
    *("profit_in_fees", "with_options", "exposed"),
    *("health_losses", "health_exposure", "parts", "treaties"),
)

_UNMOVED = {
    "controls",
    "curve",
    "scenarios",
    "assumptions",
    "cash_flows",
    "multi_state",
    "bounds",
    "declared_rates",
    "forward_rates",
    "provisions_left",
    "control_variate",
}

_FUND_CAP = re.compile(r"/funds/[^/]+/cap/")

ErrorDirection = Mapping[str, float]


def with_errors(close: LoadedClose, valued: Valuations, whole: CloseValuation) -> CloseValuation:
    selected = {name: each for name, each in valued.portfolios.items() if each.errors is not None}
    if not selected:
        return whole
    small = valued.summed()
    base, variances = _figures(aggregate(close, small).results), defaultdict[str, float](float)
    for name, valuation in selected.items():
        for direction in _directions(_terms(name, valuation, valued)):
            for at, value in _figures(
                aggregate(close, _moved(small, name, direction)).results
            ).items():
                variances[at] += (value - base.get(at, value)) ** 2
    errors = dict(_resting_on_points(whole.results))
    errors |= {at: float(np.sqrt(each)) for at, each in variances.items() if each}
    return replace(whole, results=whole.results.model_copy(update={"errors": errors}))


def _resting_on_points(results: Results) -> Iterator[tuple[str, float | None]]:
    if all(each.policies_projected == each.policies for each in results.portfolios.values()):
        return
    yield pointer("technical_provisions", "best_estimate"), None
    yield pointer("investments", "liabilities"), None
    for key in ("change", "long_term_measures", "sensitivities", "reverse_stresses"):
        yield pointer(key), None
    yield from ((pointer("lapse_model", key), None) for key in ("scr", "readings"))
    for name, portfolio in results.portfolios.items():
        if portfolio.overhead:  # it runs off with the lives of all portfolios
            for keys in (["best_estimate"], ["overhead"], ["present_values", "expenses"]):
                yield pointer("portfolios", name, *keys), None
        if portfolio.approximation and portfolio.policies_projected < portfolio.policies:
            yield from ((pointer("portfolios", name, key), None) for key in _ESTIMATED)
            yield pointer("portfolios", name, "best_estimate"), portfolio.approximation.whole.error
            if portfolio.multi_state:
                for key in ("best_estimate", "worst_case", "standard_formula"):
                    yield pointer("portfolios", name, "multi_state", key), None
            if portfolio.fund:
                yield pointer("funds", portfolio.fund.name), None


def _figures(results: Results) -> dict[str, float]:
    # Only a fund's `cap` is unmoved. Those of the MCR and of operational risk follow the SCR.
    found = figures(results, skipping=_UNMOVED)
    return {at: value for at, value in found if not _FUND_CAP.match(at)}


def _terms(name: str, valuation: PortfolioValuation, valued: Valuations) -> dict[str, Floats]:
    """By column of the policies' table, and for the change in each market stress."""
    assert valuation.errors is not None
    terms = {str(column): values.to_numpy() for column, values in valuation.errors.items()}
    for line, part in valuation.parts.items():
        assert part.errors is not None
        terms |= {f"{line.name} {key}": values.to_numpy() for key, values in part.errors.items()}
    for stress, loss in (each for table in valued.market_losses.values() for each in table.items()):
        if name in loss.errors:
            total, discretionary = loss.errors[name]
            terms[f"{stress} total"] = total - terms["best_estimate"]
            terms[f"{stress} discretionary"] = discretionary - terms["discretionary"]
    return terms


def _directions(terms: Mapping[str, Floats]) -> Iterator[ErrorDirection]:
    """The columns of the covariance's Cholesky factor, without those that add nearly nothing."""
    left = np.array(list(terms.values()))
    variances = (left**2).sum(axis=1)
    left[variances < _ROUNDING**2] = 0
    for figure, variance in enumerate(variances):
        if (rest := (left[figure] ** 2).sum()) > _LEFT_OUT * variance:
            unit = left[figure] / np.sqrt(rest)
            direction = weighted_sums(left, unit)
            left -= np.outer(direction, unit)
            yield dict(zip(terms, direction.tolist(), strict=True))


def _moved(valued: Valuations, name: str, by: ErrorDirection) -> Valuations:
    """Return the valuations with one portfolio's figures moved in one direction."""
    label, unit = next(each for each in valued.units.items() if name in each[1].portfolios)
    table, fund = unit.portfolios[name].policies, unit.fund
    moved = replace(
        unit.portfolios[name], policies=table + pd.Series(by).reindex(table.columns, fill_value=0.0)
    )
    parts = {
        line: replace(
            part, policies=part.policies + [by.get(f"{line.name} {c}", 0.0) for c in part.policies]
        )
        for line, part in moved.parts.items()
    }
    moved = replace(moved, parts=parts)
    if fund:
        benefits = {
            "guaranteed": fund.result.guaranteed + by["best_estimate"] - by["discretionary"],
            "discretionary": fund.result.discretionary + by["discretionary"],
        }
        fund = fund.model_copy(update={"result": fund.result.model_copy(update=benefits)})
    losses = {
        stress: Loss(
            loss.gross + by[f"{stress} total"] - (by[f"{stress} discretionary"] if fund else 0.0),
            loss.net + by[f"{stress} total"],
            ceded=loss.ceded,
        )
        for stress, loss in valued.market_losses.get(label, {}).items()
    }
    unit = replace(unit, portfolios={**unit.portfolios, name: moved}, fund=fund)
    return replace(
        valued,
        units={**valued.units, label: unit},
        market_losses={**valued.market_losses, label: losses},
        reference=valued.reference and _moved(valued.reference, name, by),
    )
