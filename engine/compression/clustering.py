"""Model points from clusters on cash flows: real policies, with calibrated weights."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from lidstone.engine.arrays import Bools, Floats, Ints
from lidstone.engine.compression import kmeans
from lidstone.engine.compression.calibration import STRICT, calibrate
from lidstone.engine.compression.designs import proportional
from lidstone.engine.compression.estimator import Estimator
from lidstone.engine.compression.frame import Frame, Groups
from lidstone.engine.compression.selection import Selection
from lidstone.engine.controls import Finding
from lidstone.engine.faults import SettingError
from lidstone.engine.schema import Unit

# Figures beside the essential ones may be missed, rather than be met by wild weights.
_SLACK = 1e-5
_LOWEST_SHARE = 0.01
_FEWEST_POINTS, _MOST_POINTS, _ROWS_PER_POINT = 100, 1_000, 10


def select_real_policies(
    frame: Frame, best_estimates: Floats, lines: Sequence[Floats], others: Sequence[Floats]
) -> Selection:
    """`lines` are the present values that make up the best estimates, which the weights give
    exactly. Each figure is by row, for all its lives."""
    settings, rows = frame.product.settings.cluster, len(frame)
    strict = [*frame.known([]).values(), best_estimates]
    tilted = _tilted(frame, [best_estimates, np.abs(lines).sum(axis=0)])
    x = np.array([*strict, *lines, *others, *tilted])
    x /= np.where(x.any(axis=1), np.abs(x).mean(axis=1), 1)[:, None]
    size = np.abs(x).mean(axis=0)
    groups = frame.groups(settings.categories)
    categories = live_categories(groups, size > 0)
    usual = min(max(rows // _ROWS_PER_POINT, _FEWEST_POINTS), _MOST_POINTS)
    points = checked_points(settings.points or max(usual, len(categories)), categories)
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
    """Times the rank of each age, term or date: like flows may still meet unlike lapse rates."""
    for name, column in frame.columns.items():
        if column.choices or column.unit is Unit.AMOUNT or name == "count":
            continue
        _, place, counts = np.unique(frame.policies[name], return_inverse=True, return_counts=True)
        if len(counts) > 1:
            ranks = ((counts.cumsum() - counts / 2) / len(frame))[place]
            yield from (ranks * each for each in figures)


def live_categories(groups: Groups, live: Bools) -> list[Ints]:
    """Rows with neither lives nor cash flows need no point. One is kept if there is no other."""
    found = [rows[live[rows]] for rows in groups.members()]
    return [rows for rows in found if len(rows)] or [np.zeros(1, dtype=np.int64)]


def checked_points(points: int, categories: list[Ints]) -> int:
    if points < len(categories):
        raise SettingError(
            "cluster.points",
            f"{points:,} is too few for {len(categories):,} categories, which no cluster may mix; "
            "ask for more points, or name fewer columns in cluster.categories",
        )
    return points


def with_check(
    frame: Frame,
    clusters: kmeans.Clusters,
    weights: Floats,
    known: tuple[Floats, Floats],
    sizes: tuple[Floats, Floats],
) -> Selection:
    """Adds the real rows that measure the error. The pairs are for all rows and for the points."""
    settings, (x, at_points), (size, point_size) = frame.product.settings.cluster, known, sizes
    ratio = np.where(clusters.of < 0, 0.0, size / point_size[clusters.of])
    misses = x - at_points[:, clusters.of] * ratio
    chance = proportional(size / (size.mean() or 1) + 0.1, settings.check)
    if len(frame) <= 1.5 * settings.check:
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
