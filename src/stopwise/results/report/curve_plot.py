"""Mean curves with their bands: a panel for each output, and a line for each scenario."""

import itertools
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from ..._utils.errors import InputError
from ..estimate import Estimate, is_equal_in_every_pair
from ..table import Table
from .canvas import (
    FAINT,
    NOTE,
    Style,
    colours,
    explain,
    line_label,
    panels,
    quantity,
    set_scales,
    tidy,
)
from .curves import band_of, has_varied
from .marks import EQUAL_PAIRS, HOLLOW, shortfall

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
                if style.spread:
                    _spread(axes, steps, style.spread, colour)
                _band(axes, steps, line_label(heading), colour)
            every = [one for steps in scenarios for one in steps]
            is_difference = any(one.estimates for one in every)
            if is_difference:
                axes.axhline(0, color="black", linewidth=0.8)
            made.heading(place, name)
            are_steps = all(isinstance(one.at, int) for one in every)
            axes.set_xlabel("step" if are_steps else "time")
            axes.set_ylabel(quantity(name, "mean", is_difference), parse_math=False)
            set_scales(axes, style)
            tidy(axes, legend=False, whole="x" if are_steps else "")
        made.legend(f"The mean, with a {band_of(table.confidence_level, table.joint)}")
    return made.whole


def _band(axes: "Axes", steps: Sequence[Estimate], label: str | None, colour: Any) -> None:
    """Draw one curve. A start that is the same in every run gets no band."""
    rows = [(one.at, one.estimate, one.low, one.high) for one in steps]
    at, estimate, low, high = np.array(rows, float).reshape(-1, 4).T
    fixed = len(list(itertools.takewhile(lambda one: not has_varied(one), steps)))
    low[:fixed] = high[:fixed] = estimate[:fixed]
    finite = np.isfinite(high - low)
    axes.plot(at, estimate, color=colour, label=label, linewidth=1.3)
    axes.fill_between(at, low, high, where=finite, color=colour, alpha=0.25, linewidth=0)
    if fixed:
        ends = [0, fixed - 1]
        axes.plot(at[ends], estimate[ends], "s", color=colour, ms=4)
        note = EQUAL_PAIRS if is_equal_in_every_pair(steps[0]) else "the same in every run"
        explain(axes, "s", note, fill=FAINT)
    notes = np.array([shortfall(one) for one in steps])
    for note, marker in HOLLOW.items():
        if (marked := notes == note).any():
            axes.plot(at[marked], estimate[marked], marker, color=colour, mfc="white", ms=3)
            explain(axes, marker, note)


def _spread(axes: "Axes", steps: Sequence[Estimate], levels: Sequence[float], colour: Any) -> None:
    """Draw two quantiles of the single runs, as dashed lines that nobody takes for a band."""
    edges = [_quantiles(one, levels) for one in steps]
    axes.plot(np.array([one.at for one in steps], float), edges, "--", color=colour, linewidth=0.8)
    what = "pairs" if any(one.estimates for one in steps) else "runs"
    note = f"single {what}: the {levels[0] * 100:g}% and {levels[1] * 100:g}% quantiles"
    if note not in axes.get_legend_handles_labels()[1]:
        axes.plot([], [], "--", color=FAINT, linewidth=0.8, label=note, gid=NOTE)


def _quantiles(step: Estimate, levels: Sequence[float]) -> Any:
    values = step._trace.single_runs
    if values is None:
        raise InputError(
            "this result does not hold its single runs. For spread, give keep_values=True to a "
            "study of 8,192 replications or more, and pair the runs of a difference"
        )
    values = values[~np.isnan(values)]
    return np.quantile(values, levels) if len(values) else [np.nan, np.nan]
