"""The pictures of a result."""

import math
import textwrap
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from ..._utils.batch import Array
from ..._utils.checks import printable
from ..estimate import Estimate, is_short
from ..table import Table
from . import facts
from .canvas import FAINT, INK, MARK, Style, canvas, caption, limit, quantity, tidy, wrapped
from .numbers import percent
from .outline import Block, Facts, Picture

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure, SubFigure

MEANS = ("mean", "time average", "rate", "ratio")
"""The statistics that the averages of a trace lie about."""
MOST = 12
"""The most outputs whose diagnostics are drawn."""


def pictured(outputs: Sequence[Estimate]) -> Sequence[Estimate]:
    """The outputs to draw: all, or of many, those with warnings and those short of their width."""
    if len(outputs) <= MOST:
        return outputs
    return sorted(outputs, key=lambda one: (not one.warnings, not is_short(one)))[:MOST]


def shares_an_axis(table: Table) -> bool:
    """Whether its rows have one unit, as do groups of one column and the entries of a vector."""
    return len(table) > MOST or len(table) == len(table.scenarios) > 1


def figure(table: Table, style: Style) -> "Figure":
    """The diagnostics of each output, in the panels that have something to show."""
    shown = [(one, panels_of(one)) for one in with_each_trace_once(table)]
    heights = [_height(panels) for _, panels in shown]
    with canvas(managed=True, height=sum(heights)) as whole:
        parts = whole.subfigures(len(shown), squeeze=False, height_ratios=heights).flat
        for (one, panels), part in zip(shown, parts, strict=True):
            if one.name is not None:
                part.suptitle(wrapped(one.name, 100), parse_math=False, fontweight="bold")
            if not panels:
                part.text(0.5, 0.5, "There are no values to show.", ha="center", color=FAINT)
            _lay_out(part, one, panels, table.confidence_level)
        if style.title:
            whole.suptitle(style.title)
    return whole


def with_each_trace_once(outputs: Iterable[Estimate]) -> list[Estimate]:
    """The estimates, of which only the first statistic of each output keeps its trace."""
    seen, found = set(), []
    for one in outputs:
        trace = b"".join(values.tobytes() for _, _, values in one._trace.runs or ())
        found.append(replace(one, _trace=replace(one._trace, runs=None)) if trace in seen else one)
        seen.add(trace)
    return found


def diagnosed(one: Estimate, level: float, with_estimate: bool) -> list[Block]:
    """How one interval came about, in words and panels. `level` is that of the whole table."""
    blocks: list[Block] = [Facts(facts.diagnostics(one))]
    panels = [panel for panel in panels_of(one) if with_estimate or panel is not ESTIMATE]
    if panels:
        with canvas(managed=False, height=_height(panels)) as whole:
            _lay_out(whole, one, panels, level)
        about = "The trace, the width against the samples, the local runs and the tail"
        blocks.append(Picture(whole, about))
    return blocks


def panels_of(one: Estimate) -> list["Panel"]:
    return [panel for panel in _PANELS if panel.applies(one)]


def _rows_of(panels: Sequence["Panel"]) -> list[list["Panel"]]:
    """The trace across the top, and the other panels in pairs."""
    others = [panel for panel in panels if panel is not TRACE]
    pairs = [others[start : start + 2] for start in range(0, len(others), 2)]
    return [[TRACE], *pairs] if TRACE in panels else pairs


def _height(panels: Sequence["Panel"]) -> float:
    return max(3.5 * len(_rows_of(panels)), 1)


def _lay_out(
    part: "Figure | SubFigure", one: Estimate, panels: Sequence["Panel"], level: float
) -> None:
    rows = _rows_of(panels)
    grid = part.add_gridspec(max(len(rows), 1), 2)
    for panel in panels:
        row = next(place for place, some in enumerate(rows) if panel in some)
        is_wide = len(rows[row]) == 1
        axes = part.add_subplot(grid[row, :] if is_wide else grid[row, rows[row].index(panel)])
        caption(axes, panel.title, textwrap.fill(panel.sentence, 150 if is_wide else 72))
        panel.draw(axes, one, level)
        tidy(axes)


def _trace(axes: "Axes", result: Estimate, level: float) -> None:
    runs, cut = result._trace.runs or [], result._trace.cut
    for title, places, values in runs[:20]:
        label = printable(title)[-40:] if 1 < len(runs) <= 8 and title else None
        axes.plot(places, values, linewidth=0.8, label=label, color=INK if len(runs) == 1 else None)
    if result.statistic in MEANS:  # The averages are no guide to a quantile.
        axes.axhline(result.estimate, color="black", linewidth=0.8, label=result.statistic)
    if cut:
        axes.axvspan(0, cut, color=MARK, alpha=0.15, linewidth=0, label="cut as warm-up")
    axes.set_xlabel("observation" if result.simulated_time is None else "simulated time")
    if traced := result._trace.traced:
        axes.set_ylabel(wrapped(f"{traced}, an input of the function", 32), parse_math=False)


def _history(result: Estimate) -> Array:
    now = (result.n, result.n_total, result.estimate, result.low, result.high)
    return np.array(result._trace.history or [now], dtype=float).T


def _estimate(axes: "Axes", result: Estimate, level: float) -> None:
    _, total, estimate, low, high = _history(result)
    finite, view = np.isfinite(high - low), None
    if finite.any():
        label = f"{percent(level)} interval"
        under, over = (np.where(finite, end, np.nan) for end in (low, high))
        axes.fill_between(total, under, over, color=INK, alpha=0.15, linewidth=0, label=label)
        axes.vlines(total, under, over, color=INK, alpha=0.3)
        # One huge early interval must not flatten the rest.
        reach = 3 * np.median((high - low)[finite])
        bottom = max(low[finite].min(), estimate[-1] - reach)
        top = min(high[finite].max(), estimate[-1] + reach)
        if top > bottom:
            margin = 0.05 * (top - bottom)
            view = (bottom - margin, top + margin)
    axes.plot(total, estimate, ".-", color=INK, label=f"{result.statistic} so far")
    if result.threshold is not None:
        axes.axhline(result.threshold, color=MARK, linestyle="--", label="threshold")
    axes.set(xscale="log", xlabel="samples")
    axes.set_ylabel(quantity(result.name, result.statistic), parse_math=False)
    if view:
        limit(axes, *view)


def _widths(result: Estimate) -> Array:
    *_, low, high = _history(result)
    return np.where(np.isfinite(high - low) & (high > low), high - low, np.nan)


def _has_widths(result: Estimate) -> bool:
    """Whether it has two widths to join, past or forecast. One shows no more than the table."""
    widths = np.count_nonzero(~np.isnan(_widths(result)))
    return bool(widths >= (1 if result.forecast else 2))


def _width(axes: "Axes", result: Estimate, level: float) -> None:
    total = _history(result)[1]
    axes.plot(total, _widths(result), ".-", color=INK, label="width")
    if target := result.target_width:
        axes.axhline(target, color=MARK, linestyle="--", label="target")
    if target and (ahead := result.forecast):
        xs, ys = [total[-1], ahead.low, ahead.high], [result.width, target, target]
        axes.fill(xs, ys, color=MARK, alpha=0.15, linewidth=0, label="forecast")
        axes.plot([total[-1], ahead.likely], ys[:2], ":", color=MARK)
    axes.set(xscale="log", yscale="log", xlabel="samples")


def _local(axes: "Axes", result: Estimate, level: float) -> None:
    statistics, quantiles = result._trace.statistics, result._trace.quantiles
    assert statistics is not None
    assert quantiles is not None
    axes.hist(statistics, bins=30, color=INK, alpha=0.5, label=f"{len(statistics):,} local runs")
    axes.axvline(quantiles[0], color=MARK, label=f"ends of the {percent(level)} interval")
    axes.axvline(quantiles[1], color=MARK)
    axes.set(xlabel="(local mean - estimate) / local scale", ylabel="runs")
    axes.margins(y=0.25)


def _tail(axes: "Axes", result: Estimate, level: float) -> None:
    sizes = result._trace.deviations
    assert sizes is not None
    ranks = np.arange(1, len(sizes) + 1)
    axes.loglog(sizes, ranks, ".", color=INK, markersize=4, label="largest deviations")
    index = result.diagnostics.tail_index
    if index and index < 4:
        k = min(len(sizes) // 4, 50)
        line = np.array([k + 1.0, 1.0])
        axes.loglog(
            sizes[k] * (line[0] / line) ** (1 / index), line, color=MARK, label=f"index {index:.1f}"
        )
    axes.set(xlabel="distance from the middle", ylabel="rank")


class Panel(NamedTuple):
    title: str
    sentence: str
    draw: Callable[["Axes", Estimate, float], None]
    applies: Callable[[Estimate], object]


ESTIMATE = Panel(
    "Estimate",
    "The estimate should settle, inside a band that narrows.",
    _estimate,
    lambda one: one.n and not math.isnan(one.estimate),
)
TRACE = Panel(
    "Trace",
    "The run in order, as averages of short stretches. After the warm-up it should keep to one "
    "level, and chains should overlap.",
    _trace,
    lambda one: one._trace.runs and math.isfinite(one.estimate),
)
_PANELS = (
    ESTIMATE,
    Panel(
        "Width",
        "It should fall to the target. A step up follows a rare large value.",
        _width,
        _has_widths,
    ),
    Panel(
        "Local runs",
        "How far short runs strayed. The two lines set the ends of the interval.",
        _local,
        lambda one: one._trace.statistics is not None and one._trace.quantiles is not None,
    ),
    Panel(
        "Tail",
        "A curve that bends down is a light tail. A straight line is a heavy one.",
        _tail,
        lambda one: one._trace.deviations is not None and len(one._trace.deviations) > 1,
    ),
    TRACE,
)
