"""How the lapse model's four factors were estimated, and how they move with the markets."""

from collections.abc import Iterator, Sequence

import numpy as np

from ...engine.lapse_model.quantiles import PERCENTILES
from ...engine.lapse_model.results import Corner, Estimation, LongTerm, MassTransfer
from ..charts import Draw, against_law, dots, normal_quantiles, rate_panel
from ..document import Block, Heading, Panels, Paragraph, Table, row
from ..figures import counted, number, percent, significant
from ..names import FACTOR_NAMES

_DRIVERS = {"equity_return": "Equity", "rate_10y": "10-year rate", "rate_3m": "3-month rate"}
_TRANSFORMS = {"identity": "x", "square": "x²", "log": "ln x", "discount": "1/(1+x)"}
_LISTED = 5


def blocks(estimation: Estimation) -> Iterator[Block]:
    for name, model in estimation.mass_transfer.items():
        yield Heading(f"Factor {FACTOR_NAMES[name]}")
        yield from _mass_transfer(model)
    for name, term in estimation.long_term.items():
        yield Heading(f"Factor {FACTOR_NAMES[name]}")
        yield from _long_term(term)
    if fits := {
        name: term.beta_fit for name, term in estimation.long_term.items() if term.beta_fit
    }:
        yield Panels(
            "The differences between companies, moved above 0, against the Beta law",
            {f"Factor {FACTOR_NAMES[n]}": against_law(fit, "Beta law") for n, fit in fits.items()},
        )
    yield Heading("Dependence on the markets")
    yield Table(
        "Correlations, and dependence in the bad tails",
        [
            "Factor",
            "Driver",
            "Pearson",
            "Kendall",
            *(f"Worst {q:.1%}" for q in estimation.tail_levels),
        ],
        [
            row(
                FACTOR_NAMES[each.factor][0],
                _DRIVERS[each.driver],
                number(each.pearson, 3),
                number(each.kendall, 3),
                *(percent(chance, 1) for chance in each.tail),
            )
            for each in estimation.dependence
        ],
        "The chance that the driver is among its worst scenarios when the factor is. Without "
        "dependence it equals the heading. Bad are low equity, high rates, high A, B and D, and a "
        "low C.",
    )


def _mass_transfer(model: MassTransfer) -> Iterator[Block]:
    ranked, chosen = model.candidates, model.candidates[model.chosen]
    dropped = f" {model.undefined} more take the logarithm of a rate that is not always above 0."
    unsettled = f" The iteration of {model.unsettled} more does not settle."
    terms = ", ".join(
        f"{significant(value, 4)} on the {_DRIVERS[driver].lower()}"
        for driver, value in zip(chosen.transforms, chosen.coefficients[1:], strict=True)
    )
    yield Paragraph(
        f"{counted(len(ranked), 'candidate')} were fitted to {model.observations:,} rates."
        f"{dropped if model.undefined else ''}{unsettled if model.unsettled else ''} "
        "The one chosen is "
        f"number {model.chosen + 1} by R². Its intercept is "
        f"{significant(chosen.coefficients[0], 4)}{f', with {terms}' if terms else ''}. "
        "Next year's "
        f"rate has a mean of {percent(model.mean, 1)}. In {percent(model.outside_history, 0)} of "
        "the scenarios a driver lies outside its history."
    )
    foresight = min(range(len(ranked)), key=lambda n: ranked[n].out_of_sample)
    yield Table(
        "The leading candidates, the one chosen, and the one that foresees best",
        [
            "Rank",
            "Link",
            *(_DRIVERS[d] for d in chosen.transforms),
            "R²",
            "Normality",
            "Out of sample",
        ],
        [
            row(
                f"{n + 1}{', chosen' * (n == model.chosen)}",
                ranked[n].link.capitalize(),
                *(_TRANSFORMS[each] for each in ranked[n].transforms.values()),
                number(ranked[n].r_squared, 4),
                number(ranked[n].normality, 3),
                percent(ranked[n].out_of_sample, 3),
            )
            for n in sorted({*range(min(_LISTED, len(ranked))), model.chosen, foresight})
        ],
        "Equity enters as 1 + its return. Normality is a p-value. The last column is the error in "
        "the rate of a period that the fit has not seen. results.json lists every candidate.",
    )
    ranks, residuals = range(1, len(ranked) + 1), np.sort(model.residuals)
    errors = [100 * each.out_of_sample for each in ranked]
    yield Panels(
        "The fit: all candidates, with the chosen one ringed, and its residuals",
        {
            **_history_and_law(model),
            "R²": dots(ranks, [each.r_squared for each in ranked], "Rank", "", model.chosen),
            "Error out of sample": dots(ranks, errors, "Rank", "Points of rate", model.chosen),
            "Residuals": dots(model.fitted, model.residuals, "Fitted, before the link", ""),
            "QQ plot": normal_quantiles((residuals / (residuals.std() or 1)).tolist()),
        },
    )
    corners = model.corners
    yield Table(
        "Next year's rate under each corner of the residual law (Boros, table 6)",
        ["", *_headings(corners, "μ", "σ")],
        [
            row("μ", *(number(each.parameters[0], 3) for each in corners)),
            row("σ", *(number(each.parameters[1], 3) for each in corners)),
            row("99.5% quantile", *(percent(each.upper) for each in corners), style="total"),
        ],
        "Low and high are the ends of 99.5% intervals. Used: "
        f"{_headings(corners, 'μ', 'σ')[model.used]}.",
    )


def _history_and_law(model: MassTransfer) -> dict[str, Draw]:
    """Return the panels of the history and of next year's rate. Older runs stored neither."""
    if not (history := model.history):
        return {}
    series = {"Observed": [p.observed for p in history], "Fitted": [p.fitted for p in history]}
    if any(each.own != each.observed for each in history):
        series = {"All companies": series["Observed"], "Fitted": series["Fitted"]}
        series["Own"] = [np.nan if each.own is None else each.own for each in history]
    laws = {"As used": model.quantiles["used"], "At the estimate": model.quantiles["estimate"]}
    return {
        "The history": rate_panel([each.year for each in history], series, "Year"),
        "Next year's rate": rate_panel((100 * PERCENTILES).tolist(), laws, "Percentile"),
    }


def _headings(corners: Sequence[Corner], one: str, other: str) -> list[str]:
    return [
        "Estimate" if first == "estimate" else f"{one} {first}, {other} {second}"
        for first, second in (each.bounds for each in corners)
    ]


def _long_term(term: LongTerm) -> Iterator[Block]:
    law = "No other company's rates are given, so that adjustment does not change."
    if term.differences:
        first, second = term.unadjusted[0].parameters
        law = (
            f"Next year's adjustment has a Beta law with γ = {significant(first)} and "
            f"κ = {significant(second)}, fitted to {term.differences:,} differences between other "
            "companies' rates and the own. It "
            f"is moved down by {percent(term.shift)} and cut off at 0."
        )
    yield Paragraph(
        f"Today's long-term assumption is {percent(term.assumption)}: the own mean over "
        f"{counted(term.years, 'year')}, {percent(term.own_mean)}, and an adjustment of "
        f"{percent(term.adjustment)}. {law}"
    )
    versions = {
        "Unadjusted": term.unadjusted,
        f"With γ₁ and α = {term.expert_weight:g}": term.adjusted,
    }
    yield Table(
        "Next year's long-term assumption (Boros, tables 7 and 8)",
        ["", *_headings(term.unadjusted, "γ", "κ")],
        [
            row(f"{version}, {level}", *(percent(getattr(each, side)) for each in corners))
            for version, corners in versions.items()
            for level, side in (("99.5%", "upper"), ("0.5%", "lower"))
        ],
        "γ₁ damps the effect of a bad year, and α is the weight of today's adjustment. "
        "The capital takes the estimate, with the adjustments that close.toml asks for.",
    )
