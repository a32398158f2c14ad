"""The π and the regression estimator as weights, and their variance (Lundahl 2017, §3.2)."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..core.arrays import Bools, Floats, Ints
from .calibration import REPRODUCED, calibrate, weighted_sums

_ROWS_PER_AUXILIARY = 4
_COLLINEAR = 1e-10


@dataclass(frozen=True, eq=False)
class Sample:
    """The drawn rows. `chance` is their inclusion probability π.

    `basis` spans, in each stratum, what the weights explain, and `kept[stratum, auxiliary]` tells
    which totals they reproduce.
    """

    positions: Ints
    stratum: Ints
    chance: Floats
    weights: Floats
    basis: Floats
    kept: Bools

    def terms(self, y: Floats) -> Floats:
        """Return terms whose squares add up to the variance, for unweighted y[figure, row].

        Their products give covariances. Each is √(1 − π)·w·e, with the residual e enlarged by its
        leverage, since a small sample fits itself too well.
        """
        residuals = y * (np.sqrt(1 - self.chance) / self.chance)
        for stratum in range(len(self.kept)):
            rows = self.stratum == stratum
            basis = self.basis[:, rows]
            fitted = np.einsum("fk,jk->fj", residuals[:, rows], basis)
            residuals[:, rows] -= np.einsum("fj,jk->fk", fitted, basis)
        leverage = np.minimum((self.basis**2).sum(axis=0), 0.99)
        return np.asarray(residuals * (self.weights * self.chance / np.sqrt(1 - leverage)))

    def by_stratum(self, values: Floats) -> Floats:
        return np.bincount(self.stratum, values, len(self.kept)).astype(float)


@dataclass(frozen=True, eq=False)
class Estimator:
    """`x[auxiliary, row]` is known for the whole portfolio. With none, it is the π estimator.

    The regression takes σ² = π/(1 − π), which gives the least variance under a Poisson design.
    """

    x: Floats
    stratum: Ints
    totals: Floats
    gross: Floats
    lowest_weight: float

    @classmethod
    def on(cls, x: Sequence[Floats], stratum: Ints, lowest_weight: float = 1.0) -> "Estimator":
        shape = (len(x), stratum.max() + 1)
        totals, gross = (
            np.reshape([np.bincount(stratum, each) for each in values], shape).T
            for values in (x, map(np.abs, x))
        )
        return cls(np.reshape(x, (len(x), len(stratum))), stratum, totals, gross, lowest_weight)

    def weigh(self, positions: Ints, chance: Floats) -> Sample:
        """Return the weighted sample. `chance` has the drawn rows' inclusion probabilities."""
        x, stratum, weights = self.x[:, positions], self.stratum[positions], 1 / chance
        basis, kept = np.zeros(x.shape), np.zeros(self.totals.shape, dtype=bool)
        for number in range(len(kept) if len(x) else 0):
            rows = np.flatnonzero(stratum == number)
            weights[rows], kept[number] = self._calibrated(number, x[:, rows], chance[rows])
            scaled = x[kept[number]][:, rows] * (np.sqrt(1 - chance[rows]) / chance[rows])
            spanned = _orthonormal(scaled)
            basis[: len(spanned), rows] = spanned
        return Sample(positions, stratum, chance, weights, basis, kept)

    def _calibrated(self, stratum: int, x: Floats, chance: Floats) -> tuple[Floats, Bools]:
        """Return weights calibrated to as many auxiliaries as the sample can carry, and which."""
        totals, gross, start = self.totals[stratum], self.gross[stratum], 1 / chance
        freedom, room = (1 - chance) * start**2, (chance < 1).sum() // _ROWS_PER_AUXILIARY

        def attempt(which: Bools) -> Floats | None:
            if which.sum() > room and freedom.any():
                return None
            found = calibrate(x[which], totals[which], start, freedom, self.lowest_weight)
            gaps = np.abs(weighted_sums(x[which], found) - totals[which])
            return found if (gaps <= REPRODUCED * gross[which]).all() else None

        kept = np.ones(len(x), dtype=bool)
        if (weights := attempt(kept)) is not None:
            return weights, kept
        weights, kept = start, ~kept
        for each in np.eye(len(x), dtype=bool):
            if (found := attempt(kept | each)) is not None:
                weights, kept = found, kept | each
        return weights, kept


def _orthonormal(vectors: Floats) -> Floats:
    lengths = np.sqrt((vectors**2).sum(axis=1))
    unit = vectors[lengths > 0] / lengths[lengths > 0, None]
    sizes, axes = np.linalg.eigh(np.einsum("ik,jk->ij", unit, unit))
    real = sizes > _COLLINEAR
    return np.asarray(np.einsum("ij,ik->jk", axes[:, real] / np.sqrt(sizes[real]), unit))
