"""Model points from clusters on cash flows: real policies, with calibrated weights."""

from collections.abc import Iterator, Sequence

import numpy as np

from ..core.arrays import Floats
from ..core.schema import Unit
from . import kmeans
from .calibration import STRICT, calibrate
from .check import with_check
from .frame import Frame
from .selection import Selection

# Figures beside the essential ones may be missed, rather than be met by wild weights.
_SLACK = 1e-5
_LOWEST_SHARE = 0.01
# Unless cluster.points is set.
_USUAL_FEWEST, _USUAL_MOST, _ROWS_PER_POINT = 100, 1_000, 10


def select_real_policies(
    frame: Frame, best_estimates: Floats, lines: Sequence[Floats], others: Sequence[Floats]
) -> Selection:
    """Return real policies as model points, with calibrated weights.

    The weights give the total of `best_estimates` exactly, and those of `lines` (the present values
    that make it up) and `others` closely. Each figure is by row, for all its lives.
    """
    settings, rows = frame.product.settings.cluster, len(frame)
    strict = [*frame.known([]).values(), best_estimates]
    tilted = _tilted(frame, [best_estimates, np.abs(lines).sum(axis=0)])
    x = np.array([*strict, *lines, *others, *tilted])
    x /= np.where(x.any(axis=1), np.abs(x).mean(axis=1), 1)[:, None]
    size = np.abs(x).mean(axis=0)
    groups = frame.groups(settings.categories)
    categories = kmeans.live_categories(groups, size > 0)
    usual = min(max(rows // _ROWS_PER_POINT, _USUAL_FEWEST), _USUAL_MOST)
    points = kmeans.checked_points(settings.points or max(usual, len(categories)), categories)
    size[size == 0] = np.finfo(float).tiny
    clusters = kmeans.cluster(
        np.ascontiguousarray((x / size).T),
        size,
        categories,
        kmeans.shared_out(points, categories, size),
        frame.chances(settings.seed),
    )
    central = clusters.central
    start = clusters.sums(size) / size[central]
    slack = np.where(np.arange(len(x)) < len(strict), STRICT, _SLACK)
    # A point moves in proportion to what it stands for beside itself.
    freedom = np.maximum(start - 1, 0) / size[central]
    weights = calibrate(x[:, central], x.sum(axis=1), start, freedom, _LOWEST_SHARE * start, slack)
    return with_check(frame, clusters, weights, (x, x[:, central]), (size, size[central]))


def _tilted(frame: Frame, figures: Sequence[Floats]) -> Iterator[Floats]:
    """Yield the figures times the rank of each age, term or date, since lapses depend on those."""
    for name, column in frame.columns.items():
        if column.choices or column.unit is Unit.AMOUNT or name == "count":
            continue
        _, place, counts = np.unique(frame.policies[name], return_inverse=True, return_counts=True)
        if len(counts) > 1:
            ranks = ((counts.cumsum() - counts / 2) / len(frame))[place]
            yield from (ranks * each for each in figures)
