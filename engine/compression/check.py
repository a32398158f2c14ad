"""The validation sample: real policies on which the model points' error is measured."""

from dataclasses import replace

import numpy as np

from ..core.arrays import Floats
from ..core.controls import Finding
from . import kmeans
from .designs import NEARLY_ALL, proportional
from .estimator import Estimator
from .frame import SIZE_FLOOR, Frame
from .selection import Selection


def with_check(
    frame: Frame,
    clusters: kmeans.Clusters,
    weights: Floats,
    known: tuple[Floats, Floats],
    sizes: tuple[Floats, Floats],
) -> Selection:
    """Return the model points with a validation sample. Each pair is for all rows and points."""
    settings, (x, at_points), (size, point_size) = frame.product.settings.cluster, known, sizes
    ratio = np.where(clusters.of < 0, 0.0, size / point_size[clusters.of])
    misses = x - at_points[:, clusters.of] * ratio
    chance = proportional(size / (size.mean() or 1) + SIZE_FLOOR, settings.check)
    if len(frame) <= NEARLY_ALL * settings.check:
        chance[:] = 1.0
    drawn = np.flatnonzero(frame.chances(settings.seed + 1) < chance)
    estimator = Estimator.on(list(misses), np.zeros(len(frame), dtype=np.int64), -np.inf)
    selection = Selection(
        clusters.central,
        weights,
        estimator.weigh(drawn, chance[drawn]),
        nearest=clusters.of[drawn],
        ratio=ratio[drawn],
        covered=clusters.sums(ratio),
    )
    if (asked := settings.points or 0) <= len(weights):
        return selection
    text = (
        f"{asked:,} points were asked for, but the {len(frame):,} rows make only {len(weights):,} "
        "that differ and are in force."
    )
    return replace(selection, findings=[Finding(subject="fewer points than asked for", text=text)])
