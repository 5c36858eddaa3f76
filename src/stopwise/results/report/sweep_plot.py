"""A sweep's picture: a panel for each output, and curves with bands in each."""

import math
import textwrap
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np

from ..._utils.batch import Array
from ..._utils.checks import choice, listing, printable, show
from ..._utils.errors import InputError
from ..points import SCENARIO, heading_of, title_of
from ..result import Result, Results, as_either, results_of
from ..sweep import Sweep
from . import curve_plot, forest, heatmap
from .canvas import (
    COLOURS,
    FAINT,
    NOTE,
    Style,
    caption,
    colours,
    explain,
    limit,
    line_label,
    panels,
    quantity,
    tidy,
    wrapped,
)
from .sweep import cause, is_marked, level_of, one_line

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

KINDS = ("line", "forest", "heatmap")
MARKED = 40
"""Points on a line that each get a mark and a bar."""


@dataclass(frozen=True)
class Placement:
    """Where each point stands, and on which line."""

    x: str
    places: Array
    words: list[str] | None
    """For each place, if the parameter is no number."""
    lines: dict[str, list[int]]
    joined: bool
    """Whether the points of a line make a curve."""


def _is_numeric(values: list[Any]) -> bool:
    return all(type(x) in (int, float) for x in values)


def placement_of(sweep: Sweep, x: str | None) -> Placement:
    columns = sweep._columns
    varied = [name for name, values in columns.items() if len(set(values)) > 1]
    varied = [name for name in varied if name != SCENARIO] or varied
    if x is None:
        x = [*(name for name in varied if _is_numeric(columns[name])), *varied, *columns][0]
    elif x not in columns:
        raise InputError(f"there is no parameter {show(x)}; the parameters are {listing(columns)}")
    words, places = None, np.array(columns[x], object)
    if not _is_numeric(columns[x]):
        order = {value: k for k, value in enumerate(dict.fromkeys(columns[x]))}
        words, places = list(map(one_line, order)), np.array([order[v] for v in columns[x]])
    lines: dict[str, list[int]] = {}
    for k in range(len(places)):
        lines.setdefault(title_of({n: columns[n][k] for n in varied if n != x}), []).append(k)
    scattered = len(lines) == len(places) > len(COLOURS)  # As a random design is.
    if scattered:
        lines = {"": list(range(len(places)))}
    lines = {name: sorted(some, key=places.__getitem__) for name, some in lines.items()}
    return Placement(x, places.astype(float), words, lines, not (words or scattered))


def has_values(sweep: Sweep) -> bool:
    return any(result.n for result in sweep.results)


def figure(
    sweep: Sweep,
    x: str | None,
    outputs: Iterable[str] | None,
    kind: str | None,
    managed: bool,
    style: Style,
) -> "Figure":
    known = sweep._curves or sweep._outputs
    if wrong := [name for name in outputs or () if name not in known]:
        raise InputError(f"there is no output {show(wrong[0])}; the outputs are {listing(known)}")
    names = list(outputs or known)
    is_forest = sweep._is_differences or list(sweep._columns)[:1] == [SCENARIO]
    kind = choice(
        "kind", kind or ("forest" if is_forest and not (x or sweep._curves) else "line"), KINDS
    )
    if sweep._curves:
        if kind != "line" or x:
            raise InputError("curves are drawn as lines over their steps; leave kind and x out")
        curves = {name: sweep._curves[name] for name in names}
        return curve_plot.figure(
            curves, sweep._headings, sweep.confidence_level, sweep.joint, managed, style
        )
    if kind == "heatmap":
        spans = all(_spans_decades(sweep._outputs[name]) for name in names)
        is_log = style.yscale == "log" or (spans and not style.yscale)
        return heatmap.figure(sweep, x, names, is_log, managed, style)
    if kind == "forest":
        return _forest(sweep, names, managed, style)
    layout = placement_of(sweep, x)
    with panels(len(names), style, managed) as made:
        for k, name in enumerate(names):
            _panel(made.axes[k], sweep, layout, name, style.yscale)
            made.heading(k, name)
        made.legend(("Bands are " if layout.joined else "Bars are ") + level_of(sweep))
    return made.whole


def _forest(sweep: Sweep, names: list[str], managed: bool, style: Style) -> "Figure":
    with panels(len(names), style, managed, forest.height_for(sweep._headings, 28)) as made:
        for k, (name, axes) in enumerate(zip(names, made.axes, strict=True)):
            outputs = sweep._outputs[name]
            forest.draw(axes, outputs, sweep._headings, 28, style.yscale)
            axes.tick_params(labelleft=not (made.is_ours and k % made.columns))
            for value in {0.0} if sweep._is_differences else set():
                forest.reference(axes, value)
            for value in {one.threshold for one in outputs if one and one.threshold}:
                forest.reference(axes, value)
            if len(names) > 1:
                caption(axes, name, width=72 // made.columns)
            else:
                axes.set_xlabel(_quantity(sweep, name).replace("\n", " "), parse_math=False)
        base = wrapped(heading_of(sweep.baseline or {}), 60)
        made.legend(
            (f"Differences from {base}, with " if sweep._is_differences else "") + level_of(sweep)
        )
    return made.whole


def _quantity(sweep: Sweep, name: str) -> str:
    statistic = next((one.statistic for one in sweep._outputs[name] if one and one.n), name)
    return quantity("difference in " * sweep._is_differences + name, statistic)


def _spans_decades(outputs: Sequence[Result | None]) -> bool:
    """Whether these look like rates, of which the least is a hundredth of the greatest."""
    known = [one for one in outputs if one and one.n and not math.isnan(one.estimate)]
    if not known or not all(0 <= one.estimate <= 1 and not one.estimates for one in known):
        return False
    sizes = [one.estimate or _upper_bound(one) for one in known]
    return max(one.estimate for one in known) >= 100 * min(sizes) > 0


def _upper_bound(one: Result) -> float:
    """For a point with no events. Without an interval, the bound for values from 0 to 1."""
    return (
        one.high
        if math.isfinite(one.high)
        else -math.expm1(math.log((1 - one.confidence_level) / 2) / one.n)
    )


def _panel(axes: "Axes", sweep: Sweep, layout: Placement, name: str, scale: str | None) -> None:
    outputs = sweep._outputs[name]
    numbers = np.array([_numbers(one) for one in outputs])
    short = np.array([bool(one and is_marked(one)) for one in outputs])
    # What an unstable point gave is no estimate of anything, so it bends no curve and no axis.
    wild = short & np.array([cause(result) in ("unstable", "failed") for result in sweep.results])
    scale = scale or ("log" if _spans_decades(outputs) else None)
    is_rate = scale == "log" or any(one and one.statistic == "rate" for one in outputs)
    empty = np.array([bool(is_rate and one and one.n and one.estimate == 0) for one in outputs])
    limits = None if scale else _limits(numbers, short, wild)
    each = zip(layout.lines.items(), colours(len(layout.lines)), strict=True)
    for k, ((line, some), colour) in enumerate(each):
        x = layout.places[some]
        if layout.words:
            x = x + 0.5 * ((k + 0.5) / len(layout.lines) - 0.5)
        tame = np.where((wild | empty)[some, None], np.nan, numbers[some])
        _line(axes, x, tame, short[some], colour, line_label(line), layout.joined)
        seen = ~empty[some]
        _mark(axes, x[seen], numbers[some, 0][seen], short[some][seen], limits, colour)
        if bounded := [one for j in some if empty[j] and (one := outputs[j])]:
            axes.plot(x[~seen], list(map(_upper_bound, bounded)), "v", color=colour, mfc="white")
            assumed = any(math.isinf(one.high) for one in bounded)
            explain(axes, "v", "no events: an upper bound" + ", for values up to 1" * assumed)
    thresholds = {one.threshold for one in outputs if one and one.threshold is not None}
    for threshold in thresholds:
        axes.axhline(
            threshold, color=FAINT, linestyle="--", linewidth=1, label="threshold", gid=NOTE
        )
    if scale:
        axes.set_yscale(scale)
    _axis(axes, layout)
    axes.set_ylabel(_quantity(sweep, name), parse_math=False)
    if limits and short.any():
        limit(axes, *limits)


def _numbers(one: Result | None) -> tuple[float, float, float]:
    if one is None or math.isinf(one.width):
        return one.estimate if one else math.nan, math.nan, math.nan
    return one.estimate, one.low, one.high


def _limits(numbers: Array, short: Any, wild: Any) -> tuple[float, float] | None:
    """Room for all that is sound, and for what fell short unless that would flatten the rest."""
    for sound in (numbers[~short], numbers[~wild], numbers):
        if np.isfinite(sound).any():
            low, high = np.nanmin(sound), np.nanmax(sound)
            reach = 2 * (high - low or abs(high) or 1)
            seen = np.append(np.clip(numbers[~wild], low - reach, high + reach), (low, high))
            low, high = np.nanmin(seen), np.nanmax(seen)
            margin = 0.06 * (high - low or abs(high) or 1)
            return low - margin, high + margin
    return None


def _line(
    axes: "Axes", x: Array, numbers: Array, short: Any, colour: Any, label: str | None, joined: bool
) -> None:
    estimate, low, high = numbers.T
    is_dense = joined and len(x) > MARKED
    style = {"color": colour, "label": label, "markersize": 4 if len(x) <= MARKED else 2}
    axes.plot(
        x, estimate, "-" if is_dense else "o-" if joined else "o", markevery=list(~short), **style
    )
    if joined:
        axes.fill_between(x, low, high, color=colour, alpha=0.2, linewidth=0)
    if not is_dense:
        axes.vlines(x, low, high, color=colour, alpha=0.4 if joined else 1, linewidth=1)


def _mark(
    axes: "Axes", x: Array, y: Array, short: Any, limits: tuple[float, float] | None, colour: Any
) -> None:
    """Hollow marks. Those that have no place on the scale stand at its edge."""
    low, high = limits or (-math.inf, math.inf)
    kinds = (
        (short & (low <= y) & (y <= high), "o", y, "fell short"),
        (short & (y > high), "^", 1, "fell short, above the scale"),
        (short & (y < low), "v", 0, "fell short, below the scale"),
        (np.isnan(y), "x", 0, "no estimate"),
    )
    for which, marker, height, label in kinds:
        if which.any():
            heights = np.broadcast_to(height, y.shape)[which]
            place = axes.transData if height is y else axes.get_xaxis_transform()
            style = {"color": colour, "mfc": "white", "clip_on": False, "zorder": 5}
            axes.plot(x[which], heights, marker, transform=place, **style)
            explain(axes, marker, label)


def _axis(axes: "Axes", layout: Placement) -> None:
    places = np.unique(layout.places)
    axes.set_xlabel(one_line(printable(layout.x)), parse_math=False)
    if layout.words:
        step = math.ceil(len(layout.words) / 20)
        words = [textwrap.fill(printable(word), 16) for word in layout.words[::step]]
        turned: Any = {"rotation": 45, "ha": "right"} if sum(map(len, words)) > 30 else {}
        axes.set_xticks(places[::step], words, parse_math=False, **turned)
        axes.set_xlim(-0.5, len(places) - 0.5)
    elif len(places) > 2 and places[0] > 0 and _is_geometric(places):
        axes.set_xscale("log")
    tidy(axes, legend=False, named="x" if layout.words else "")
    if not layout.words and len(places) <= 7:
        axes.set_xticks(places)
    elif not layout.words and axes.get_xscale() == "linear" and not (places % 1).any():
        axes.locator_params(axis="x", integer=True)


def _is_geometric(places: Array) -> bool:
    """Whether the steps are more even on a log scale."""
    plain, logs = (np.diff(x) for x in (places, np.log(places)))
    return bool(
        places[-1] >= 16 * places[0] and logs.std() / logs.mean() < plain.std() / plain.mean()
    )


def of_groups(results: Results) -> Sweep | None:
    """Groups that a number tells apart are drawn as a sweep over that number."""
    points, outputs = results._points, results_of(results)
    if len(points) < 2 or not any(_is_numeric([x[name] for x in points]) for name in points[0]):
        return None
    size, level, joint = len(outputs) // len(points), results.confidence_level, results.joint
    names = [
        str(x.name).rsplit(", ", len(points[0]))[0] if size > 1 else x.read[0].column
        for x in outputs[:size]
    ]
    groups = (
        Results(
            [replace(x, name=name) for x, name in zip(outputs[k:], names, strict=False)],
            level,
            joint,
        )
        for k in range(0, len(outputs), size)
    )
    return Sweep(
        points=points,
        results=tuple(map(as_either, groups)),
        confidence_level=level,
        joint=joint,
        seed=None,
    )
