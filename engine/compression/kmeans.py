"""k-means within categories, the same to the bit on any number of threads."""

import warnings
from typing import NamedTuple

import numpy as np

from ..core.arrays import Bools, Floats, Ints
from ..core.deferred import sklearn_cluster
from ..core.faults import SettingError
from .designs import proportional
from .frame import Groups

# Centres are fitted on a sample by size. More rows cost time, and hardly move them.
_FITTED_PER_CLUSTER, _FEWEST_FITTED = 30, 20_000


class Clusters(NamedTuple):
    """`of` has each row's cluster, or −1; `central` each cluster's row nearest to its centre."""

    of: Ints
    central: Ints

    def sums(self, values: Floats) -> Floats:
        return np.bincount(self.of + 1, values, len(self.central) + 1)[1:].astype(float)


def live_categories(groups: Groups, live: Bools) -> list[Ints]:
    """Return each category's rows that have lives or cash flows; if none has, the first row."""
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


def shared_out(points: int, categories: list[Ints], weights: Floats) -> Ints:
    """Return each category's number of model points: at least one, and at most one a row."""
    room = np.array([len(rows) - 1 for rows in categories])
    claim = np.sqrt([weights[rows].sum() * len(rows) for rows in categories])
    extra = np.zeros(len(categories), dtype=np.int64)
    for _ in range(min(points - len(categories), room.sum())):
        extra[np.argmax(np.where(extra < room, claim / (extra + 1.5), -1))] += 1
    return extra + 1


def cluster(
    features: Floats, weights: Floats, categories: list[Ints], counts: Ints, uniform: Floats
) -> Clusters:
    """Return the clusters of `features[row, feature]`. Rows that are alike may make fewer."""
    from threadpoolctl import threadpool_limits

    _ = sklearn_cluster.KMeans  # its thread pools must be loaded before they can be limited
    of, central = np.full(len(features), -1), list[int]()
    with threadpool_limits(1):
        for rows, count in zip(categories, counts.tolist(), strict=True):
            own, weight = features[rows], weights[rows]
            labels = np.unique(_labels(own, weight, count, uniform[rows]), return_inverse=True)[1]
            sums = [np.bincount(labels, weight * column) for column in own.T]
            centres = np.reshape(sums, (own.shape[1], -1)) / np.bincount(labels, weight)
            order = np.lexsort((((own - centres.T[labels]) ** 2).sum(axis=1), labels))
            of[rows] = labels + len(central)
            central += rows[order[np.unique(labels[order], return_index=True)[1]]].tolist()
    # Numbered in the portfolio's own order, which its product may rely on.
    by_position = np.argsort(central)
    return Clusters(np.append(np.argsort(by_position), -1)[of], np.array(central)[by_position])


def _labels(features: Floats, weights: Floats, count: int, uniform: Floats) -> Ints:
    if count >= len(features):
        return np.arange(len(features))
    if count == 1:
        return np.zeros(len(features), dtype=np.int64)
    chance = proportional(weights, max(_FITTED_PER_CLUSTER * count, _FEWEST_FITTED))
    fitted = uniform < chance
    model = sklearn_cluster.KMeans(
        count, n_init=1, max_iter=50, random_state=int(uniform[0] * 2**31)
    )
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Number of distinct clusters")
        model.fit(features[fitted], sample_weight=(weights / chance)[fitted])
    return np.asarray(model.predict(features))
