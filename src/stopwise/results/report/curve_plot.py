"""Mean curves with their bands: a panel for each output, and a line for each scenario."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING

import numpy as np

from ..result import Result
from .canvas import Style, colours, explain, line_label, panels, quantity, tidy
from .curves import band_of
from .table import is_short

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def figure(
    curves: Mapping[str, Sequence[Sequence[Result]]],
    lines: Sequence[str],
    level: float,
    joint: bool,
    managed: bool,
    style: Style,
) -> "Figure":
    """`curves` has each output's steps on each line."""
    with panels(len(curves), style, managed) as made:
        for k, (name, each) in enumerate(curves.items()):
            axes, every = made.axes[k], [one for steps in each for one in steps]
            for steps, line, colour in zip(each, lines, colours(len(lines)), strict=True):
                rows = [(x.at, x.estimate, x.low, x.high, is_short(x)) for x in steps]
                at, estimate, low, high, short = np.array(rows, float).reshape(-1, 5).T
                finite = np.isfinite(high - low)
                axes.plot(at, estimate, color=colour, label=line_label(line), linewidth=1.3)
                axes.fill_between(
                    at, low, high, where=finite, color=colour, alpha=0.25, linewidth=0
                )
                if (marked := (short > 0) | ~finite).any():
                    axes.plot(at[marked], estimate[marked], "o", color=colour, mfc="white", ms=3)
                    explain(axes, "o", "fell short, or has no interval")
            if is_difference := any(one.estimates for one in every):
                axes.axhline(0, color="black", linewidth=0.8)
            made.heading(k, name)
            axes.set_xlabel("step" if all(isinstance(one.at, int) for one in every) else "time")
            axes.set_ylabel(
                quantity("difference in " * is_difference + name, "mean"), parse_math=False
            )
            if style.yscale:
                axes.set_yscale(style.yscale)
            tidy(axes, legend=False)
        made.legend(band_of(level, joint))
    return made.whole
