"""What a reader must know about a fund's results."""

from collections.abc import Iterator

import numpy as np

from ....core.controls import ROUNDING, Finding
from ....market.scenarios.validation import QUANTILES
from .account import FundResult
from .martingales import FEWEST_SCENARIOS
from .opening import Fund

_LARGEST_BOOK_GAP = 0.01
_LARGEST_RATE_GAP = 0.03
_TAIL = 0.05  # of today's provisions: the last few policies may get any rate
_LARGEST_REMAINDER = 0.01  # of MV₀


def fund_findings(fund: Fund, result: FundResult) -> Iterator[Finding]:
    """Yield the findings on the FDB's bounds, the declared rates, and the fund's settings."""
    yield from _on_bounds(result)
    yield from _on_declared_rates(result)
    if result.remainder > _LARGEST_REMAINDER * result.market_value:
        yield Finding(
            subject="part of the surplus fund is never paid",
            text=f"What is left when the last policy ends is worth {result.remainder:,.0f}. It is "
            "not in the best estimate, so it counts as the shareholders'. A terminal_bonus of 1 "
            "gives it to the policyholders.",
        )
    if fund.settings.control_variate and result.control_variate is None:
        yield Finding(
            subject="the control variate is not used",
            text=f"It needs at least {FEWEST_SCENARIOS} random scenarios.",
        )
    if fund.settings.dynamic_lapse is None:
        yield Finding(
            subject="lapses are static",
            text="Policyholders never respond to the market, so their option to leave has no cost.",
        )
    if abs(fund.book_gap) > _LARGEST_BOOK_GAP * fund.book_value:
        action = "left to" if fund.book_gap > 0 else "made up in cash by"
        yield Finding(
            subject="assets and provisions differ in the books",
            text=f"Book assets less provisions and surplus fund are {fund.book_gap:,.0f}. That is "
            f"{action} the shareholders before the projection starts.",
        )


def _on_bounds(result: FundResult) -> Iterator[Finding]:
    bounds, slack = result.bounds, ROUNDING * result.market_value
    failing = [str(n) for n, each in enumerate(result.assumptions, start=1) if not each.holds]
    if bounds.lower is None or bounds.upper is None:
        yield Finding(
            subject="the FDB's analytic bounds are not applicable",
            text=f"They give no check on this fund, since {bounds.not_applicable}.",
        )
    elif not bounds.lower - slack <= result.discretionary <= bounds.upper + slack:
        yield Finding(
            subject="the FDB lies outside its analytic bounds",
            text=f"It is {result.discretionary:,.0f}, and they run from {bounds.lower:,.0f} to "
            f"{bounds.upper:,.0f}. Assumptions that fail: {', '.join(failing) or 'none'}.",
        )
    elif 2 * len(failing) > len(result.assumptions):
        yield Finding(
            subject="most assumptions of the FDB's bounds fail",
            text=f"The FDB lies within its analytic bounds, but that is little comfort: "
            f"{len(failing)} of their {len(result.assumptions)} assumptions fail on this run "
            f"({', '.join(failing)}).",
        )


def _on_declared_rates(result: FundResult) -> Iterator[Finding]:
    median, forward = result.declared_rates[list(QUANTILES).index(0.5)], result.forward_rates
    gaps = np.abs(np.subtract(median, forward)) * (np.array(result.provisions_left) >= _TAIL)
    gaps[0] = 0  # today's rate is an input
    if (far := np.flatnonzero(gaps > _LARGEST_RATE_GAP)).size:
        worst = int(gaps.argmax())
        yield Finding(
            subject="the declared rate is far from the forward rate",
            text=f"Its median is over {100 * _LARGEST_RATE_GAP:g} points away in {len(far)} of the "
            f"years before {1 - _TAIL:.0%} of the provisions have run off, first in year {far[0]}. "
            f"In year {worst} it is {median[worst]:.1%}, against {forward[worst]:.1%}. Check that "
            "the kind of bonus, and the rules for gains and the surplus fund, are the fund's own.",
        )
