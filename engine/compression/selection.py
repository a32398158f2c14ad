"""A portfolio's sample or model points, and the sampling error of any sum over them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from ..core.arrays import Floats, Ints
from ..core.controls import Finding
from ..core.values import Value
from ..products.policies import Policies
from .calibration import weighted_sums
from .estimator import Sample


@dataclass(frozen=True, eq=False)
class Selection(Value):
    """A point is the row at its position, with its count times its weight.

    For a sample, the points are `sample` itself. For clusters, `sample` has other, real rows, on
    which the error is measured. Each is set against `ratio` times its own cluster's point, the
    `nearest`, and all the portfolio's rows together make `covered` times each point.
    `averaged` replaces columns of the points. `driver_gaps` is what the points miss of the
    portfolio's lives and death cover, by month, where that is known.
    """

    positions: Ints
    weights: Floats
    sample: Sample
    strata: Sequence[str] = ()
    findings: Sequence[Finding] = ()
    nearest: Ints | None = None
    ratio: Floats | None = None
    covered: Floats | None = None
    averaged: Mapping[str, NDArray[Any]] = field(default_factory=dict)
    driver_gaps: Floats | None = None

    def points(self, population: Policies) -> Policies:
        rows = population.take(self.positions).with_columns(**self.averaged)
        rows = rows.with_columns(count=rows["count"] * self.weights)
        if not self.averaged:
            return rows
        width = len(str(len(rows)))
        ids = pa.array([f"cluster-{n + 1:0{width}}" for n in range(len(rows))])
        return Policies(ids, rows.rows, rows.columns)

    def check(self, population: Policies) -> Policies | None:
        return None if self.nearest is None else population.take(self.sample.positions)

    def terms(self, at_points: Floats, at_check: Floats | None) -> Floats:
        """Return error terms by [figure, term], whose squares add up to each squared error.

        The values are by [figure, row]. For clusters the last term is the model points' sum less
        the estimate from the real rows, and the others are the uncertainty of that estimate.
        """
        unweighted = at_points / self.weights
        if at_check is None:
            return self.sample.terms(unweighted)
        assert self.covered is not None
        assert self.ratio is not None
        misses = at_check - unweighted[:, self.nearest] * self.ratio
        gap = weighted_sums(unweighted, self.weights - self.covered)
        gap -= weighted_sums(misses, self.sample.weights)
        return np.column_stack([self.sample.terms(misses), gap])
