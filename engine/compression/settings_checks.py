"""The settings of a sample or of clusters that do not fit the portfolio."""

from collections.abc import Iterator

from ..core.faults import Objection, suggest
from .frame import Frame

_MOST_STRATA = 200


def objections(frame: Frame) -> Iterator[Objection]:
    settings = frame.product.settings
    if settings.method == "exact":
        return
    if "count" not in frame.columns:
        yield "method", "must be exact: the rows of this product are not policies with a count"
        return
    numbers = [name for name, column in frame.columns.items() if not column.choices]
    sample, named = settings.sample, {"cluster.categories": settings.cluster.categories}
    if settings.method == "sample":
        named = {
            "sample.strata": sample.strata,
            "sample.auxiliaries": sample.auxiliaries,
            "sample.size": sample.size and [sample.size],
        }
        if sample.design == "logistic" and sample.precision:
            yield "sample.precision", "cannot steer the logistic design, which has no share"
    for key, names in named.items():
        grouping = key in ("sample.strata", "cluster.categories")
        allowed = list(frame.columns) if grouping else numbers
        for name in (unknown := [name for name in names or () if name not in allowed]):
            what = "column" if grouping else "column of numbers"
            yield key, f"'{name}' is no {what} of this product; {suggest(name, allowed)}"
        if key == "sample.strata" and not unknown:
            count = len(frame.groups(names).names)
            if count > _MOST_STRATA:
                yield key, f"make {count:,} strata, where a portfolio may have {_MOST_STRATA}"
