"""A forest plot: a row for each estimate, with its interval."""

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from ..estimate import Estimate, is_short
from .canvas import FAINT, INK, MARK, explain, tidy, wrapped

if TYPE_CHECKING:
    from matplotlib.axes import Axes

NAMED = 200
"""Rows that all have their names. Of more, every one is drawn and a selection is named."""


def height_for(names: Sequence[str], width: int) -> float:
    lines = max(wrapped(name, width).count("\n") + 1 for name in names)
    return 0.9 + (0.1 + 0.17 * lines) * min(len(names), NAMED)


def draw(
    axes: "Axes",
    outputs: Sequence[Estimate | None],
    names: Sequence[str],
    width: int,
    scale: str | None,
) -> None:
    """Draw the rows, with names wrapped at `width`. `scale` is for the axis of the values."""
    known = [(row, one) for row, one in enumerate(outputs) if one and not math.isnan(one.estimate)]
    for short, colour in ((False, INK), (True, MARK)):
        some = [
            (row, x.estimate, x.low, x.high)
            for row, x in known
            if (is_short(x) or math.isinf(x.width)) == short
        ]
        if some:
            rows, estimates, low, high = np.array(some).T
            finite = np.isfinite(high - low)
            axes.hlines(rows[finite], low[finite], high[finite], color=colour)
            axes.plot(estimates, rows, "o", color=colour, mfc="white" if short else colour, ms=5)
            if short:
                explain(axes, "o", "fell short, or has no interval")
    for row in set(range(len(outputs))) - {row for row, _ in known}:
        axes.text(
            0.02, row, "no estimate", color=FAINT, va="center", transform=axes.get_yaxis_transform()
        )
    step = math.ceil(len(names) / NAMED)
    axes.set_yticks(
        range(0, len(names), step), [wrapped(x, width) for x in names[::step]], parse_math=False
    )
    axes.set_ylim(len(names) - 0.5, -0.5)
    if scale:
        axes.set_xscale(scale)
    else:
        axes.locator_params(axis="x", nbins=4)
    tidy(axes, legend=False, named="y")


def reference(axes: "Axes", value: float) -> None:
    axes.axvline(
        value,
        color="black" if value == 0 else MARK,
        linewidth=0.8,
        linestyle="--" if value else "-",
    )
