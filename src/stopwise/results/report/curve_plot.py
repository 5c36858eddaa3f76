"""Mean curves with their bands: a panel for each output, and a line for each scenario."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from ..estimate import Estimate, is_short
from ..table import Table
from .canvas import Style, colours, explain, line_label, panels, quantity, tidy
from .curves import band_of

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


def figure(table: Table, names: Sequence[str], style: Style, managed: bool) -> "Figure":
    """The curves with these names."""
    with panels(len(names), style, managed) as made:
        for place, name in enumerate(names):
            axes, scenarios = made.axes[place], table.curves[name]
            each = zip(scenarios, table.headings, colours(len(scenarios)), strict=True)
            for steps, heading, colour in each:
                _band(axes, steps, line_label(heading), colour)
            every = [one for steps in scenarios for one in steps]
            is_difference = any(one.estimates for one in every)
            if is_difference:
                axes.axhline(0, color="black", linewidth=0.8)
            made.heading(place, name)
            axes.set_xlabel("step" if all(isinstance(one.at, int) for one in every) else "time")
            axes.set_ylabel(quantity(name, "mean", is_difference), parse_math=False)
            if style.yscale:
                axes.set_yscale(style.yscale)
            tidy(axes, legend=False)
        made.legend(band_of(table.confidence_level, table.joint))
    return made.whole


def _band(axes: "Axes", steps: Sequence[Estimate], label: str | None, colour: Any) -> None:
    rows = [(one.at, one.estimate, one.low, one.high) for one in steps]
    at, estimate, low, high = np.array(rows, float).reshape(-1, 4).T
    finite = np.isfinite(high - low)
    axes.plot(at, estimate, color=colour, label=label, linewidth=1.3)
    axes.fill_between(at, low, high, where=finite, color=colour, alpha=0.25, linewidth=0)
    marked = np.array([is_short(one) for one in steps], bool) | ~finite
    if marked.any():
        axes.plot(at[marked], estimate[marked], "o", color=colour, mfc="white", ms=3)
        explain(axes, "o", "fell short, or has no interval")
