"""Charts as SVG. Series differ in lightness or dashes too, so that they read in grey.

A chart is drawn in another process, which imports what its function uses. That should not be the
engine, which takes longer to import than ten charts to draw.
"""

import base64
import io
import re
import threading
from collections.abc import Callable, Mapping, Sequence
from itertools import cycle
from statistics import NormalDist
from typing import TYPE_CHECKING, Any

import numpy as np

from ..engine.core.arrays import Floats
from .document import Chart, Panels
from .units import AmountUnit

if TYPE_CHECKING:
    from matplotlib.axes import Axes

Draw = Callable[["Axes"], None]

_MOST_TICKS = 11  # so few whole years each get a tick, and no half year does

INK, GRID = "#1d2733", "#dde2e8"
PALETTE = ("#1f4468", "#e0a040", "#5f93bd", "#8a3b2e", "#c5d3df", "#4f7d5c")
_LINE_COLOURS = (*PALETTE[:4], PALETTE[5])
_FLOW_COLOURS = {
    "Premiums": PALETTE[4],
    "Claims": PALETTE[1],
    "Expenses": PALETTE[5],
    "Commissions": PALETTE[0],
}
_DASHES = ("-", "--", ":", "-.", (0, (6, 1, 1, 1, 1, 1)))
_WIDTH_INCHES, _PANEL_INCHES = 6.8, 1.8
_STYLE: dict[Any, Any] = {
    "font.family": "DejaVu Sans",
    "font.size": 7.5,
    "text.color": INK,
    "text.parse_math": False,  # a user's $ is a dollar sign
    "axes.edgecolor": "#8894a1",
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.titley": 1.0,  # or every axis is measured again, to find room for its title
    "axes.axisbelow": True,
    "grid.color": GRID,
    "grid.linewidth": 0.6,
    "legend.edgecolor": "none",
    "legend.fancybox": False,
    "legend.framealpha": 1,
    "path.simplify": False,
    "svg.fonttype": "none",  # text stays text: it can be searched, and is far quicker to print
    "svg.hashsalt": "lidstone",  # the same results give the same bytes
}
_FAMILY = b"font-family: Report, 'DejaVu Sans', Verdana, sans-serif"
_DRAWING = threading.Lock()  # matplotlib's settings are global


def warm_up() -> None:
    """Load what drawing needs."""
    svg_uri(Chart("", lambda _: None))


def svg_uri(chart: Chart | Panels) -> str:
    import matplotlib.style
    from matplotlib.backends.backend_svg import FigureCanvasSVG
    from matplotlib.figure import Figure
    from matplotlib.layout_engine import TightLayoutEngine

    svg = io.BytesIO()
    with _DRAWING, matplotlib.style.context(_STYLE, after_reset=True):
        # The constrained layout would measure everything twice.
        figure = Figure(layout=TightLayoutEngine(pad=0.4, h_pad=1, w_pad=1))
        if isinstance(chart, Chart):
            figure.set_size_inches(_WIDTH_INCHES, chart.height_inches)
            chart.draw(figure.subplots())
        else:
            rows = -(-len(chart.draws) // chart.columns)
            figure.set_size_inches(_WIDTH_INCHES, rows * _PANEL_INCHES)
            for place, (title, draw) in enumerate(chart.draws.items(), start=1):
                axes = figure.add_subplot(rows, chart.columns, place)
                axes.set_title(title, fontsize=8, loc="left")
                draw(axes)
        for each in figure.axes:
            _group_thousands(each)
        metadata = dict.fromkeys(("Date", "Creator", "Format", "Type"))
        canvas: Any = FigureCanvasSVG(figure)
        canvas.print_svg(svg, metadata=metadata)  # savefig would draw it twice
    # The PDF brings the typeface along, under this name.
    drawing = re.sub(rb"font-family: [^;\"]+", _FAMILY, svg.getvalue())
    return "data:image/svg+xml;base64," + base64.b64encode(drawing).decode()


def _group_thousands(axes: "Axes") -> None:
    """Give the axes thousands separators, as the tables have."""
    from matplotlib.ticker import ScalarFormatter

    for axis in (axes.xaxis, axes.yaxis):
        is_plain = isinstance(axis.get_major_formatter(), ScalarFormatter)
        if is_plain and np.abs(axis.get_view_interval()).max() >= 1_000:
            axis.set_major_formatter(lambda x, _: f"{x:z,.10g}".replace("-", "−"))


def _dot(axes: "Axes", x: Sequence[float] | Floats, y: Sequence[float] | Floats) -> None:
    """Draw dots as one line of round stubs, which prints far faster than a marker for each."""
    stubs = (np.column_stack([each, each, np.full(len(x), np.nan)]).ravel() for each in (x, y))
    axes.plot(*stubs, color=PALETTE[0], linewidth=2.6, solid_capstyle="round")


def shortened(label: str, longest: int = 40) -> str:
    return label if len(label) <= longest else f"{label[: longest - 1]}…"


def scale_of(largest: float, currency: str) -> tuple[float, str]:
    """Return the size and the name of an axis's unit. It is that of the page, if it has one."""
    if isinstance(currency, AmountUnit):
        return currency.size, str(currency)
    for size, word in ((1e12, "trillion"), (1e9, "billion"), (1e6, "million"), (1e3, "thousand")):
        if largest >= 2 * size:
            return size, f"{currency} {word}"
    return 1.0, currency


def finish(axes: "Axes", x_label: str, y_label: str) -> None:
    axes.set(xlabel=x_label, ylabel=y_label)
    axes.grid(axis="y")
    if axes.get_legend_handles_labels()[0]:
        axes.legend(loc="lower left", bbox_to_anchor=(0, 1), ncols=5, borderaxespad=0.2)


def rate_lines(
    x: Sequence[float], series: Mapping[str, Sequence[float]], x_label: str, y_label: str
) -> Draw:
    """Return lines of rates, which are given as decimals and drawn in percent."""

    def draw(axes: "Axes") -> None:
        for (label, rates), colour, dashes in zip(series.items(), cycle(PALETTE), cycle(_DASHES)):
            axes.plot(x, 100 * np.array(rates), ls=dashes, color=colour, label=label, lw=1.4)
        axes.margins(x=0)
        if len(x) <= _MOST_TICKS and all(isinstance(each, int) for each in x):
            axes.set_xticks(x)
        finish(axes, x_label, y_label)

    return draw


def cash_flow_bars(series: Mapping[str, Sequence[float]], currency: str) -> Draw:
    """Stacked by year: outgo above the axis, income below. A tail too thin to see is left off."""

    def draw(axes: "Axes") -> None:
        years = max(map(len, series.values()))
        flows = np.array([np.pad(values, (0, years - len(values))) for values in series.values()])
        gross = np.abs(flows).sum(axis=0)
        years = int(np.flatnonzero(gross >= gross.max() / 200)[-1]) + 1
        flows = flows[:, :years]
        size, unit = scale_of(np.abs(flows).max(), currency)
        above, below = np.zeros(years), np.zeros(years)
        edges = np.arange(years + 1) + 0.5
        for label, values in zip(series, flows / size, strict=True):
            colour = _FLOW_COLOURS[label]
            for stack, part in ((above, np.maximum(values, 0)), (below, np.minimum(values, 0))):
                name = label if stack is above else None
                axes.stairs(
                    stack + part, edges, baseline=stack.copy(), fill=True, color=colour, label=name
                )
                stack += part
        axes.plot(edges[1:] - 0.5, above + below, color="black", linewidth=1, label="Net")
        axes.axhline(0, color=INK, linewidth=0.5)
        axes.use_sticky_edges = False
        axes.margins(x=0)
        axes.xaxis.get_major_locator().set_params(integer=True)  # type: ignore[call-arg]
        finish(axes, "Year of projection", unit)

    return draw


def fan(quantiles: Sequence[Sequence[float]], *, is_rate: bool) -> Draw:
    """Return a fan of five quantiles by year from 0. An index is drawn on a logarithmic scale."""

    def draw(axes: "Axes") -> None:
        lowest, low, median, high, highest = np.array(quantiles) * (100 if is_rate else 1)
        years = np.arange(len(median))
        axes.fill_between(years, lowest, highest, color=PALETTE[4], linewidth=0)
        axes.fill_between(years, low, high, color=PALETTE[2], linewidth=0)
        axes.plot(years, median, color=INK, linewidth=1.2)
        if not is_rate:
            axes.set_yscale("log")
            axes.yaxis.set_major_formatter("{x:g}")
            axes.yaxis.set_minor_formatter("")
        axes.margins(x=0)
        axes.locator_params(axis="x", integer=True, steps=[1, 2, 5, 10])
        finish(axes, "Years", "% a year" if is_rate else "Index")

    return draw


def declared_rates(quantiles: Sequence[Sequence[float]], forward: Sequence[float]) -> Draw:
    """A fan of rates beside the forward rate. Very high rates get a logarithmic scale."""

    def draw(axes: "Axes") -> None:
        axes.plot(
            100 * np.array(forward),
            "--",
            color=PALETTE[1],
            lw=1.4,
            label="Forward rate" if forward else None,
            zorder=3,
        )
        fan(quantiles, is_rate=True)(axes)
        if np.max(quantiles) > 0.3:
            axes.set_yscale("symlog", linthresh=10, linscale=1.5)
            ticks = [0, 5, 10, 30, 100, 1000]
            axes.set_yticks([tick for tick in ticks if tick <= 100 * np.max(quantiles)])
            axes.yaxis.set_major_formatter("{x:g}")
            axes.set(
                ylim=(min(0, 100 * np.min(quantiles)), None),
                ylabel="%, log scale above 10",
            )

    return draw


def banded_line(values: Sequence[float], low: Sequence[float], high: Sequence[float]) -> Draw:
    """Return the line of a ratio by year from 1, in its band around 1."""

    def draw(axes: "Axes") -> None:
        years = np.arange(1, len(values) + 1)
        axes.fill_between(years, low, high, color=PALETTE[4], linewidth=0)
        axes.axhline(1, color=INK, linewidth=0.5)
        axes.plot(years, values, color=PALETTE[0], linewidth=1.4)
        axes.ticklabel_format(axis="y", useOffset=False)
        axes.margins(x=0)
        finish(axes, "Years", "Ratio")

    return draw


def rate_in_band(
    first_age: int, best: Sequence[float], lower: Sequence[float], upper: Sequence[float]
) -> Draw:
    """Return a rate by age between its edges. A wide range gets a logarithmic scale."""

    def draw(axes: "Axes") -> None:
        from matplotlib.ticker import LogLocator

        ages = first_age + np.arange(len(best))
        axes.fill_between(ages, *(100 * np.array([lower, upper])), color=PALETTE[4], linewidth=0)
        axes.plot(ages, 100 * np.array(best), color=PALETTE[0], linewidth=1.4)
        if 0 < 10 * min(lower) < max(upper):
            axes.set_yscale("log")
            axes.yaxis.set_major_locator(LogLocator(subs=(1, 3)))
            axes.yaxis.set_major_formatter("{x:g}")
            axes.minorticks_off()
        axes.margins(x=0)
        finish(axes, "Age", "% a year")

    return draw


def fitted_points(
    expiries: Sequence[int],
    quoted: Sequence[float],
    formula: Sequence[float | None],
    simulated: Sequence[tuple[float | None, float | None]],
) -> Draw:
    """Volatilities in basis points. Each simulated one comes with its standard error."""

    def draw(axes: "Axes") -> None:
        mean, error = 1e4 * np.array(simulated, dtype=float).T
        axes.plot(expiries, 1e4 * np.array(formula, dtype=float), color=PALETTE[2], linewidth=1.2)
        axes.errorbar(
            expiries, mean, 2 * error, fmt="_", color=PALETTE[0], markersize=4, linewidth=1
        )
        axes.plot(expiries, 1e4 * np.array(quoted), "o", color=PALETTE[3], mfc="none", markersize=4)
        finish(axes, "Expiry, years", "Basis points")

    return draw


def converging(
    counts: Sequence[int], means: Sequence[float], errors: Sequence[float], currency: str
) -> Draw:
    def draw(axes: "Axes") -> None:
        size, unit = scale_of(np.abs(means).max(), currency)
        mean, band = np.array(means) / size, 2 * np.array(errors) / size
        axes.fill_between(counts, mean - band, mean + band, color=PALETTE[4], linewidth=0)
        axes.plot(counts, mean, color=PALETTE[0], linewidth=1.4)
        axes.ticklabel_format(axis="y", useOffset=False)
        axes.margins(x=0)
        finish(axes, "Scenarios", unit)

    return draw


def _yearly_lines(axes: "Axes", first: int, series: Mapping[str, Floats], width: float) -> None:
    for (label, values), colour, dashes in zip(
        series.items(), cycle(_LINE_COLOURS), cycle(_DASHES)
    ):
        years = first + np.arange(len(values))
        axes.plot(years, values, ls=dashes, color=colour, label=label, linewidth=width)
        if len(years) <= _MOST_TICKS:
            axes.set_xticks(years)
    axes.margins(x=0)
    axes.grid(axis="y")


def _legend_within(axes: "Axes", entries: int) -> None:
    """Put the legend in room of its own, above the lines."""
    low, high = axes.get_ylim()
    axes.set_ylim(low, high + (high - low) * 0.22 * -(-entries // 2))
    axes.legend(fontsize=6, ncols=2, loc="upper left", borderaxespad=0.2, columnspacing=1)


def share_lines(first_year: int, series: Mapping[str, Sequence[float]]) -> Draw:
    """Return lines of shares in percent, for a panel, which has its legend inside."""

    def draw(axes: "Axes") -> None:
        _yearly_lines(axes, first_year, {n: 100 * np.array(v) for n, v in series.items()}, 1.2)
        axes.set(xlabel="Years", ylabel="%")
        _legend_within(axes, len(series))

    return draw


def amount_lines(
    first: int, series: Mapping[str, Sequence[float]], currency: str, x_label: str = "Age"
) -> Draw:
    """Return lines of amounts by whole year, from `first`."""

    def draw(axes: "Axes") -> None:
        size, unit = scale_of(np.abs(list(series.values())).max(), currency)
        _yearly_lines(axes, first, {n: np.array(v) / size for n, v in series.items()}, 1.3)
        axes.set(xlabel=x_label, ylabel=unit)
        if len(series) > 1:
            _legend_within(axes, len(series))

    return draw


def normal_quantiles(observed: Sequence[float]) -> Draw:
    """A QQ plot of sorted values in standard deviations, one for each equal slice of chance."""

    def draw(axes: "Axes") -> None:
        normal = [NormalDist().inv_cdf((n + 0.5) / len(observed)) for n in range(len(observed))]
        axes.axline((0, 0), slope=1, color=INK, linewidth=0.5)
        _dot(axes, normal, observed)
        finish(axes, "Normal law", "Observed")

    return draw


def against_law(pairs: Sequence[tuple[float, float]], law: str) -> Draw:
    """Return a QQ plot in percent, from pairs of the law's quantile and the observed one."""

    def draw(axes: "Axes") -> None:
        fitted, observed = 100 * np.array(pairs).T
        axes.axline((fitted[0], fitted[0]), slope=1, color=INK, linewidth=0.5)
        _dot(axes, fitted, observed)
        finish(axes, f"{law}, %", "Observed, %")

    return draw


def rate_panel(x: Sequence[float], series: Mapping[str, Sequence[float]], x_label: str) -> Draw:
    """Return `rate_lines` for a panel, which has its legend inside."""

    def draw(axes: "Axes") -> None:
        rate_lines(x, series, x_label, "% a year")(axes)
        axes.locator_params(axis="x", integer=True, nbins=5)
        axes.xaxis.set_major_formatter("{x:.0f}")  # a year has no thousands separator
        _legend_within(axes, len(series))

    return draw


def log_lines(
    series: Mapping[str, tuple[Sequence[float], Sequence[float]]], x_label: str, y_label: str
) -> Draw:
    """Return lines on two logarithmic axes, for a panel. Each series has its own x."""

    def draw(axes: "Axes") -> None:
        styles = zip(cycle(_LINE_COLOURS), cycle(_DASHES), strict=False)
        for (label, (x, y)), (colour, dashes) in zip(series.items(), styles, strict=False):
            axes.loglog(x, y, ls=dashes, marker=".", color=colour, label=label, linewidth=1.1)
        for axis in (axes.xaxis, axes.yaxis):
            axis.set_major_formatter("{x:,.6g}")
            axis.set_minor_formatter("")
        axes.set(xlabel=x_label, ylabel=y_label)
        axes.grid(axis="y")
        axes.legend(fontsize=6, loc="upper left", bbox_to_anchor=(1, 1))

    return draw


def dots(
    x: Sequence[float], y: Sequence[float], x_label: str, y_label: str, ringed: int | None = None
) -> Draw:
    def draw(axes: "Axes") -> None:
        _dot(axes, x, y)
        axes.locator_params(nbins=5)
        if ringed is not None:
            axes.plot(x[ringed], y[ringed], "o", color=PALETTE[3], mfc="none", markersize=8)
        finish(axes, x_label, y_label)

    return draw
