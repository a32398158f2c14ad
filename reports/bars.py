"""Bar charts for the board: the solvency ratio over time, and amounts by size."""

from collections.abc import Mapping
from typing import TYPE_CHECKING

from .charts import INK, PALETTE, Draw, finish, scale_of, shortened
from .figures import percent
from .waterfall import bar_text

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_FEWEST_PLACES = 5  # a single bar would otherwise fill the chart


def ratio_bars(ratios: Mapping[str, float], target: float | None) -> Draw:
    """Return a bar for each date, today's last, against 100% and the target. All are decimals."""

    def draw(axes: "Axes") -> None:
        places = range(len(ratios))
        colours = [*[PALETTE[2]] * (len(ratios) - 1), PALETTE[0]]
        bars = axes.bar(places, [100 * each for each in ratios.values()], 0.55, color=colours)
        texts = [percent(each, 1).text for each in ratios.values()]
        axes.bar_label(bars, texts, padding=3, bbox={"fc": "white", "ec": "none", "pad": 0.6})
        axes.axhline(100, color=PALETTE[3], linewidth=1, label="Required, 100%")
        if target is not None:
            label = f"Target, {percent(target, 0)}"
            axes.axhline(100 * target, color=PALETTE[1], linewidth=1.4, ls="--", label=label)
        spare = max(_FEWEST_PLACES - len(ratios), 0) / 2 + 0.5
        axes.set_xticks(places, list(ratios))
        axes.set_xlim(-spare, len(ratios) - 1 + spare)
        axes.margins(y=0.15)
        finish(axes, "", "% of the SCR")

    return draw


def amount_bars(amounts: Mapping[str, float], currency: str) -> Draw:
    """Return a horizontal bar for each amount, from the top down."""

    def draw(axes: "Axes") -> None:
        size, unit = scale_of(max(map(abs, amounts.values())), currency)
        places, values = range(len(amounts)), amounts.values()
        bars = axes.barh(places, [each / size for each in values], 0.65, color=PALETTE[2])
        axes.bar_label(bars, [bar_text(each, size, currency) for each in values], padding=3)
        axes.set_yticks(places, [shortened(name) for name in amounts])
        axes.axvline(0, color=INK, linewidth=0.5)
        axes.margins(x=0.15)
        axes.set(ylim=(len(amounts) - 0.4, -0.6), xlabel=unit)
        axes.tick_params(axis="y", length=0)
        axes.spines["left"].set_visible(False)

    return draw
