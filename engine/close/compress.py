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
from ..inputs.reading import CLOSE_FILE
from ..products.protocol import Economy, PolicyValues
from ..valuation.close import Close
from ..valuation.fund_unit import with_declarations
from ..valuation.portfolio_valuation import drivers_of, refuse_undefined
from ..valuation.valuer import Valuation, Valuer

# Present values on other curves tell when the flows fall, and where a guarantee bites. The
# last leaves little but the first year, which is all that a catastrophe meets.
_SHIFTS = (-0.02, 0.02, 0.08, 0.8)


def to_compress(close: Close) -> list[str]:
    chosen = {n: p for n, p in close.portfolios.items() if p.product.settings.method != "exact"}
    return [name for name, portfolio in chosen.items() if portfolio.selection is None]


def compress(close: Close, threads: int | None = None) -> Close:
    for name in to_compress(close):
        close = with_selection(close, name, select(close, name, threads))
    return close


def select(close: Close, name: str, threads: int | None = None) -> Selection:
    frame = _frame(close, name)
    with _settings_of(name):
        if frame.product.settings.method == "sample":
            return select_sample(sample_plan(close, name, threads))
        if frame.product.settings.cluster.on == "attributes":
            return select_averages(frame)
        return _on_cash_flows(close, name, threads)


def sample_plan(close: Close, name: str, threads: int | None = None) -> Plan:
    """With the share that the precision needs, if one is asked for."""

    def value(pilot: Selection) -> Floats:
        valuation = _on_curve(with_selection(close, name, pilot), name, 0.0, threads)
        return np.asarray(valuation.values.best_estimates[0])

    with _settings_of(name):
        return planned(_frame(close, name), value)


def _on_cash_flows(close: Close, name: str, threads: int | None) -> Selection:
    base = _on_curve(close, name, 0.0, threads)
    lines, others = list(base.values.present_values.values()), list(_exposures(base.values))
    for shift in _SHIFTS:
        others += _on_curve(close, name, shift, threads).values.present_values.values()
    best_estimates = base.values.best_estimates[0]
    selection = select_real_policies(_frame(close, name), best_estimates, lines, others)
    points = _on_curve(with_selection(close, name, selection), name, 0.0, threads)
    gaps, own = drivers_of(base.outcome), drivers_of(points.outcome)
    gaps[:, : own.shape[1]] -= own
    return replace(selection, driver_gaps=gaps)


def _frame(close: Close, name: str) -> Frame:
    portfolio = close.portfolios[name]
    return Frame(portfolio.product, portfolio.population)


@contextmanager
def _settings_of(name: str) -> Iterator[None]:
    try:
        yield
    except SettingError as error:
        raise InputError(error.in_file(CLOSE_FILE, f"portfolio.{name}")) from None


def with_selection(close: Close, name: str, selection: Selection) -> Close:
    return close.with_portfolio(close.portfolios[name].selected(selection))


def economy_for(close: Close, name: str, economy: Economy) -> Economy:
    """With what the portfolio's fund declares in it, if it has one."""
    fund = close.fund_of(name)
    return with_declarations(fund, close.funds[fund], economy) if fund else economy


def _on_curve(close: Close, name: str, shift: float, threads: int | None) -> Valuation:
    """In one scenario: cheap, even for a product that is dear in thousands."""
    portfolio, curve = close.portfolios[name], close.risk_free.curve
    economy = economy_for(close, name, Economy(curve.shifted(shift) if shift else curve))
    valuation = Valuer(portfolio.product, portfolio.policies, economy, threads).value()
    refuse_undefined(portfolio, valuation.values.best_estimates)
    return valuation


def _exposures(values: PolicyValues) -> Iterator[Floats]:
    """What leaving would pay, what it would cost, and the capital at risk."""
    exits, base = values.most_onerous_discontinuance(*Option), values.best_estimates[0]
    yield np.nan_to_num(exits)
    yield np.fmax(exits - base, 0)
    yield np.maximum(values.death_benefit - base, 0)
