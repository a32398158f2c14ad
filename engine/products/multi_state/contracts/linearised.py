"""The two methods of Balau §3.2 that rest on derivatives."""

import numpy as np

from ....core.arrays import Floats
from ....core.deferred import special
from .settings import Rate, Uncertainty
from .solver import Solver


def gradient_reserve(solver: Solver) -> float:
    """Return the highest value of the reserve's tangent within the bands (§3.2.2)."""
    (best, lower, upper), gradient = solver.bands, solver.gradient
    rise = np.maximum(gradient * (upper - best), gradient * (lower - best))
    return solver.best_estimate.reserve + float(rise.sum())


def parameter_gradient(solver: Solver, uncertainty: Uncertainty) -> Floats:
    moves = solver.contract.cells.moves
    return np.array(
        [
            sum(
                factor
                * (solver.gradient[..., k] * _derivative(solver, each.rate, parameter.key)).sum()
                for k, (each, _, _, factor) in enumerate(moves)
                if each.label in parameter.transitions
            )
            for parameter in uncertainty.parameters
        ]
    )


def _derivative(solver: Solver, rate: Rate, key: str) -> Floats:
    contract = solver.contract
    if key == "scale":
        unscaled = contract.rate(rate.model_copy(update={"scale": 1.0}), solver.grid, contract.sex)
        capped = contract.discrete & ((unscaled == 1) | (unscaled * rate.scale > 1))
        return np.where(capped, 0.0, unscaled)
    age = contract.law_ages(solver.grid)
    growth = np.exp(rate.c * age)
    by_key: dict[str, Floats] = {"a": np.ones_like(age), "b": growth, "c": rate.b * age * growth}
    return rate.scale * by_key[key]


def scheffe_half_width(gradient: Floats, uncertainty: Uncertainty) -> float:
    """Return √(χ²·DV·Σ·DVᵀ), with as many degrees of freedom as parameters (§3.2.3)."""
    variance = max(gradient @ np.array(uncertainty.covariance) @ gradient, 0)
    return float(np.sqrt(special.chdtri(len(gradient), 1 - uncertainty.level) * variance))
