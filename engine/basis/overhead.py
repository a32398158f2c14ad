"""Company overhead: a cost that stays when policies leave."""

from collections.abc import Sequence
from typing import Literal

import numpy as np

from ..core.arrays import Floats
from ..core.schema import Amount, Growth, Settings, Unit, setting
from .shift import BASE, BasisShift


class OverheadSettings(Settings):
    annual_cost: Amount = setting("Yearly cost in today's prices, paid monthly", Unit.AMOUNT)
    inflation: Growth = setting("Yearly growth of that cost", Unit.RATE, default=0.0)
    run_off: Literal["level", "lives"] = setting(
        "Level while any policy is in force, or falling with the lives of the base projection",
        default="level",
    )
    years: int | None = setting(
        "Years after which the cost ends, if before the last policy", Unit.YEARS, default=None, ge=1
    )


def company_lives(by_portfolio: Sequence[Floats]) -> Floats:
    """Return the lives in force by month, over portfolios that end at different times."""
    total = np.zeros(max(map(len, by_portfolio)))
    for lives in by_portfolio:
        total[: len(lives)] += lives
    return np.trim_zeros(total, "b")


def monthly_overhead(
    settings: OverheadSettings, base_lives: Floats, stress: BasisShift = BASE, least_months: int = 0
) -> Floats:
    """Return the overhead due at the start of each month. Only the expense stress changes it.

    `least_months` is the run-off of externally modelled business, whose lives are not known.
    """
    lives = np.pad(base_lives, (0, max(least_months - len(base_lives), 0)))
    lives = lives[: None if settings.years is None else 12 * settings.years]
    cost = settings.annual_cost / 12 * stress.costs(settings.inflation, np.arange(len(lives)) / 12)
    if settings.run_off == "lives" and len(lives):
        # Against the peak so far, because contracts that are bound may start later.
        peak = np.maximum.accumulate(lives)
        cost *= np.divide(lives, peak, out=np.ones(len(lives)), where=peak > 0)
    return cost
