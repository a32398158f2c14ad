"""Model points as averages of like rows (Kuzminskaya 2017, §2.2 and §4.3.2)."""

from dataclasses import replace

import numpy as np
import pandas as pd

from ..core.arrays import Bools, Floats, Ints
from ..core.controls import Finding
from ..core.schema import Kind, Unit
from ..products.policies import Policies
from . import kmeans
from .check import with_check
from .frame import Frame
from .selection import Selection

# A column with so few values is a code or a tariff, whose average would mean nothing.
# Where it is no category, a point has the value of its most central row.
_FEW_VALUES = 10
_TELLING = 0.1  # of the variance of an amount's ranks


def select_averages(frame: Frame) -> Selection:
    settings, policies = frame.product.settings.cluster, frame.policies
    count, size = policies["count"], frame.size()
    discrete = _discrete_columns(frame)
    named = settings.categories
    if named is None:
        named = _as_many_as_fit(frame, discrete, settings.points or _usual_points(len(frame)))
    categories = kmeans.live_categories(frame.groups(named), count > 0)
    counts = np.array([_usual_points(len(rows)) for rows in categories])
    if settings.points:
        asked = kmeans.checked_points(settings.points, categories)
        counts = kmeans.shared_out(asked, categories, size)
    averaged = [name for name in frame.columns if name not in (*named, *discrete, "count")]
    features = _features(policies, averaged, [name for name in discrete if name not in named])
    lives = np.where(count > 0, count, 1.0)
    say = size if settings.average == "weighted" else lives
    clusters = kmeans.cluster(features, say, categories, counts, frame.chances(settings.seed))

    central, columns = policies.take(clusters.central), {}
    for name in averaged:
        column = frame.columns[name]
        by = lives if column.unit is Unit.AMOUNT else say
        mean = clusters.sums(by * policies[name]) / clusters.sums(by)
        columns[name] = np.rint(mean).astype(np.int64) if column.kind is Kind.WHOLE else mean
    unsound = _unsound(frame, central.with_columns(**columns))
    columns = {name: np.where(unsound, central[name], mean) for name, mean in columns.items()}
    # The real row that replaces an impossible average stands for its cluster's size, not its lives.
    by_lives = clusters.sums(lives) / lives[clusters.central]
    weights = np.where(unsound, clusters.sums(size) / size[clusters.central], by_lives)

    points = Frame(frame.product, central.with_columns(**columns))
    frame.product.check_settings(points.policies)
    known = (np.array(list(frame.known().values())), np.array(list(points.known().values())))
    selection = with_check(frame, clusters, weights, known, (size, clusters.sums(size) / weights))
    findings = list(selection.findings)
    if unsound.any():
        text = (
            f"The averages of {unsound.sum():,} of {len(unsound):,} clusters are no possible "
            "contract. Each is replaced by the real policy nearest to it."
        )
        findings.append(Finding(subject="impossible averages", text=text))
    selection = replace(
        selection, averaged=columns | {"count": central["count"]}, findings=findings
    )
    return _in_order(selection, frame.product.order(points.policies))


def _usual_points(rows: int) -> int:
    return max(int(np.sqrt(rows / 2)), 1)


def _as_many_as_fit(frame: Frame, columns: list[str], points: int) -> list[str]:
    """Return the columns to group by, for as long as two model points are left for each group.

    The codes that tell most about an amount come first, since they change its meaning: a benefit a
    month must not be averaged with one a year. The others keep the product's order.
    """
    ranks = [pd.Series(frame.policies[name]).rank().to_numpy() for name in frame.amounts]

    def told(name: str) -> float:
        if frame.columns[name].unit is not Unit.NONE:
            return 0.0
        of = frame.groups([name]).of
        shares = [(np.bincount(of, r) / np.bincount(of))[of].var() / (r.var() or 1) for r in ranks]
        return max((float(share) for share in shares if share > _TELLING), default=0.0)

    named: list[str] = []
    for name in sorted(columns, key=told, reverse=True):
        if 2 * len(frame.groups([*named, name]).names) <= points:
            named.append(name)
    return named


def _features(policies: Policies, numbers: list[str], codes: list[str]) -> Floats:
    """Return standardised features by [row, feature]. Another code lies √2 deviations away."""
    scaled = [policies[name] / (policies[name].std() or 1) for name in numbers]
    flags = [policies[name] == code for name in codes for code in np.unique(policies[name])]
    return np.column_stack([*scaled, *flags, np.zeros(len(policies))])


def _discrete_columns(frame: Frame) -> list[str]:
    return [
        name
        for name, column in frame.columns.items()
        if column.choices
        or (
            name != "count"
            and column.unit is not Unit.AMOUNT
            and len(np.unique(frame.policies[name])) <= _FEW_VALUES
        )
    ]


def _unsound(frame: Frame, points: Policies) -> Bools:
    """Return the model points that break the product's rules, or outlast every real policy."""
    product, broken = frame.product, np.zeros(len(points), dtype=bool)
    for fault in product.row_faults(points):
        broken |= fault.broken
    horizon = product.horizon_months(frame.policies)
    if not broken.all() and product.horizon_months(points.take(~broken)) > horizon:
        for i in np.flatnonzero(~broken):
            broken[i] = product.horizon_months(points.take(slice(i, i + 1))) > horizon
    return broken


def _in_order(selection: Selection, order: Ints | None) -> Selection:
    if order is None:
        return selection
    assert selection.covered is not None
    return replace(
        selection,
        positions=selection.positions[order],
        weights=selection.weights[order],
        covered=selection.covered[order],
        nearest=np.argsort(order)[selection.nearest],
        averaged={name: values[order] for name, values in selection.averaged.items()},
    )
