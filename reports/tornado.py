"""A tornado chart: the change that each sensitivity makes, with the largest on top."""

from collections.abc import Mapping
from typing import TYPE_CHECKING

from .charts import INK, PALETTE, Draw, shortened
from .figures import points

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def tornado(changes: Mapping[str, float], base: str) -> Draw:
    """Return the chart of changes in a ratio, given as decimals. `base` is that ratio, as text."""
    bars = sorted(changes.items(), key=lambda bar: -abs(bar[1]))
    labels = [shortened(name) for name, _ in bars]

    def draw(axes: "Axes") -> None:
        sizes = [100 * change for _, change in bars]
        colours = [PALETTE[2 if size >= 0 else 1] for size in sizes]
        drawn = axes.barh(range(len(bars)), sizes, 0.65, color=colours)
        axes.bar_label(drawn, [points(change).text for _, change in bars], padding=3)
        axes.set_yticks(range(len(bars)), labels)
        axes.axvline(0, color=INK, linewidth=0.5)
        reach = 1.25 * max(*map(abs, sizes), 1.0)
        axes.set(xlim=(-reach, reach), ylim=(len(bars) - 0.4, -0.6))
        axes.tick_params(axis="y", length=0)
        axes.spines["left"].set_visible(False)
        axes.set_xlabel(f"Percentage points, from {base}")

    return draw
