"""The bounds on future discretionary benefits of Kienbacher (2023, §5.1), as literal sums."""

import math
from statistics import NormalDist


def black(sign, forward, strike, deviation):
    """The mean of (sign·(rate − strike))⁺ for a lognormal rate: +1 a call, −1 a put."""
    if deviation == 0 or strike <= 0 or forward <= 0:
        return max(sign * (forward - strike), 0)
    above = math.log(forward / strike) / deviation + deviation / 2
    below = above - deviation
    normal = NormalDist().cdf
    return sign * (forward * normal(sign * above) - strike * normal(sign * below))


def bounds(figures, discount, volatilities, displacement):
    """Both bounds, and the estimates that they are made of."""
    provisions, surplus_fund = figures["provisions"], figures["surplus_fund"]
    gains, gph, years = figures["unrealised_gains"], figures["policyholder_share"], figures["years"]
    h, d = figures["half_life"], figures["gains_half_life"]
    sigma, theta = figures["bonus_share"], figures["surplus_fund_share"]
    nu, rho = figures["declared_share"], figures["technical_rate"]
    gamma, cv = figures["technical_gains"], figures["cv1"] * figures["cv2"]

    def left(t, half_life):
        return 2 ** (-t / half_life) if t < years else 0

    def price(s, t):
        return discount[t] / discount[s]

    def option(sign, t):
        """Her O±(t), times the book value (1 + ϑ)·l(t − 1)·LP₀ that it is written on."""
        book = (1 + theta) * left(t - 1, h) * provisions
        # Without unrealised gains their half-life is undefined.
        realised = (left(t - 1, d) - left(t, d)) * gains if gains else 0
        strike = ((1 - sigma) * rho - gamma) / (1 + theta) - realised / (discount[t] * book)
        forward = discount[t - 1] / discount[t] - 1
        deviation = volatilities[t - 1] * math.sqrt(t - 1) if t > 1 else 0
        mean = black(sign, forward + displacement, strike + displacement, deviation)
        return discount[t] * mean * book

    cog = sum(option(-1, t) for t in range(1, years + 1))

    ii = 0.0
    for t in range(2, years + 1):
        sigma_t = sigma * min(t / h, 1)  # Assumption 3.
        ii += (1 - gph) * gamma * sigma_t * discount[t] * left(t - 1, h) * provisions

    first_rate = 1 / discount[1] - 1
    iii_lower = (1 - gph) * first_rate / (1 + first_rate) * surplus_fund
    iii_upper = (1 - gph) * (1 - discount[years]) * surplus_fund
    for t in range(1, years):
        interest = discount[t] - discount[t + 1]
        iii_lower += (1 - gph) * theta * interest * left(t - 1, h) * provisions
        iii_lower += gph * (1 - gph) * (1 - cv) * (1 - price(t, t + 1)) * option(1, t)
        iii_upper += gph * (1 - gph) * (1 + cv) * (1 - price(t, t + 1)) * option(1, t)
    for t in range(2, years):
        for s in range(1, t):
            kept = 1 - nu * (1 - left(t - s, h))
            interest = price(s, t) - price(s, t + 1)
            iii_upper += gph * (1 - gph) * kept * (1 + cv) * interest * option(1, s)

    known = surplus_fund + gph * (provisions + gains - figures["guaranteed"])
    return {
        "lower": known - ii - iii_upper,
        "upper": known + gph * cog - iii_lower,
        "cog": cog,
        "ii": ii,
        "iii_lower": iii_lower,
        "iii_upper": iii_upper,
    }
