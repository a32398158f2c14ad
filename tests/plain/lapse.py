"""The regression and the long-term rate of Boros (2014, §4.2.2, §7.1, §7.2), step by step."""

import itertools
import math
from statistics import NormalDist

import numpy as np

WELSCH = 2.985

# H⁻¹, from a rate to the linear scale. The probit H is Φ; the thesis prints Φ⁻¹.
INVERSE_LINKS = {
    "logit": lambda f: math.log(f / (1 - f)),
    "probit": NormalDist().inv_cdf,
}

TRANSFORMS = {
    "identity": lambda v: v,
    "square": lambda v: v * v,
    "log": math.log,
    "discount": lambda v: 1 / (1 + v),
}


def weighted_least_squares(x, y, weights):
    """(3), solved on scaled rows: forming xᵀWx would lose twice as many digits."""
    root = np.sqrt(weights)
    return np.linalg.lstsq(x * root[:, None], y * root, rcond=None)[0]


def irls(x, y):
    """§4.2.2. x[row, column] already has its column of ones."""
    x, y = np.asarray(x, dtype=float), np.asarray(y, dtype=float)
    leverage = np.diag(x @ np.linalg.pinv(x))
    beta = weighted_least_squares(x, y, np.ones(len(y)))
    for _ in range(2000):
        adjusted = (y - x @ beta) / np.sqrt(1 - leverage)
        s = np.median(np.abs(adjusted)) / 0.6745
        if s == 0:  # Most rows are fitted exactly, and the weights are undefined.
            break
        weights = np.exp(-((adjusted / s / WELSCH) ** 2))
        previous, beta = beta, weighted_least_squares(x, y, weights)
        if np.max(np.abs(beta - previous)) <= 1e-13 * max(1, np.max(np.abs(beta))):
            break
    return beta


def candidates(rates, equity_return, rate_10y, rate_3m):
    """§7.1.2: {(link, transform of 1 + equity, of 10y, of 3m): (beta, R² on the link scale)}."""
    drivers = [[1 + r for r in equity_return], rate_10y, rate_3m]
    fits = {}
    for link, inverse in INVERSE_LINKS.items():
        y = np.array([inverse(float(f)) for f in rates])
        for names in itertools.product(TRANSFORMS, repeat=3):
            try:
                columns = [
                    [TRANSFORMS[name](float(v)) for v in driver]
                    for name, driver in zip(names, drivers, strict=True)
                ]
            except (ValueError, ZeroDivisionError):  # Undefined on this history.
                continue
            x = np.column_stack([np.ones(len(y)), *columns])
            beta = irls(x, y)
            e = y - x @ beta
            fits[(link, *names)] = beta, float(1 - sum(e**2) / sum((y - y.mean()) ** 2))
    return fits


def long_term_rate(own_rates, next_rate, z, current=None):
    """(13), or (14) if L_N is given as `current`. `own_rates`: the last K years, oldest first."""
    k = len(own_rates)
    if current is None or next_rate <= current:
        gamma = 1 / k  # No damping up to L_N, as the text requires.
    else:
        gamma = ((1 - next_rate) ** 2 + current) / k
    return float(sum(own_rates[1:]) / k + gamma * next_rate + (k - 1) / k * z)


def adjusted_z(z, alpha, observed):
    """(19). `observed` is the company's latest upward adjustment."""
    return alpha * observed + (1 - alpha) * z
