"""Kienbacher's (3.2) for one scenario, with full vectors λ and the drift as its double sum."""

import numpy as np


def forwards_by_year(start, displacement, vectors, shocks):
    """vectors[t][i] is λⁱ in year t, and shocks[t] that year's increment of W."""

    def weight(rate):
        return (rate + displacement) / (1 + rate)

    history = [list(start)]
    for t, (lam, shock) in enumerate(zip(vectors, shocks, strict=True)):
        old, new = history[-1], list(history[-1])
        for i in range(t + 1, len(start)):
            # Forwards before i have already moved, so their weight is known at both ends.
            drift = sum(
                (weight(old[k]) + weight(new[k])) / 2 * np.dot(lam[k], lam[i])
                for k in range(t + 1, i + 1)
            )
            growth = np.exp(drift - np.dot(lam[i], lam[i]) / 2 + np.dot(lam[i], shock))
            new[i] = (old[i] + displacement) * growth - displacement
        history.append(new)
    return history
