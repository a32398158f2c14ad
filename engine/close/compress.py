"""Replaces each sampled or clustered portfolio by the rows that stand for it."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace

import numpy as np

from ..basis.shift import Option
from ..compression.averages import select_averages
from ..compression.clustering import select_real_policies
from ..compression.frame import Frame
from ..compression.sampling import Plan, planned, select_sample
from ..compression.selection import Selection
from ..core.arrays import Floats
from ..core.faults import InputError, SettingError
from ..inputs.files import CLOSE_FILE
from ..market.curves.risk_free import RiskFree
from ..market.market import Market
from ..products.protocol import PolicyValues
from ..valuation.close import AnyClose
from ..valuation.portfolio import Portfolio
from ..valuation.portfolio_valuation import drivers_of, refuse_undefined
from ..valuation.unit import ValuationUnit
from ..valuation.valuer import Valuation, Valuer
from .runner import PLAINLY, Runner

# Present values on other curves tell when the flows fall, and where a guarantee bites. The
# last leaves little but the first year, which is all that a catastrophe meets.
_SHIFTS = (-0.02, 0.02, 0.08, 0.8)


def compress(close: AnyClose, run: Runner = PLAINLY) -> AnyClose:
    """Return the close with a selection in each portfolio whose method asks for one."""
    for name, portfolio in close.portfolios.items():
        if (method := portfolio.product.settings.method) != "exact" and not portfolio.selection:
            unit, market = close.unit_of(name), close.market.deterministic()
            selecting = run.start(f"{method.capitalize()} {name}", select, unit, name, market)
            close = close.with_portfolio(portfolio.selected(selecting()))
    return close


def select(unit: ValuationUnit, name: str, market: Market) -> Selection:
    """Return the sample or the clusters of one of the unit's portfolios."""
    frame = _frame(unit.portfolios[name])
    with _settings_of(name):
        if frame.product.settings.method == "sample":
            return select_sample(sample_plan(unit, name, market))
        if frame.product.settings.cluster.on == "attributes":
            return select_averages(frame)
        return _on_cash_flows(unit, name, market)


def sample_plan(unit: ValuationUnit, name: str, market: Market) -> Plan:
    """Return the sample's design, with the share that a precision needs if one is asked for."""
    portfolio = unit.portfolios[name]

    def value(pilot: Selection) -> Floats:
        valuation = _on_curve(unit.with_portfolio(portfolio.selected(pilot)), name, market)
        return np.asarray(valuation.values.best_estimates[0])

    with _settings_of(name):
        return planned(_frame(portfolio), value)


def _on_cash_flows(unit: ValuationUnit, name: str, market: Market) -> Selection:
    portfolio, base = unit.portfolios[name], _on_curve(unit, name, market)
    lines, others = list(base.values.present_values.values()), list(_exposures(base.values))
    for shift in _SHIFTS:
        curve = market.curve.shifted(shift)
        others += _on_curve(
            unit, name, market.on(RiskFree(curve, curve, ""))
        ).values.present_values.values()
    selection = select_real_policies(
        _frame(portfolio), base.values.best_estimates[0], lines, others
    )
    points = _on_curve(unit.with_portfolio(portfolio.selected(selection)), name, market)
    gaps, own = drivers_of(base.outcome), drivers_of(points.outcome)
    gaps[:, : own.shape[1]] -= own
    return replace(selection, driver_gaps=gaps)


def _frame(portfolio: Portfolio) -> Frame:
    return Frame(portfolio.product, portfolio.population)


def _on_curve(unit: ValuationUnit, name: str, market: Market) -> Valuation:
    """Value in one scenario, which is cheap even for a product that is dear in thousands."""
    portfolio, economy = unit.portfolios[name], unit.economy(market.deterministic())
    valuation = Valuer(portfolio.product, portfolio.policies, economy).value()
    refuse_undefined(portfolio, valuation.values.best_estimates)
    return valuation


@contextmanager
def _settings_of(name: str) -> Iterator[None]:
    try:
        yield
    except SettingError as error:
        raise InputError(error.in_file(CLOSE_FILE, f"portfolio.{name}")) from None


def _exposures(values: PolicyValues) -> Iterator[Floats]:
    """What leaving would pay, what it would cost, and the capital at risk."""
    exits, base = values.most_onerous_discontinuance(*Option), values.best_estimates[0]
    yield np.nan_to_num(exits)
    yield np.fmax(exits - base, 0)
    yield np.maximum(values.death_benefit - base, 0)
