"""A walk from one total to another, and a tree of charges."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, NamedTuple

from .charts import INK, PALETTE, Draw, scale_of
from .units import AmountUnit

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class Bar(NamedTuple):
    label: str
    value: float
    is_total: bool = False


class Branch(NamedTuple):
    label: str
    value: float
    parts: Sequence["Branch"] = ()


def bar_text(value: float, size: float, currency: str = "") -> str:
    """Return the label of a bar, in units of that size, and as precise as the page's tables."""
    places = 0 if size == 1 or abs(value / size) >= 1_000 else 1
    if isinstance(currency, AmountUnit):
        places = currency.places
    return f"{value / size:z,.{places}f}".replace("-", "−")


def waterfall(bars: Sequence[Bar], currency: str) -> Draw:
    """Return a walk from the top down. With the currency "%" it draws decimals in percent."""

    def draw(axes: "Axes") -> None:
        largest = max(abs(bar.value) for bar in bars)
        ratio = "%" if bars[0].is_total else "Percentage points"
        size, unit = (0.01, ratio) if currency == "%" else scale_of(largest, currency)
        level = 0.0
        for place, bar in enumerate(bars):
            start = 0.0 if bar.is_total else level
            level = start + bar.value / size
            colour = PALETTE[0 if bar.is_total else 2 if bar.value >= 0 else 1]
            axes.barh(place, level - start, 0.65, left=start, color=colour)
            axes.annotate(
                bar_text(bar.value, size, currency),
                (max(start, level), place),
                (3, 0),
                textcoords="offset points",
                va="center",
                bbox={"facecolor": "white", "edgecolor": "none", "pad": 0.6},
            )
            if bar is not bars[-1]:
                axes.plot([level, level], [place, place + 1], color=INK, linewidth=0.4, zorder=0)
        axes.set_yticks(range(len(bars)), [bar.label for bar in bars])
        axes.axvline(0, color=INK, linewidth=0.5)
        axes.use_sticky_edges = False
        axes.margins(x=0.08)
        axes.set_ylim(len(bars) - 0.4, -0.6)
        axes.tick_params(axis="y", length=0)
        axes.spines["left"].set_visible(False)
        axes.set_xlabel(unit)

    return draw


def tree(root: Branch, currency: str) -> Draw:
    """Return a tree from left to right, with a row for each leaf."""

    def draw(axes: "Axes") -> None:
        size, unit = scale_of(abs(root.value), currency)

        def place(branch: Branch, depth: int, top: int) -> int:
            """Draws a branch from row `top` on, and gives the first free row."""
            below = top
            for part in branch.parts:
                joint = depth + 0.92
                axes.plot(
                    [depth + 0.5, joint, joint, depth + 1],
                    [top, top, below, below],
                    color="#8894a1",
                    linewidth=0.7,
                    zorder=0,
                )
                below = place(part, depth + 1, below)
            dark = depth == 0
            fill = PALETTE[0] if dark else PALETTE[4] if branch.parts else "#eef2f6"
            axes.barh(top, 0.84, 0.8, left=depth, color=fill)
            style = {"va": "center", "color": "white" if dark else INK, "fontsize": 7}
            axes.text(depth + 0.03, top, branch.label, fontdict=style)
            axes.text(
                depth + 0.81,
                top,
                bar_text(branch.value, size, currency),
                fontdict=style,
                ha="right",
            )
            return max(below, top + 1)

        rows = place(root, 0, 0)
        axes.text(0, rows - 1, unit, va="center")
        axes.set_ylim(rows - 0.4, -0.6)
        axes.margins(x=0)
        axes.set_axis_off()

    return draw
