"""A sweep's picture: a panel for each output, and curves with bands in each."""

import math
import textwrap
from collections.abc import Iterable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from ..._utils.batch import Array
from ..._utils.checks import listing, printable, show
from ..._utils.errors import InputError
from ..points import title_of
from ..result import Result
from ..sweep import Sweep
from .plot import FAINT, INK, MOST, canvas, caption, tidy
from .sweep import cause, is_marked, level_of, one_line

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

COLOURS = (INK, "#d9772b", "#2e8b57", "#8e5ba6", "#b23a48", "#2aa1b3", "#7a6a4f", "#c9a400")
NAMED = 16
"""Lines in the legend. Of more, a selection is named."""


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


def figure(sweep: Sweep, x: str | None, outputs: Iterable[str] | None, managed: bool) -> "Figure":
    layout, names = placement_of(sweep, x), list(outputs or list(sweep._outputs)[:MOST])
    if wrong := [name for name in names if name not in sweep._outputs]:
        raise InputError(
            f"there is no output {show(wrong[0])}; the outputs are {listing(sweep._outputs)}"
        )
    columns = min(len(names), 2 if len(names) in (2, 4) else 3)
    rows = math.ceil(len(names) / columns)
    with canvas(managed, 1 + (3.6 if columns == 1 else 3) * rows) as whole:
        marks: dict[str, Any] = {}
        for k, name in enumerate(names):
            axes = whole.add_subplot(rows, columns, k + 1)
            _panel(axes, sweep, layout, name)
            marks |= zip(*axes.get_legend_handles_labels()[::-1], strict=True)
        title = ("Bands are " if layout.joined else "Bars are ") + level_of(sweep)
        if not outputs and len(names) < len(sweep._outputs):
            title += f". These are the first {len(names)} of {len(sweep._outputs):,} outputs"
        _legend(whole, marks, layout, title)
    return whole


def _legend(whole: "Figure", marks: dict[str, Any], layout: Placement, title: str) -> None:
    lines = [_label(name) for name in layout.lines if name]
    named = lines[:: math.ceil(len(lines) / NAMED) or 1]
    labels = [x for x in (*named, *(x for x in marks if x not in lines)) if x in marks]
    if not labels:
        whole.supxlabel(title, fontsize="small", color=FAINT)
        return
    legend = whole.legend(
        [marks[x] for x in labels],
        labels,
        loc="outside lower center",
        ncols=max(min(len(labels), 110 // (8 + max(map(len, labels)))), 1),
        frameon=False,
        title=title,
        title_fontsize="small",
    )
    legend.get_title().set_color(FAINT)
    for text in legend.get_texts():
        text.set_parse_math(False)


def _label(line: str) -> str:
    """Matplotlib hides a label that starts with an underscore."""
    return " " * line.startswith("_") + printable(line).replace("\n", " ")[:100]


def _colours(count: int) -> list[Any]:
    from matplotlib import colormaps

    many = count > len(COLOURS)
    return list(colormaps["viridis"](np.linspace(0, 0.9, count)) if many else COLOURS[:count])


def _panel(axes: "Axes", sweep: Sweep, layout: Placement, name: str) -> None:
    outputs = sweep._outputs[name]
    numbers = np.array([_numbers(one) for one in outputs])
    short = np.array([bool(one and is_marked(one)) for one in outputs])
    # What an unstable point gave is no estimate of anything, so it bends no curve and no axis.
    wild = short & np.array([cause(result) in ("unstable", "failed") for result in sweep.results])
    limits = _limits(numbers, short, wild)
    each = zip(layout.lines.items(), _colours(len(layout.lines)), strict=True)
    for k, ((line, some), colour) in enumerate(each):
        x = layout.places[some]
        if layout.words:
            x = x + 0.5 * ((k + 0.5) / len(layout.lines) - 0.5)
        tame = np.where(wild[some, None], np.nan, numbers[some])
        _line(axes, x, tame, short[some], colour, _label(line), layout.joined)
        _mark(axes, x, numbers[some, 0], short[some], limits, colour)
    thresholds = {one.threshold for one in outputs if one and one.threshold is not None}
    for threshold in thresholds:
        axes.axhline(threshold, color=FAINT, linestyle="--", linewidth=1, label="threshold")
    if limits:
        axes.set_ylim(*limits)
    _axis(axes, layout)
    caption(axes, name)
    statistic = next((one.statistic for one in outputs if one and one.n), name)
    if statistic not in name:
        axes.set_ylabel(printable(statistic), parse_math=False)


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
    axes: "Axes", x: Array, numbers: Array, short: Any, colour: Any, label: str, joined: bool
) -> None:
    estimate, low, high = numbers.T
    style = {"color": colour, "label": label or None, "markersize": 4 if len(x) <= 40 else 2}
    axes.plot(x, estimate, "o-" if joined else "o", markevery=list(~short), **style)
    if joined:
        axes.fill_between(x, low, high, color=colour, alpha=0.2, linewidth=0)
    axes.vlines(x, low, high, color=colour, alpha=0.4 if joined else 1, linewidth=1)


def _mark(
    axes: "Axes", x: Array, y: Array, short: Any, limits: tuple[float, float] | None, colour: Any
) -> None:
    """Hollow marks. Those that have no place on the scale stand at its edge."""
    low, high = limits or (0, 1)
    kinds = (
        (short & (low <= y) & (y <= high), "o", y, "fell short"),
        (short & (y > high), "^", high, "fell short, above the scale"),
        (short & (y < low), "v", low, "fell short, below the scale"),
        (np.isnan(y), "x", low, "no estimate"),
    )
    for which, marker, height, label in kinds:
        if which.any():
            heights = np.broadcast_to(height, y.shape)[which]
            axes.plot(x[which], heights, marker, color=colour, mfc="white", clip_on=False, zorder=5)
            if label not in axes.get_legend_handles_labels()[1]:
                axes.plot([], [], marker, color=FAINT, mfc="white", label=label)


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
