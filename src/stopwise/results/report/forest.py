"""A forest plot: a row for each estimate, with its interval."""

import math
from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING

import numpy as np

from ..._utils.errors import InputError
from ..estimate import Estimate, is_equal_in_every_pair
from .canvas import FAINT, INK, MARK, Style, explain, tidy, wrapped
from .marks import EQUAL_PAIRS, HOLLOW, shortfall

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
    references: Iterable[float] = (),
) -> None:
    """Draw the rows, with names wrapped at `width`. `scale` is for the axis of the values.

    `references` are the values at which to draw a line across the rows.
    """
    known = [(row, one) for row, one in enumerate(outputs) if one and not math.isnan(one.estimate)]
    equal = [row for row, one in known if is_equal_in_every_pair(one)]
    if equal:
        axes.plot([0] * len(equal), equal, "s", color=FAINT, ms=4)
        explain(axes, "s", EQUAL_PAIRS, fill=FAINT)
    for note, colour in (("", INK), ("fell short", MARK), ("has no interval", FAINT)):
        some = [
            (row, one.estimate, one.low, one.high)
            for row, one in known
            if shortfall(one) == note and not is_equal_in_every_pair(one)
        ]
        if some:
            rows, estimates, low, high = np.array(some).T
            finite = np.isfinite(high - low)
            axes.hlines(rows[finite], low[finite], high[finite], color=colour)
            marker = HOLLOW.get(note, "o")
            axes.plot(estimates, rows, marker, color=colour, mfc="white" if note else colour, ms=5)
            if note:
                explain(axes, marker, note)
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
    for value in references:
        _reference(axes, value)
    tidy(axes, legend=False, named="y")
    if len(equal) == len(known):
        axes.set_xticks([0])


def scale_of_values(style: Style) -> str | None:
    """The scale of the values, which lie along the x axis here. Either option may name it."""
    if style.xscale and style.yscale and style.xscale != style.yscale:
        raise InputError("a forest plot has one axis of numbers; give just xscale or yscale")
    return style.xscale or style.yscale


def _reference(axes: "Axes", value: float) -> None:
    axes.axvline(
        value,
        color="black" if value == 0 else MARK,
        linewidth=0.8,
        linestyle="--" if value else "-",
    )
