"""The chapters of the studies of sampling and of clustering."""

import math
from collections.abc import Callable, Iterator, Sequence
from itertools import groupby
from typing import TYPE_CHECKING

from ..engine.analyses.studies.clustering import BASE, Case, ClusteringStudy
from ..engine.analyses.studies.sampling import GridPoint, SamplingStudy, Spread, Trial
from .charts import Draw, log_lines, normal_quantiles
from .document import Block, Chapter, Chart, Heading, Panels, Paragraph, Table, row
from .figures import Figure, amount, long_date, number, percent, share_of
from .names import risk_name

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_ESTIMATORS = {"pi": "π", "regression": "Regression"}
_DESIGNS = {
    "pps": "Proportional to size",
    "logistic": "Logistic",
    "bernoulli": "Bernoulli",
    "simple_random": "Simple random",
    "systematic": "Systematic",
}
_SPREAD = ["Bias", "Its error", "Deviation", "Stated error", "Coverage"]
_SPREAD_NOTE = (
    "The bias is the mean miss, and is chance if it lies within three times its error. The "
    "standard deviation is the true one, and the stated error is what a close would report. All "
    "are shares of the exact value. Coverage is the share of 95% intervals that hold that value."
)
_MOST_PLOTS = 4
_SMALLEST_DRAWN = 1e-4  # percent; a logarithmic axis has no zero


def sampling_chapter(study: SamplingStudy, currency: str) -> Chapter:
    own = study.own
    whole = {each.estimator: each for each in own.spreads if each.stratum == "all"}
    best, plain = whole["regression"], whole["pi"]
    blocks: list[Block] = [
        Paragraph(
            f"All {own.rows:,} rows were valued, at {currency} {amount(best.exact)} before "
            f"overhead. Then {own.repeats:,} samples were drawn, of {number(own.mean_drawn)} rows "
            "on average. The regression estimator has a standard deviation of "
            f"{share_of(best.deviation, best.exact)}, and its 95% intervals hold the exact value "
            f"in {percent(best.coverage, 1)} of them. The π estimator has "
            f"{share_of(plain.deviation, plain.exact)} and {percent(plain.coverage, 1)}."
        ),
        Heading("Repeated samples"),
        _by_stratum(own, currency),
        Panels("The misses against the normal law, in standard deviations", _qq_plots(own)),
        Heading("The designs side by side"),
        Table(
            "The whole portfolio under each design",
            ["Design", "Estimator", "Samples", "Drawn", *_SPREAD],
            [
                row(
                    _DESIGNS[trial.design],
                    _ESTIMATORS[each.estimator],
                    number(trial.repeats),
                    percent(trial.mean_drawn / trial.rows, 1),
                    *_spread(each, trial.repeats),
                )
                for trial in [own, *study.other_designs]
                for each in trial.spreads
                if each.stratum == "all"
            ],
            f"{_SPREAD_NOTE} The systematic design has few different samples, so its figures "
            "depend on the order of the ids.",
        ),
        Heading("The logistic design's k and x₀"),
        *_grid(study, best.exact),
    ]
    if study.other_quarter:
        blocks += [Heading("Another quarter"), _by_stratum(study.other_quarter, currency)]
    return Chapter(f"Samples of {study.portfolio}", blocks)


def _spread(each: Spread, repeats: int) -> Iterator[Figure]:
    of_mean = each.deviation / repeats**0.5
    for value in (each.mean - each.exact, of_mean, each.deviation, each.stated):
        yield share_of(value, each.exact, 3)
    yield percent(each.coverage, 1)


def _by_stratum(trial: Trial, currency: str) -> Table:
    return Table(
        f"{_DESIGNS[trial.design]} design at {long_date(trial.valuation_date)}",
        ["Stratum", "Estimator", f"Exact, {currency}", *_SPREAD],
        [
            row(
                each.stratum,
                _ESTIMATORS[each.estimator],
                amount(each.exact),
                *_spread(each, trial.repeats),
                style="" if each.stratum == "all" else "part",
            )
            for each in trial.spreads
        ],
        _SPREAD_NOTE,
    )


def _qq_plots(trial: Trial) -> dict[str, Draw]:
    """The whole, and the largest strata."""
    names = list(
        dict.fromkeys(
            s.stratum
            for s in sorted(trial.spreads, key=lambda s: (s.stratum != "all", -abs(s.exact)))
        )
    )
    return {
        f"{name}: {_ESTIMATORS[each.estimator].lower()}": normal_quantiles(each.quantiles)
        for name in names[:_MOST_PLOTS]
        for each in trial.spreads
        if each.stratum == name
    }


def _grid(study: SamplingStudy, exact: float) -> Iterator[Block]:
    by_k = {f"{k:.0e}": list(each) for k, each in groupby(study.grid, lambda p: p.steepness)}
    yield Paragraph(
        f"One sample for each pair, on the same random numbers, with π = 1/(1 + exp(−k(x − x₀))) "
        f"and x the column {study.size_column}. Unlike in a close, no floor holds π up, so a steep "
        "curve never draws the small policies and misses their value. Where too few rows are "
        "left to chance for a regression, that estimator falls back on the π weights."
    )

    def table(caption: str, cell: Callable[[GridPoint], Figure]) -> Table:
        midpoints = [f"{p.midpoint / 1000:g}" for p in next(iter(by_k.values()))]
        rows = [row(k, *map(cell, points)) for k, points in by_k.items()]
        return Table(caption, ["k", *midpoints], rows, "The columns are x₀, in thousands.")

    yield table("Rows drawn, %", lambda p: number(100 * p.share, 1))
    for key, name in _ESTIMATORS.items():
        yield table(
            f"Miss of the {name.lower()} estimator, % of the exact value",
            lambda p, key=key: number(100 * p.misses[key] / abs(exact) if exact else None, 2),  # type: ignore[misc]
        )


def _readable(chart: Draw, counts: Sequence[int]) -> Draw:
    """A logarithmic axis is labelled at powers of ten only, so it must reach one at each end."""

    def draw(axes: "Axes") -> None:
        chart(axes)
        low, high = map(math.log10, axes.dataLim.intervaly)
        axes.set_ylim(10 ** (math.floor(low) - 0.05), 10 ** (math.ceil(high) + 0.05))
        axes.set_xticks(counts)

    return draw


def clustering_chapter(study: ClusteringStudy, currency: str) -> Chapter:
    exact = study.exact
    base, stresses = exact.values[BASE], list(exact.values)
    ways = {way: list(cases) for way, cases in groupby(study.cases, lambda case: case.way)}

    counts = sorted({case.points for case in next(iter(ways.values()))})

    def miss(case: Case, stress: str) -> float:
        return case.values.get(stress, case.values[BASE]) - exact.values[stress]

    def miss_in_change(case: Case, stress: str) -> Figure:
        return share_of(miss(case, stress) - miss(case, BASE), exact.values[stress] - base, 1)

    def lines(
        y: Callable[[Case], float], label: str, **more: tuple[Sequence[float], Sequence[float]]
    ) -> Draw:
        series = {w: ([c.points for c in each], list(map(y, each))) for w, each in ways.items()}
        return _readable(log_lines({**series, **more}, "Model points", label), counts)

    def in_percent(value: float) -> float:
        return max(100 * abs(value) / (abs(base) or 1), _SMALLEST_DRAWN)

    span = [min(c.points for c in study.cases), max(c.points for c in study.cases)]
    blocks: list[Block] = [
        Paragraph(
            f"All {exact.points:,} rows were valued, at {currency} {amount(base)} before overhead, "
            f"which took {number(exact.seconds_to_value, 2)} s with the stresses. Each set of "
            "model points was then valued in the same way. No stress is projected for a fit, but "
            "the one on cash flows sees shifted curves, the loss on exit and the capital at risk."
        ),
        Panels(
            f"Error, in % of the exact base value. Less than {_SMALLEST_DRAWN:g}% is drawn as that",
            {
                "In the base": lines(lambda c: in_percent(miss(c, BASE)), "%"),
                "In the stress that is missed most": lines(
                    lambda c: max(in_percent(miss(c, each)) for each in stresses), "%"
                ),
            },
            columns=1,
        ),
        Chart(
            "Time to cluster and to value",
            lines(
                lambda c: c.seconds_to_cluster + c.seconds_to_value,
                "Seconds",
                Exact=(span, [exact.seconds_to_value] * 2),
            ),
            1.8,
        ),
    ]
    for way, cases in ways.items():
        rows = [
            row(
                "Base" if stress == BASE else risk_name(stress),
                amount(exact.values[stress]),
                *(share_of(miss(case, stress), base, 3) for case in cases),
            )
            for stress in stresses
        ]
        rows += [
            row("Stated error, base", "", *(share_of(c.stated_error, base, 3) for c in cases)),
            row("Seconds to cluster", "", *(number(c.seconds_to_cluster, 2) for c in cases)),
            row("Seconds to value", *(number(c.seconds_to_value, 2) for c in (exact, *cases))),
        ]
        changes = [
            row(
                risk_name(stress),
                amount(exact.values[stress] - base),
                *(miss_in_change(case, stress) for case in cases),
            )
            for stress in stresses
            if stress != BASE
        ]
        headings = ["", "Exact", *(f"{case.points:,} points" for case in cases)]
        blocks += [
            Heading(way),
            Table(
                f"Best estimate in each stress, {currency}, and the points' error",
                headings,
                rows,
                "Errors are shares of the exact base value. The time to value includes the real "
                "policies that measure the stated error.",
            ),
            Table(
                f"Change of the best estimate in each stress, {currency}, and the points' error",
                headings,
                changes,
                "Errors are shares of the exact change, before reinsurance. The SCR is made of "
                "these changes, so it can be far less accurate than the best estimate.",
            ),
        ]
    return Chapter(f"Clusters of {study.portfolio}", blocks)
