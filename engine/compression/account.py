"""What results.json says of a sampled or clustered portfolio, and its controls."""

from collections.abc import Iterator
from typing import Literal

import numpy as np

from ..core.arrays import Floats
from ..core.controls import Control, Finding, Record
from .calibration import REPRODUCED
from .frame import Frame
from .selection import Selection

Z_95 = 1.959963984540054  # the normal law's quantile of 97.5%


class Estimate(Record):
    """A stratum's or a portfolio's best estimate, before overhead, with its 95% interval."""

    name: str
    rows: int
    projected: int
    best_estimate: float
    error: float
    low: float
    high: float

    @classmethod
    def of(cls, name: str, rows: int, projected: int, value: float, error: float) -> "Estimate":
        low, high = value - Z_95 * error, value + Z_95 * error
        found = {"best_estimate": value, "error": error, "low": low, "high": high}
        return cls(name=name, rows=rows, projected=projected, **found)


class KnownTotal(Record):
    name: str
    portfolio: float
    points: float


class Check(Record):
    """The model points' best estimate less the one estimated from `rows` real policies."""

    rows: int
    gap: float
    standard_error: float


class Approximation(Record):
    method: Literal["sample", "cluster"]
    whole: Estimate
    strata: list[Estimate]
    check: Check | None
    totals: list[KnownTotal]
    lowest_weight: float
    highest_weight: float


def account_of(frame: Frame, selection: Selection, values: Floats, terms: Floats) -> Approximation:
    """Return the estimate and its error, from the model points' best estimates and error terms."""
    sample, settings = selection.sample, frame.product.settings
    strata, check, columns = [], None, None
    if selection.nearest is None:
        columns, rows = settings.sample.auxiliaries, frame.groups(settings.sample.strata).of
        figures = (
            np.bincount(rows),
            np.bincount(sample.stratum),
            sample.by_stratum(values),
            np.sqrt(sample.by_stratum(terms**2)),
        )
        strata = [Estimate.of(*each) for each in zip(selection.strata, *figures, strict=True)]
    else:
        noise = np.sqrt((terms[:-1] ** 2).sum())
        check = Check(rows=len(sample.positions), gap=terms[-1], standard_error=noise)
    at_points = Frame(frame.product, selection.points(frame.policies)).known(columns)
    return Approximation(
        method=settings.method,
        whole=Estimate.of("all", len(frame), len(values), values.sum(), np.sqrt((terms**2).sum())),
        strata=strata,
        check=check,
        totals=[
            KnownTotal(name=name, portfolio=each.sum(), points=at_points[name].sum())
            for name, each in frame.known(columns).items()
        ],
        lowest_weight=selection.weights.min(),
        highest_weight=selection.weights.max(),
    )


def controls(frame: Frame, account: Approximation) -> Iterator[Control]:
    settings, whole = frame.product.settings, account.whole
    if check := account.check:
        yield Control.at_most(
            "the model points agree with real policies",
            check.gap,
            settings.cluster.tolerance * abs(whole.best_estimate) + 3 * check.standard_error,
            "The points' best estimate less the one estimated from a sample of real policies. The "
            "limit is cluster.tolerance, and three standard errors of that sample.",
        )
    elif settings.sample.precision:
        yield Control.at_most(
            "the sample has the precision asked for",
            whole.error,
            settings.sample.precision * abs(whole.best_estimate),
            "The sampling error of the best estimate before overhead.",
        )


def findings(frame: Frame, account: Approximation) -> Iterator[Finding]:
    books = frame.product.book_amounts(frame.policies.take(slice(0, 1)))
    for total in account.totals:
        gap = total.points - total.portfolio
        if total.name in books and abs(gap) > REPRODUCED * abs(total.portfolio):
            yield Finding(
                subject=f"{total.name} estimated",
                text=f"The projected rows have {total.points:,.0f}, and the file "
                f"{total.portfolio:,.0f}. The close holds assets against the first.",
            )
