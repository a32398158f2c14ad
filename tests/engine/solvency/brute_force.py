"""The risk margin the long way: the whole close is rolled forward and valued, year after year."""

from dataclasses import replace

from lidstone.engine.analyses.roll_forward import rolled_forward
from lidstone.engine.close.plan import calculate, with_scenarios


def on_drivers(close):
    capital = close.settings.capital.model_copy(update={"risk_margin": "drivers"})
    return replace(close, settings=close.settings.model_copy(update={"capital": capital}))


def brute_force_margin(close, *, chained=True):
    """Each close gives its own reference SCR of that day, which no run-off has a part in.

    It is rolled forward from the year before if `chained`, and otherwise from today.
    """
    basic, total, year = close.market.risk_free.basic, 0.0, 0
    close = today = on_drivers(replace(close, market=with_scenarios(close)[0]))
    while close.portfolios:
        scr = calculate(close).position.workings.risk_margin.scr[0]
        total += 0.06 * scr * float(basic.discount(year + 1))
        year += 1
        close = (rolled_forward(close) if chained else rolled_forward(today, 12 * year)).close
    return total
