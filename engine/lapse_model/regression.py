"""Robust regression with Welsch weights and leverage adjustment (Boros 2014, §4.2.2)."""

from typing import Any, NamedTuple

import numpy as np

from ..core.arrays import Floats
from ..core.deferred import robust_linear_model

_WELSCH, _MAD_OF_NORMAL = 2.985, 0.6745
_MOST_STEPS, _TOLERANCE = 300, 1e-9
_SMALLEST_SCALE = 1e-12


class Fit(NamedTuple):
    coefficients: Floats
    weights: Floats
    settled: bool


class _Welsch:
    """A norm for statsmodels, on residuals that are enlarged by 1/√(1 − leverage)."""

    def __init__(self, enlarged: Floats) -> None:
        self.enlarged = enlarged

    def weights(self, z: Floats) -> Floats:
        return np.asarray(np.exp(-((z * self.enlarged / _WELSCH) ** 2)))

    def psi(self, z: Floats) -> Floats:
        return z * self.weights(z)

    def psi_deriv(self, z: Floats) -> Floats:
        return (1 - 2 * (z * self.enlarged / _WELSCH) ** 2) * self.weights(z)

    def scale(self, _model: Any, residuals: Floats) -> float:
        spread = float(np.median(np.abs(residuals * self.enlarged)))
        return max(spread / _MAD_OF_NORMAL, _SMALLEST_SCALE)


def robust_fit(x: Floats, y: Floats) -> Fit:
    """`x[row, column]` has its column of ones."""
    # On orthonormal columns one tolerance suits all, and the leverage is a row's squared length.
    basis, triangle = np.linalg.qr(x)
    norm = _Welsch(1 / np.sqrt(1 - np.minimum((basis**2).sum(axis=1), 0.9999)))
    model = robust_linear_model.RLM(y, basis, M=norm)
    found = model.fit(_MOST_STEPS, _TOLERANCE, norm.scale, conv="coefs", start_params=y @ basis)
    coefficients = np.linalg.solve(triangle, found.params)
    return Fit(coefficients, model.weights, found.fit_history["iteration"] < _MOST_STEPS)
