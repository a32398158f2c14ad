"""The economic scenarios: where they come from, and whether they reprice the market."""

from collections.abc import Iterator, Mapping, Sequence

from ...engine.market.scenarios.factors import FACTORS
from ...engine.market.scenarios.generator import EXPLODED_RATE
from ...engine.market.scenarios.martingale import FALSE_ALARM, MartingaleTest
from ...engine.market.scenarios.repricing import Repricing
from ...engine.market.scenarios.validation import QUANTILES, ScenarioResult
from ...engine.results.manifest import Manifest
from ...engine.results.results import Results
from ..charts import Draw, banded_line, converging, fan, fitted_points
from ..document import Block, Cell, Heading, Panels, Paragraph, Table, row
from ..figures import basis_points, counted, number, percent
from .calibration import VARIANT_NAMES, calibration_blocks, model_name

TITLE = "Economic scenarios"

_DRAWS = {"plain": "independent", "antithetic": "antithetic", "sobol": "scrambled Sobol"}
_FANS = {
    "one_year_rate": "One-year rate",
    "ten_year_rate": "Ten-year zero rate",
    "equity": "Equity, total return",
    "property": "Property, total return",
    **{f"{name}_rate": kind.rate_title for name, kind in FACTORS.items()},
}
_TENORS_DRAWN = 3
_PANELS_IN_A_CHART = 4
_POINT = 0.01


def blocks(results: Results, manifest: Manifest) -> Iterator[Block]:
    scenarios = results.scenarios
    if scenarios is None:
        yield Paragraph(
            "This close has one scenario, in which today's forward rates come true. Guarantees "
            "therefore carry no time value."
        )
        return
    yield Paragraph(_description(scenarios))
    if scenarios.calibration:
        yield Heading("Calibration")
        yield from calibration_blocks(scenarios.calibration)
    yield Heading("Swaptions")
    if scenarios.repricing:
        yield from _swaptions(scenarios.repricing)
    else:
        yield Paragraph("No swaptions were quoted, so nothing shows that the volatility is right.")
    yield Heading("Equity options")
    yield _equity_options(scenarios)
    yield Heading("Martingale tests")
    yield from _martingale(scenarios.martingale)
    yield Heading("Range of the scenarios")
    yield from _panels(
        f"Median, middle half, and {QUANTILES[0]:.0%} to {QUANTILES[-1]:.0%} of the scenarios",
        {_FANS[name]: fan(q, is_rate=name.endswith("rate")) for name, q in scenarios.fans.items()},
    )
    if _drifts_up(scenarios, results.curve.forward_rates):
        yield Paragraph(
            "Late in the projection the median rate lies above today's forward rate. That is the "
            "price of convexity: paths with high rates are discounted more, so more of them are "
            "needed to reprice today's bonds."
        )
    yield _exploding(scenarios)
    yield from _convergence(results)


def _drifts_up(scenarios: ScenarioResult, forward_rates: Sequence[float]) -> bool:
    medians = scenarios.fans["one_year_rate"][list(QUANTILES).index(0.5)]
    last = min(len(medians), len(forward_rates)) - 1
    return bool(scenarios.calibration) and last > 0 and medians[last] > forward_rates[last] + _POINT


def _convergence(results: Results) -> Iterator[Block]:
    runs = {
        name: each
        for name, portfolio in results.portfolios.items()
        if (each := portfolio.convergence) and len(each.means) > 1
    }
    if largest := sorted(runs, key=lambda n: -runs[n].standard_errors[-1])[:_PANELS_IN_A_CHART]:
        yield Heading("Convergence")
        yield Paragraph(
            "The best estimate is shown before overhead and any surplus fund"
            + (", for the portfolios with the largest errors." if runs.keys() - largest else ".")
        )
        yield Panels(
            "The best estimate by the number of scenarios, with two standard errors",
            {
                name: converging(each.scenarios, each.means, each.standard_errors, results.currency)
                for name, each in runs.items()
                if name in largest
            },
        )


def _panels(caption: str, panels: Mapping[str, Draw]) -> Iterator[Panels]:
    """Yield the panels in charts that each fit on a page."""
    titles = list(panels)
    for first in range(0, len(titles), _PANELS_IN_A_CHART):
        these = {title: panels[title] for title in titles[first : first + _PANELS_IN_A_CHART]}
        yield Panels(f"{caption}, continued" if first else caption, these)


def _description(scenarios: ScenarioResult) -> str:
    size = f"{counted(scenarios.count, 'scenario')} of {counted(scenarios.years, 'year')}"
    if scenarios.calibration is None or scenarios.draws is None:
        text = f"{size} were imported from another generator."
    else:
        text = (
            f"{size} were generated with {model_name(scenarios.calibration)}, from "
            f"{_DRAWS[scenarios.draws]} draws. They are risk-neutral: they price, and forecast "
            "nothing."
        )
    if moved := [kind.bonds for name, kind in FACTORS.items() if f"{name}_rate" in scenarios.fans]:
        text += f" Beside the risk-free rates they move the payments of {', '.join(moved)}."
    if scenarios.matched:
        text += " Each year's returns were matched to their exact mean within each batch."
    if scenarios.batches < scenarios.count:
        return f"{text} Standard errors come from {scenarios.batches:,} independent batches."
    return f"{text} Standard errors take the scenarios to be independent."


def _swaptions(repricing: Repricing) -> Iterator[Block]:
    swaptions = repricing.swaptions
    tested = sum(each.simulated is not None for each in swaptions)
    text = f"The scenarios reach {tested} of {counted(len(swaptions), 'at-the-money swaption')}."
    if repricing.simulated_gap is not None:
        text += (
            f" Their normal volatilities lie {basis_points(repricing.simulated_gap)} bp from the "
            f"quotes, with a standard error of {basis_points(repricing.noise)} bp."
        )
    if repricing.formula_gap is not None:
        text += f" By the model's formula, all lie {basis_points(repricing.formula_gap)} bp away."
    text += " Gaps are root mean squares."
    if repricing.unused:
        text += f" Quotes not used, for broken years or beyond the curve: {repricing.unused}."
    yield Paragraph(text)

    tenors = sorted({each.tenor for each in swaptions})
    drawn = sorted({tenors[0], tenors[len(tenors) // 2], tenors[-1]})
    panels = {}
    for tenor in drawn:
        these = [each for each in swaptions if each.tenor == tenor]
        panels[f"Tenor {counted(tenor, 'year')}"] = fitted_points(
            [each.expiry for each in these],
            [each.quoted for each in these],
            [each.formula for each in these],
            [(each.simulated, each.standard_error) for each in these],
        )
    caption = "Normal volatility: quotes (circles), formula (line), scenarios ± 2 errors (bars)"
    yield Panels(caption, panels, columns=_TENORS_DRAWN)

    cells: dict[int, dict[int, Cell]] = {}
    for each in swaptions:
        gap = None if each.simulated is None else each.simulated - each.quoted
        cells.setdefault(each.expiry, {})[each.tenor] = basis_points(gap)
    yield Table(
        "Volatility in the scenarios less the quote, in basis points, by tenor",
        ["Expiry", *map(str, tenors)],
        [row(str(e), *(gaps.get(tenor, "") for tenor in tenors)) for e, gaps in cells.items()],
        "Both are in years. A dash marks a swaption that the scenarios do not reach.",
    )


def _equity_options(scenarios: ScenarioResult) -> Block:
    own = scenarios.equity_volatilities or []
    if not scenarios.equity_options:
        text = "No equity options were quoted, so nothing shows that equity's volatility is right."
        return Paragraph(f"{text} It is {percent(own[0], 1)} a year." if own else text)
    fitted = scenarios.calibration and scenarios.calibration.equity_volatilities
    return Table(
        "Implied volatilities of equity options at the money forward",
        ["Expiry, years", "Quoted", "In the scenarios", "Standard error", "The index's own"],
        [
            row(
                str(each.expiry),
                *map(percent, (each.quoted, each.simulated, each.standard_error)),
                percent(own[each.expiry - 1] if each.expiry <= len(own) else None),
            )
            for each in scenarios.equity_options
        ],
        "The index's own volatility is that of its return over the bank account's, in the years "
        f"since the previous expiry. It was {'fitted to the quotes' if fitted else 'not fitted'}.",
    )


def _name(test: MartingaleTest) -> str:
    if test.asset != "bonds":
        return test.asset.capitalize() + (f", a {test.term}-year fund" if test.term else "")
    return f"Bonds, {test.term} years before due" if test.term else "Bonds, when due"


def _martingale(tests: list[MartingaleTest]) -> Iterator[Block]:
    yield Paragraph(
        "Deflated and averaged over the scenarios, each asset must be worth its price today, so "
        "each ratio below should be 1. The bands allow for all tests at once, at a nominal level "
        f"of {1 - FALSE_ALARM:.1%}."
    )
    for before in sorted({test.before_matching for test in tests}, reverse=True):
        shown = [t for t in tests if t.before_matching == before and t.term in (0, 10)]
        yield from _panels(
            f"Mean deflated value over today's price{', before matching' if before else ''}",
            {_name(test): banded_line(test.ratio, test.low, test.high) for test in shown},
        )
    yield Table(
        "Martingale tests",
        ["Asset", "Years tested", "Largest gap", "Largest use of the band"],
        [
            row(
                _name(test) + (", before matching" if test.before_matching else ""),
                number(len(test.ratio)),
                percent(max((ratio - 1 for ratio in test.ratio), key=abs)),
                percent(test.use_of_band, 0),
                style="failed" if test.use_of_band > 1 else "",
            )
            for test in tests
        ],
    )


def _exploding(scenarios: ScenarioResult) -> Block:
    what = f"the one-year rate ever passes {EXPLODED_RATE:.0%}"
    if not scenarios.exploding_by_variant:
        return Paragraph(f"In {percent(scenarios.exploding)} of the scenarios {what}.")
    return Table(
        f"Exploding paths: scenarios in which {what}",
        ["Variant", "Share"],
        [
            row(VARIANT_NAMES[v].capitalize(), percent(share))
            for v, share in scenarios.exploding_by_variant.items()
        ],
        "All variants take the parameters and the draws of the one in use.",
    )
