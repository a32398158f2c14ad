"""Charts of observed values with their confidence intervals."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from .charts import INK, PALETTE, Draw, finish

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_HIGHEST_RATIO = 300


class Observed(NamedTuple):
    """All are decimals, which are drawn in percent."""

    label: str
    value: float
    low: float
    high: float
    assumed: float = 1.0


def rates_against_assumed(groups: Sequence[Observed], x_label: str) -> Draw:
    def draw(axes: "Axes") -> None:
        rates, low, high, assumed = 100 * np.array([each[1:] for each in groups]).T
        places, errors = np.arange(len(groups)), np.abs([low, high] - rates)
        axes.errorbar(places, rates, errors, fmt="o", color=INK, ms=3, lw=0.8, label="Observed")
        axes.plot(places, assumed, "_", color=PALETTE[1], ms=16, mew=2, label="Assumed")
        axes.set_xticks(places, [each.label[:16] for each in groups])
        # A group with hardly any exposure has an interval that would dwarf all others.
        top = 1.1 * max(min(1.5 * np.median(high), high.max()), rates.max(), assumed.max())
        axes.set(xlim=(-0.5, len(groups) - 0.5), ylim=(-0.03 * top, top))
        finish(axes, x_label, "Percent")

    return draw


def actual_over_expected(groups: Sequence[Observed]) -> Draw:
    """Return one line for each group, from the top down."""

    def draw(axes: "Axes") -> None:
        ratios, low, high, _ = 100 * np.array([each[1:] for each in groups]).T
        places, errors = np.arange(len(groups)), np.abs([low, high] - ratios)
        axes.errorbar(ratios, places, xerr=errors, fmt="o", color=INK, ms=3, lw=0.8)
        axes.axvline(100, color=PALETTE[1], lw=1.5, zorder=0)
        axes.set_yticks(places, [each.label[:40] for each in groups])
        right = 1.05 * max(min(high.max(), _HIGHEST_RATIO), ratios.max(), 100)
        axes.set(xlim=(-0.01 * right, right), ylim=(len(groups) - 0.4, -0.6))
        axes.set_xlabel("Actual over expected, percent")

    return draw
