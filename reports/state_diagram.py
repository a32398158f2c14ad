"""Draws a contract's states on an ellipse, with an arrow for each transition."""

import textwrap
from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from .charts import INK, PALETTE, Draw

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from ..engine.products.multi_state.contracts.results import TransitionResult

_STYLES = {
    "mortality": (INK, "-"),
    "disability": (PALETTE[3], "--"),
    "recovery": (PALETTE[5], "-."),
    "lapse": (PALETTE[2], ":"),
    "none": ("#8894a1", "-"),
}


def state_diagram(states: Sequence[str], transitions: Sequence["TransitionResult"]) -> Draw:
    moves = [(each.source, each.target, each.risk) for each in transitions]

    def draw(axes: "Axes") -> None:
        angles = np.pi - 2 * np.pi * np.arange(len(states)) / len(states)
        left = {start for start, _, _ in moves}
        boxes = {
            state: axes.text(
                np.cos(angle),
                np.sin(angle),
                textwrap.fill(state, 16),
                ha="center",
                va="center",
                fontsize=8.5,
                bbox={
                    "boxstyle": "round,pad=0.6",
                    "facecolor": PALETTE[4] if state in left else "white",
                    "edgecolor": PALETTE[0],
                },
            )
            for state, angle in zip(states, angles, strict=True)
        }
        pairs = {(start, end) for start, end, _ in moves}
        for start, end, risk in moves:
            colour, dashes = _STYLES[risk]
            source, target = boxes[start], boxes[end]
            bend = 0.15 if (end, start) in pairs else 0
            # The head is an arrow of its own, so that dashes do not break it up.
            for style, line, width in (("-", dashes, 1.1), ("-|>", "-", 0)):
                arrow = {
                    "arrowstyle": style,
                    "connectionstyle": f"arc3,rad={bend}",
                    "patchA": source.get_bbox_patch(),
                    "patchB": target.get_bbox_patch(),
                    "color": colour,
                    "linestyle": line,
                    "linewidth": width,
                    "mutation_scale": 13,
                }
                axes.annotate("", target.get_position(), source.get_position(), arrowprops=arrow)
        for risk in dict.fromkeys(risk for _, _, risk in moves):
            colour, dashes = _STYLES[risk]
            axes.plot([], [], dashes, color=colour, label=risk.replace("none", "no stress"))
        axes.legend(loc="center right")
        axes.set(xlim=(-1.5, 2.1), ylim=(-1.3, 1.3))
        axes.set_axis_off()

    return draw
