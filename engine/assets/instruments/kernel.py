"""The payments of a bond, one position after the other, and their value at a spread."""

from math import exp, isnan, log
from typing import NamedTuple

from ...core.arrays import Floats, Ints
from ...core.kernels.compile import inlined, kernel
from ..terms import RateType, Redemption

# The rows of the room in which one bond's payments are laid out.
ROWS = TIME, AMOUNT, VALUE = range(3)
_MOST_STEPS = 50


class Legs(NamedTuple):
    """Bonds, or the legs of swaps. The last of a leg's `periods` ends after `years`.

    A leg with a `listed_from` of 0 or more pays the rows of `listed` from there on instead.
    """

    nominal: Floats
    years: Floats
    per_year: Floats
    periods: Ints
    rate_type: Ints
    coupon: Floats
    margin: Floats
    fixing: Floats
    redemption: Ints
    listed_from: Ints
    listed: Floats


class Growth(NamedTuple):
    """The logarithm of what 1 grows to. It is linear from each of the `years` to the next."""

    years: Floats
    accrued: Floats
    slopes: Floats


@inlined
def _accrued(curve: Growth, time: float, knot: int) -> tuple[float, int]:
    """Times only grow, so the search goes on from the last knot."""
    while knot + 1 < len(curve.years) and curve.years[knot + 1] < time:
        knot += 1
    return curve.accrued[knot] + curve.slopes[knot] * (time - curve.years[knot]), knot


@kernel
def _lay_out(legs: Legs, i: int, curve: Growth, inflation: Growth, room: Floats) -> None:
    """Writes leg i's payments, with their risk-free values."""
    periods, knot, price_knot = legs.periods[i], 0, 0
    if legs.listed_from[i] >= 0:
        for k in range(periods):
            room[TIME, k] = legs.listed[legs.listed_from[i] + k, 0]
            room[AMOUNT, k] = legs.listed[legs.listed_from[i] + k, 1]
            accrued, knot = _accrued(curve, room[TIME, k], knot)
            room[VALUE, k] = room[AMOUNT, k] * exp(-accrued)
        return
    step, owed, coupon = 1 / legs.per_year[i], legs.nominal[i], legs.coupon[i]
    # An annuity's repayments grow by the interest that they save.
    repaid, growth = 0.0, 1.0
    if legs.redemption[i] == Redemption.ANNUITY and coupon > 0:
        growth = 1 + coupon * step
        repaid = owed * (growth - 1) / (growth**periods - 1)
    elif legs.redemption[i] == Redemption.LINEAR or legs.redemption[i] == Redemption.ANNUITY:
        repaid = owed / periods
    start, start_discount = 0.0, 1.0
    for k in range(periods):
        time = legs.years[i] - (periods - 1 - k) * step
        accrued, knot = _accrued(curve, time, knot)
        discount, rate = exp(-accrued), coupon
        if legs.rate_type[i] == RateType.FLOATING:
            rate = (start_discount / discount - 1) / (time - start) + legs.margin[i]
            if k == 0 and not isnan(legs.fixing[i]):
                rate = legs.fixing[i]
        amount = owed * rate * step + (owed if k == periods - 1 else repaid)
        if legs.rate_type[i] == RateType.INFLATION:
            accrued, price_knot = _accrued(inflation, time, price_knot)
            amount *= exp(accrued)
        room[TIME, k], room[AMOUNT, k], room[VALUE, k] = time, amount, amount * discount
        owed, repaid, start, start_discount = owed - repaid, repaid * growth, time, discount


@kernel
def _discounted(times: Floats, amounts: Floats, count: int, rate: float) -> tuple[float, float]:
    """Returns the sum at a continuous rate, and the sum that is also weighted by time."""
    total = weighted = last_time = last_gap = 0.0
    factor = ratio = 1.0
    for k in range(count):
        gap, last_time = times[k] - last_time, times[k]
        if abs(gap - last_gap) > 1e-12:  # most gaps are alike, and exponentials are dear
            ratio, last_gap = exp(-rate * gap), gap
        factor *= ratio
        total += amounts[k] * factor
        weighted += amounts[k] * factor * times[k]
    return total, weighted


@kernel
def _solved(times: Floats, amounts: Floats, count: int, price: float) -> tuple[float, float]:
    """Returns the continuous rate that gives the price, and the mean term at that rate."""
    rate = term = 0.0
    for _ in range(_MOST_STEPS):  # Newton's, on the logarithm, which is convex and nearly straight
        total, weighted = _discounted(times, amounts, count, rate)
        if not (total > 0 and weighted > 0):
            break
        term, gap = weighted / total, log(total / price)
        rate += gap / term
        if abs(gap) < 1e-13:
            break
    return rate, term


@kernel
def present_values(
    legs: Legs, curve: Growth, inflation: Growth, room: Floats, spreads: Floats, values: Floats
) -> None:
    for i in range(len(values)):
        _lay_out(legs, i, curve, inflation, room)
        values[i] = _discounted(room[TIME], room[VALUE], legs.periods[i], spreads[i])[0]


@kernel
def implied_rates(
    legs: Legs,
    curve: Growth,
    inflation: Growth,
    room: Floats,
    row: int,
    prices: Floats,
    found: Floats,
) -> None:
    """Fills found[rate | mean term, leg]. The rate is a spread for VALUE, a yield for AMOUNT."""
    for i in range(len(prices)):
        _lay_out(legs, i, curve, inflation, room)
        found[0, i], found[1, i] = _solved(room[TIME], room[row], legs.periods[i], prices[i])


@kernel
def list_payments(legs: Legs, curve: Growth, inflation: Growth, room: Floats, paid: Floats) -> None:
    """Fills paid[TIME | AMOUNT, payment], leg after leg."""
    first = 0
    for i in range(len(legs.periods)):
        _lay_out(legs, i, curve, inflation, room)
        for k in range(legs.periods[i]):
            paid[TIME, first + k], paid[AMOUNT, first + k] = room[TIME, k], room[AMOUNT, k]
        first += legs.periods[i]
