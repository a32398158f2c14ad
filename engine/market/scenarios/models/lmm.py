"""The mean-field LIBOR market model, LMM (Kienbacher 2023, §3.2), displaced, in yearly steps."""

from typing import Literal

import numpy as np

from ....core.arrays import Floats
from ....core.deferred import special
from ....core.faults import SettingError
from ....core.kernels.threads import map_in_order
from ....core.kernels.triangles import padded, whole_lanes
from ...curves.curve import Curve
from ..draws import Draws
from ..paths import ZeroCurves
from ..settings import Variant
from ..swaptions import Swaps
from .lmm_kernel import Loadings, advance
from .protocol import RateModel

KNOTS = (1, 2, 3, 5, 10, 20, 30, 50)

_CHUNK_SCENARIOS = 250
# Nearer its floor, a forward rate would need an absurd lognormal volatility.
_LEAST_ROOM = 0.005


def displaced_forwards(curve: Curve, count: int, displacement: float) -> Floats:
    """Return the one-year forward rates plus the displacement, which must lift them above 0."""
    forwards = curve.forwards(count)
    if forwards.min() + displacement < _LEAST_ROOM:
        raise SettingError(
            "lmm.displacement",
            f"must be at least {_LEAST_ROOM - forwards.min() + 5e-5:.4f}, since the curve has a "
            f"forward rate of {forwards.min():.3%}",
        )
    return forwards + displacement


class Lmm(RateModel):
    """A forward rate that fixes in τ years has, today, the normal volatility

    (far + (near − far + hump·τ)·exp(−decay·τ)) × the `scales` at its fixing date, linear
    between KNOTS. A shocked curve keeps these normal volatilities.
    """

    name: Literal["lmm"] = "lmm"
    variant: Variant
    displacement: float
    factors: int
    threshold: float
    near: float
    far: float
    hump: float = 0.0
    decay: float = 0.2
    twist: float = 0.4
    scales: tuple[float, ...] = (1.0,) * len(KNOTS)

    @property
    def drivers(self) -> int:
        return self.factors

    def loadings(self, displaced: Floats, years: int) -> Loadings:
        fixing = np.arange(len(displaced))
        alive = fixing > np.arange(years)[:, None]
        tau = np.maximum(fixing - np.arange(years)[:, None] - 0.5, 0)  # at the step's middle
        normal = self.far + (self.near - self.far + self.hump * tau) * np.exp(-self.decay * tau)
        length = alive * normal * np.interp(fixing, KNOTS, self.scales) / displaced
        damping = self._damping(length, displaced)
        has_own = alive & (self.variant in ("decorrelation", "anti_correlation"))
        own, factor = has_own * length * np.sqrt(1 - damping**2), fixing
        if self.variant == "anti_correlation":
            own, factor = own * (-1) ** fixing, fixing // 2
        # The rows of draws must not depend on the curve. Row 0 stands for no factor.
        key = has_own * (1 + factor + len(fixing) * np.arange(years)[:, None])
        rows = np.unique(key, return_inverse=True)[1].reshape(key.shape)
        return Loadings((length * damping)[..., None] * self._directions(tau), own, rows)

    def _directions(self, tau: Floats) -> Floats:
        """Return unit vectors over the factors: level, slope, curvature and so on."""
        order = np.arange(self.factors)
        weights = np.where(order, self.twist / np.maximum(order, 1), 1.0)
        vectors = weights * np.cos(np.pi * order * np.expm1(-tau / 10)[..., None])
        return np.asarray(vectors / np.sqrt(np.square(vectors).sum(axis=-1, keepdims=True)))

    def _damping(self, length: Floats, displaced: Floats) -> Floats:
        """exp(−max(Ψ − σ̃, 0)/σ̃), with σ̃ the threshold squared.

        Ψ is a moment of the law, so λ is not random, and a displaced forward is lognormal under
        its own measure. That gives Ψ in closed form, free of any sampling noise.
        """
        damping = np.ones(length.shape)
        if self.variant == "classic":
            return damping
        integrated = np.zeros(len(displaced))
        for t, each in enumerate(length):
            psi = displaced**2 * np.expm1(np.minimum(integrated, 100))
            damping[t] = np.exp(-np.maximum(psi / self.threshold**2 - 1, 0))
            integrated += (each * damping[t] if self.variant == "taming" else each) ** 2
        return damping

    def simulate(
        self, curve: Curve, draws: Draws, terms: int, threads: int | None = None
    ) -> ZeroCurves:
        years, _, count = draws.normals.shape
        today = displaced_forwards(curve, years + terms - 1, self.displacement)
        loadings = self.loadings(today, years)
        prices = np.empty((years, terms, count))

        def fill(first: int) -> None:
            which = slice(first, first + _CHUNK_SCENARIOS)
            shocks = draws.normals[:, : self.factors, which].copy()
            size = shocks.shape[2]
            own = draws.stream(first).standard_normal((loadings.own_row.max() + 1, size))
            displaced = today[:, None].repeat(whole_lanes(size), 1)
            chunk = np.empty((years, terms, whole_lanes(size)))
            advance(loadings, self.displacement, displaced, padded(shocks), padded(own), chunk)
            prices[..., which] = chunk[..., :size]

        list(map_in_order(fill, range(0, count, _CHUNK_SCENARIOS), threads))
        return ZeroCurves.tabulated(prices)

    def swaption_volatilities(self, curve: Curve, swaps: Swaps) -> Floats:
        """Return normal volatilities, for a lognormal displaced swap rate with today's weights."""
        years = swaps.expiry.max()
        today = displaced_forwards(curve, swaps.dates.max(), self.displacement)
        loadings = self.loadings(today, years)
        later = np.cumsum((swaps.coupons * swaps.discount)[:, ::-1], axis=1)[:, ::-1]
        fixing = swaps.dates - 1
        weights = later / swaps.annuity[:, None] * (today / (1 + today - self.displacement))[fixing]
        exposure = np.zeros((len(fixing), len(today)))
        exposure[swaps.pays.nonzero()[0], fixing[swaps.pays]] = weights[swaps.pays]

        own = loadings.own
        neighbours = own[:, 1:] * own[:, :-1] * (np.diff(loadings.own_row) == 0)
        yearly = np.square(np.einsum("qi,tfi->qtf", exposure, loadings.shared.mT.copy())).sum(2)
        yearly += np.einsum("qi,ti->qt", exposure**2, own**2)
        yearly += 2 * np.einsum("qi,ti->qt", exposure[:, 1:] * exposure[:, :-1], neighbours)
        variance = (yearly * (np.arange(years) < swaps.expiry[:, None])).sum(axis=1)
        level = swaps.rate + self.displacement
        return swaps.volatility(swaps.annuity * level * special.erf(np.sqrt(variance / 8) / level))
