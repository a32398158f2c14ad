"""The estimators of Lundahl (2017, §3.2) as they are written, with loops and no weights."""

import numpy as np


def pi_estimate(y, pi):
    return sum(y_k / pi_k for y_k, pi_k in zip(y, pi, strict=True))


def regression_estimate(y, pi, x, x_totals, sigma2):
    """x[row, auxiliary]. Returns the estimate, and the sample's residuals."""
    rows = list(zip(x, y, pi, sigma2, strict=True))
    moments = sum(np.outer(x_k, x_k) / (s * p) for x_k, _, p, s in rows)
    b = np.linalg.solve(moments, sum(x_k * y_k / (s * p) for x_k, y_k, p, s in rows))
    corrections = [b[j] * (x_totals[j] - pi_estimate(x[:, j], pi)) for j in range(len(b))]
    return pi_estimate(y, pi) + sum(corrections), y - x @ b


def variance_estimate(y, pi, joint):
    """ΣΣ (Δ_kl / π_kl)(y_k / π_k)(y_l / π_l). `joint(k, m)` is π_kl for two different rows."""
    total = 0.0
    for k in range(len(y)):
        for m in range(len(y)):
            both = pi[k] if k == m else joint(k, m)
            total += (both - pi[k] * pi[m]) / both * y[k] / pi[k] * y[m] / pi[m]
    return total
