"""Traditional policies as they are expected to stand later."""

from collections.abc import Sequence

import numpy as np

from ..ageing import regrouped
from ..policies import Policies
from .basis import Basis
from .kernel.ageing import FULL, NOBODY, PAID_UP, REDUCED
from .projection import TraditionalProjection
from .timeline import Timeline

_AMOUNTS = ("sum_assured", "maturity_sum", "annual_annuity", "annual_premium")
_STATES = ("alive", "alive_2", "premium_years")
# Whether the first life, and the second, may be left in each of the kernel's states.
_ALIVE = ((1, 1), (1, 0), (0, 1), (0, 0))


def aged(
    projection: TraditionalProjection,
    policies: Policies,
    months: int,
    reduced_too: Sequence[str] = (),
    kept_whole: Sequence[str] = (),
) -> Policies:
    """Return a row for each set of lives that is left, paying or paid-up.

    Further columns of amounts are `reduced_too` when a policy becomes paid-up, or `kept_whole`.
    """
    left = projection.left_after(policies, months)
    rows, parts = _risen(projection.basis, policies, months), []
    paid_years = np.minimum(np.maximum(rows["duration_months"], 0) // 12, rows["premium_years"])
    has_second = Timeline(policies, projection.basis).has_second_life
    for state, (first, second) in enumerate(_ALIVE):
        lives = rows.with_columns(
            alive=rows["alive"] * first, alive_2=rows["alive_2"] * (second | ~has_second)
        )
        count, shares = left[:, state, PAID_UP], np.maximum(left[:, state, REDUCED], 0)
        share = np.divide(shares, count, out=np.zeros(len(rows)), where=count > 0)
        reduced = {name: share * rows[name] for name in (*_AMOUNTS, *reduced_too)}
        if state != NOBODY:
            reduced["annual_premium"] *= paid_years > 0
            reduced["premium_years"] = paid_years
        parts.append(lives.with_columns(count=left[:, state, FULL]))
        parts.append(lives.with_columns(count=count * (share > 0), **reduced))
    found = regrouped(parts, _STATES, (*_AMOUNTS, *reduced_too, *kept_whole))
    return found.take(Timeline(found, projection.basis).running) if len(found) else found


def _risen(basis: Basis, policies: Policies, months: int) -> Policies:
    """Return the rows so many months later, with their rising amounts at that day's level."""
    rows = policies.with_columns(duration_months=policies["duration_months"] + months)
    if basis.settings.amounts_at != "today":
        return rows
    before, after = (np.maximum(each["duration_months"] - 1, 0) // 12 for each in (policies, rows))
    flat_until = np.where(rows["escalates_in_deferment"], 0, rows["deferred_years"])
    rises = np.maximum(after, flat_until) - np.maximum(before, flat_until)
    sums = (1 + rows["sum_indexation"]) ** (after - before)
    return rows.with_columns(
        sum_assured=rows["sum_assured"] * sums,
        maturity_sum=rows["maturity_sum"] * sums,
        annual_annuity=rows["annual_annuity"] * (1 + rows["escalation"]) ** rises,
        annual_premium=rows["annual_premium"]
        * (1 + rows["premium_indexation"]) ** (after - before),
    )
