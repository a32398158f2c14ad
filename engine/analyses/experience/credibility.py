"""An assumption table between the present one and the experience, by limited fluctuation."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import product
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ...basis.assumptions import AssumptionTable, Key
from ...core.controls import Record
from ...core.faults import Fault, InputError
from ...inputs import limits
from ...products.decrements import Cause
from .groups import EMPTY, bands_of

FULL_CREDIBILITY = 1_082  # events that give a rate within 5%, nine times in ten
_HIGHEST_FACTOR = 10.0


class CredibleRow(Record):
    keys: dict[str, str]
    actual: float
    expected: float
    present: float
    observed: float | None
    credibility: float
    value: float


class CredibleTable(Record):
    """`file` is its place in the study's folder."""

    setting: str
    file: str
    rows: list[CredibleRow]

    def as_written(self) -> pd.DataFrame:
        return pd.DataFrame([row.keys | {self.setting: row.value} for row in self.rows])


@dataclass(frozen=True, eq=False)
class Axis:
    """A key of the new table. `points` are where the present table is read for each label."""

    name: str
    labels: Sequence[str]
    points: Sequence[float]
    of_cell: NDArray[Any]


def axes_of(
    present: AssumptionTable, more: Mapping[str, Key | None], cells: pd.DataFrame
) -> list[Axis]:
    """Return the present table's keys, cut further by `more`. None stands for a column of codes."""
    own, axes = {key.column.name: key for key in present.keys}, []
    for name in {**own, **more}:
        keys = [key for key in (own.get(name), more.get(name)) if key]
        if name not in cells:  # a list by policy year, in a product that has none
            continue
        if keys and not keys[0].column.choices:
            key = Key(keys[0].column, np.unique(np.concatenate([each.edges for each in keys])))
            points, labels = zip(*bands_of(key), strict=True)
            axes.append(Axis(name, labels, points, key.band(cells[name])))
            continue
        codes = list(keys[0].column.choices) if keys else sorted(set(cells[name]))
        if EMPTY in codes:
            raise InputError(Fault("--table-by", f"{name} has empty cells, so it can be no key"))
        places = pd.Index(codes).get_indexer(pd.Index(cells[name]))
        axes.append(Axis(name, codes, range(len(codes)), places))
    return axes


def credible_rows(
    cause: Cause, present: AssumptionTable, axes: Sequence[Axis], cells: pd.DataFrame, full: float
) -> list[CredibleRow]:
    """Return a row for every combination of keys that the present table has a value for."""
    shape = [len(axis.labels) for axis in axes]
    if math.prod(shape) > limits.ASSUMPTION_ROWS:
        cause_ = (
            f"gives {math.prod(shape):,} rows, where a table may have {limits.ASSUMPTION_ROWS:,}"
        )
        raise InputError(Fault("--table-by", cause_))
    cell = np.ravel_multi_index([axis.of_cell for axis in axes], shape, mode="clip")
    cell = np.broadcast_to(cell, len(cells))
    sums = [np.bincount(cell, cells[k], math.prod(shape)) for k in ("actual", "expected", "base")]
    rows = []
    for place, actual, expected, base in zip(product(*map(range, shape)), *sums, strict=True):
        keys = {axis.name: axis.labels[i] for axis, i in zip(axes, place, strict=True)}
        now = float(present.at({a.name: a.points[i] for a, i in zip(axes, place, strict=True)}))
        if np.isnan(now) or not all(keys.values()):
            continue
        observed = _observed(cause, now, actual, expected, base)
        # By the larger number, so that no events at all where many were expected count too.
        weight = min(math.sqrt(max(actual, expected) / full), 1.0)
        rows.append(
            CredibleRow(
                keys=keys,
                actual=actual,
                expected=expected,
                present=now,
                observed=observed,
                credibility=0.0 if observed is None else weight,
                value=now if observed is None else round(now + weight * (observed - now), 6),
            )
        )
    return rows


def _observed(
    cause: Cause, present: float, actual: float, expected: float, base: float
) -> float | None:
    """Return the yearly rate, or for deaths the factor on the table. None is for no exposure."""
    if not base:
        return None
    if cause is not Cause.DEATH:
        return -math.expm1(-actual / base)
    return min(present * actual / expected if expected else actual / base, _HIGHEST_FACTOR)
