"""The analytic bounds on future discretionary benefits, FDB (Kienbacher 2023, §5.1)."""

from typing import Self

import numpy as np

from ....core.arrays import Floats
from ....core.controls import ROUNDING, Record
from ....core.deferred import special
from ....market.curves.curve import Curve


class BoundsInputs(Record):
    """The figures from which the bounds follow.

    `volatilities` are Black's, for the displaced one-year rates that fix in 1, 2, … years.
    """

    provisions: float
    surplus_fund: float
    unrealised_gains: float
    guaranteed: float
    policyholder_share: float
    years: int
    half_life: float
    gains_half_life: float
    bonus_share: float
    surplus_fund_share: float
    declared_share: float
    technical_rate: float
    technical_gains: float
    cv1: float
    cv2: float
    displacement: float
    volatilities: list[float]

    @property
    def market_value(self) -> float:
        return self.provisions + self.surplus_fund + self.unrealised_gains


class Bounds(Record):
    """The bounds on the FDB and their terms, as amounts.

    `epsilon` is the half-width and `delta` the estimate less the simulated FDB, over MV₀. Where
    `not_applicable` gives a reason, those two, the bounds and the estimate are None.
    """

    lower: float | None
    upper: float | None
    estimate: float | None
    epsilon: float | None
    delta: float | None = None
    not_applicable: str | None = None
    known_part: float
    cost_of_guarantees: float
    term_ii: float
    term_iii_lower: float
    term_iii_upper: float
    inputs: BoundsInputs

    def withdrawn(self, reason: str) -> Self:
        """Return the terms without the figures that would pass for bounds."""
        figures = dict.fromkeys(("lower", "upper", "estimate", "epsilon", "delta"))
        return self.model_copy(update=figures | {"not_applicable": reason})


def share_left(half_life: float, years: int) -> Floats:
    """Return l(t), the share that is left at the times 0 to T. At T it is 0."""
    return np.append(2 ** (-np.arange(years) / half_life), 0)


def black_volatilities(option_prices: Floats, curve: Curve, displacement: float) -> Floats:
    """Return the volatilities implied by at-the-money forward prices, by year of fixing from 1."""
    displaced = curve.forwards(len(option_prices) + 1)[1:] + displacement
    deviation = 2 * special.ndtri((1 + np.clip(option_prices / displaced, 0, 0.999)) / 2)
    return np.asarray(deviation / np.sqrt(np.arange(1, len(displaced) + 1)))


def _calls(forward: Floats, strike: Floats, deviation: Floats) -> Floats:
    """Return the call prices by Black, or intrinsic ones without a strike or volatility above 0."""
    calls, live = np.maximum(forward - strike, 0), (strike > 0) & (deviation > 1e-100)
    f, k, d = forward[live], strike[live], deviation[live]
    above = np.log(f / k) / d + d / 2
    calls[live] = f * special.ndtr(above) - k * special.ndtr(above - d)
    return np.asarray(calls)


def fdb_bounds(given: BoundsInputs, curve: Curve) -> Bounds:
    """Return the bounds on the FDB with their terms, or the reason why they are not applicable.

    Arrays run over the years 1 to T, unless they are by time from 0.
    """
    years, gph, theta = given.years, given.policyholder_share, given.surplus_fund_share
    t, discount = np.arange(1, years + 1), curve.discount(np.arange(years + 1))
    left, cv = share_left(given.half_life, years), given.cv1 * given.cv2
    provisions = given.provisions * left[:-1]
    book = (1 + theta) * provisions

    realised = -np.diff(share_left(given.gains_half_life, years)) * given.unrealised_gains
    needed = (1 - given.bonus_share) * given.technical_rate - given.technical_gains
    strike = needed / (1 + theta) - realised / discount[1:] / book
    forward = curve.forwards(years)
    deviation = np.append(0, given.volatilities[: years - 1]) * np.sqrt(t - 1)
    calls = _calls(forward + given.displacement, strike + given.displacement, deviation)
    caps, floors = (discount[1:] * book * each for each in (calls, calls - (forward - strike)))

    bonus_share = given.bonus_share * np.minimum(t / given.half_life, 1)
    ii = (1 - gph) * given.technical_gains * (bonus_share * discount[1:] * provisions)[1:].sum()

    # interest[s − 1, u − 1] = P(s, u) − P(s, u + 1), for s and u from 1 to T − 1.
    falls, lag = -np.diff(discount)[1:], t[:-1] - t[:-1, None]
    interest = falls / discount[1:-1, None] * caps[:-1, None] * gph * (1 - gph)
    undeclared = 1 - given.declared_share * (1 - left[np.abs(lag)])
    iii_lower = (1 - discount[1]) * given.surplus_fund + theta * (falls * provisions[:-1]).sum()
    iii_lower = (1 - gph) * iii_lower + (1 - cv) * np.trace(interest)
    iii_upper = (1 - gph) * (1 - discount[-1]) * given.surplus_fund
    iii_upper += (1 + cv) * np.triu(undeclared * interest).sum()

    known = given.surplus_fund + gph * (
        given.provisions + given.unrealised_gains - given.guaranteed
    )
    lower, upper = known - ii - iii_upper, known + gph * floors.sum() - iii_lower
    bounds = Bounds(
        lower=lower,
        upper=upper,
        estimate=(lower + upper) / 2,
        epsilon=(upper - lower) / 2 / given.market_value,
        known_part=known,
        cost_of_guarantees=floors.sum(),
        term_ii=ii,
        term_iii_lower=iii_lower,
        term_iii_upper=iii_upper,
        inputs=given,
    )
    if theta > 1:
        return bounds.withdrawn(f"they take the surplus fund as {theta:.1f} times the provisions")
    if lower - upper > ROUNDING * given.market_value:
        return bounds.withdrawn("their assumptions put the lower bound above the upper one")
    if upper < -ROUNDING * given.market_value:
        return bounds.withdrawn("their assumptions put the upper bound below 0, where no FDB lies")
    return bounds
