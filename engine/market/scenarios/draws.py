"""Random draws. They depend on the seed and their shape, never on a curve or a parameter."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from ...core.arrays import Floats, Ints
from ...core.deferred import special, stats
from .settings import DrawMethod

# Fewer make the standard errors noisy; more leave too few points for Sobol's evenness to tell.
BATCHES = 20
_SOBOL_BITS = 30


@dataclass(frozen=True, eq=False)
class Draws:
    """The ESG's standard normal draws, [year, driver, scenario], and each scenario's batch."""

    normals: Floats
    batch: Ints
    seed: int

    def stream(self, number: int) -> np.random.Generator:
        """Return a generator for a model's minor draws, which get no variance reduction."""
        return np.random.default_rng([self.seed, 1, number])


@lru_cache(maxsize=1)  # each shocked curve and sensitivity asks for the same again
def draw(
    method: DrawMethod, seed: int, shape: tuple[int, int, int], *, for_matching: bool = False
) -> Draws:
    """Return draws of this shape, [year, driver, scenario].

    Moment matching ties scenarios together, so it gets a few large batches, as Sobol's points do.
    """
    years, drivers, count = shape
    random = np.random.default_rng([seed, 0])
    batch = np.arange(count) // (2 if method == "antithetic" else 1)
    if method == "sobol" or for_matching:
        units = batch[-1] + 1
        batch = batch * min(BATCHES, units) // units
    if method == "sobol":
        parts = [_sobol(random, years, drivers, size) for size in np.bincount(batch).tolist()]
        normals = np.concatenate(parts, axis=2)
    elif method == "antithetic":
        normals = random.standard_normal((years, drivers, (count + 1) // 2)).repeat(2, axis=2)
        normals[..., 1::2] *= -1
    else:
        normals = random.standard_normal(shape)
    normals.flags.writeable = False
    return Draws(normals[..., :count], batch, seed)


def _sobol(random: np.random.Generator, years: int, drivers: int, size: int) -> Floats:
    """Return normal draws whose principal components take Sobol's first, most even coordinates."""

    engine = stats.qmc.Sobol(years * drivers, bits=_SOBOL_BITS, rng=random)
    uniform = engine.random_base2((size - 1).bit_length())[:size] + 2.0 ** -(_SOBOL_BITS + 1)
    components = special.ndtri(np.ascontiguousarray(uniform.T)).reshape(years, drivers, size)
    odd = 2 * np.arange(years) + 1
    rotation = np.cos(np.outer(odd, odd) * np.pi / (4 * years + 2)) * 2 / np.sqrt(2 * years + 1)
    # Not a matrix product, whose last bits may depend on the number of threads.
    return np.asarray(np.einsum("tc,cds->tds", rotation, components))
