"""The picture of `solve`: the values that were tried, or the answer against another parameter."""

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from ..._utils.errors import InputError
from ..answer import Answer
from ..limit import Calls, Limit
from ..points import label, title_of, told_apart
from ..table import Table
from .canvas import (
    FAINT,
    INK,
    MARK,
    Style,
    colours,
    explain,
    line_label,
    panels,
    quantity,
    set_scales,
    tidy,
    wrapped,
)
from .numbers import percent
from .sweep_plot import is_numeric

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

REACH = 4
"""Values further from the target than this many times the deciding ones stand at the edge."""


def figure(
    answers: Sequence[Answer], table: Table, vary: str, style: Style, managed: bool
) -> "Figure":
    if len(answers) > 1:
        return _capacity_curve(answers, vary, style, managed)
    (answer,) = answers
    by_row: dict[str | None, list[Limit]] = {}
    for limit in answer.limits:
        by_row.setdefault(limit.name, []).append(limit)
    if not by_row:
        raise InputError("no value was simulated far enough to be drawn; give a larger budget")
    with panels(len(by_row), style, managed) as made:
        for axes, limits in zip(made.axes, by_row.values(), strict=True):
            _tried(axes, answer, table, vary, limits, style)
        made.legend(f"Bars are {percent(table.confidence_level)} intervals, widened for every look")
    return made.whole


def _positions(values: list[Any]) -> list[Any]:
    """Numbers stand at their own places on an axis. Matplotlib spaces texts evenly."""
    return values if is_numeric(values) else [wrapped(label(x), 16) for x in values]


def _tried(
    axes: "Axes", answer: Answer, table: Table, vary: str, limits: list[Limit], style: Style
) -> None:
    positions = _positions(table.columns[vary])
    is_cropped = style.yscale is None
    low, high = _view(answer, table, limits) if is_cropped else (-math.inf, math.inf)
    axes.plot(positions, [limits[0].value] * len(positions), alpha=0)  # It sets their order.
    for place, x in enumerate(positions):
        one = limits[0].estimate_in(table.scenarios[place])
        if one is None or math.isnan(one.estimate):
            continue
        name = _side(answer.calls.get(place, {}), limits)
        colour = {"meets": INK, "misses": MARK}.get(name, FAINT)
        if low <= one.estimate <= high:
            axes.plot([x], [one.estimate], "o", color=colour, ms=4, label=name)
            if math.isfinite(one.width):
                axes.plot([x, x], [one.low, one.high], color=colour, linewidth=1)
        else:
            marker, edge = ("^", 1) if one.estimate > high else ("v", 0)
            at_the_edge: Any = {"transform": axes.get_xaxis_transform(), "clip_on": False}
            axes.plot([x], [edge], marker, color=colour, mfc="white", **at_the_edge)
            explain(axes, marker, "off the scale")
    target_name = limits[0].in_words if len(answer.limits) == 1 else "target"
    for limit in limits:
        axes.axhline(limit.value, color="black", linewidth=0.8, label=target_name)
        band = limit.value - limit.tolerance, limit.value + limit.tolerance
        axes.axhspan(*band, color=FAINT, alpha=0.15, linewidth=0, label="tolerance")
    if answer.reason == "solved":
        found = line_label(f"the answer, {label(answer.value)}")
        axes.axvline(positions[answer.deciding[0]], color=INK, linestyle=":", label=found)
    if is_cropped:
        axes.set_ylim(low, high)
    axes.set_xlabel(wrapped(vary, 60), parse_math=False)
    axes.set_ylabel(quantity(limits[0].name, limits[0].statistic), parse_math=False)
    _finish(axes, style, x=positions)


def _side(calls: Calls, limits: list[Limit]) -> str:
    """Whether a value surely meets the limits of one panel."""
    sure = [calls[limit].meets for limit in limits if limit in calls and calls[limit].is_sure]
    if not all(sure):
        return "misses"
    return "meets" if len(sure) == len(limits) else "not called"


def _finish(axes: "Axes", style: Style, **positions: list[Any]) -> None:
    """Set the scales and ticks. `positions` has what stands along x or y, if it is a parameter."""
    named = "".join(axis for axis, some in positions.items() if not is_numeric(some))
    whole = "".join(axis for axis, some in positions.items() if set(map(type, some)) == {int})
    set_scales(axes, style, named)
    tidy(axes, legend=False, named=named, whole=whole)


def _view(answer: Answer, table: Table, limits: list[Limit]) -> tuple[float, float]:
    """The range of values to show. The far end of a search, such as an overload, would swamp it."""
    near = [x.value + sign * x.tolerance for x in limits for sign in (-1, 1)]
    every = []
    for place, scenario in enumerate(table.scenarios):
        if one := limits[0].estimate_in(scenario):
            numbers = [x for x in (one.estimate, one.low, one.high) if math.isfinite(x)]
            every += [one.estimate] if math.isfinite(one.estimate) else []
            if place in answer.deciding and scenario.reason != "unstable":
                near += numbers
    reach = max(REACH * (max(near) - min(near)), abs(limits[0].value))
    shown = [*near, *np.clip(every, min(near) - reach, max(near) + reach)]
    margin = 0.06 * (max(shown) - min(shown))
    if min(every, default=0) >= min(shown):
        shown.append(min(shown) - margin)
    if max(every, default=0) <= max(shown):
        shown.append(max(shown) + margin)
    return min(shown), max(shown)


def _capacity_curve(answers: Sequence[Answer], vary: str, style: Style, managed: bool) -> "Figure":
    """The answer against the first of the other parameters, with a line for each of the rest."""
    along, *rest = answers[0].parameters
    xs = _positions(told_apart([answer.parameters.get(along) for answer in answers]))
    solved = [k for k, answer in enumerate(answers) if answer.value is not None]
    ys = dict(zip(solved, _positions(told_apart([answers[k].value for k in solved])), strict=True))
    lines: dict[str, list[int]] = {}
    for k in sorted(range(len(xs)), key=lambda k: xs[k] if is_numeric(xs) else 0):
        title = title_of({name: answers[k].parameters.get(name) for name in rest})
        lines.setdefault(title, []).append(k)
    with panels(1, style, managed) as made:
        (axes,) = made.axes
        for (title, places), colour in zip(lines.items(), colours(len(lines)), strict=True):
            drawn = [k for k in places if k in ys]
            line = {"color": colour, "label": line_label(title), "ms": 4}
            axes.plot([xs[k] for k in drawn], [ys[k] for k in drawn], "o-", **line)
            for k in places:
                _mark_if_unsolved(axes, answers[k], xs[k], ys.get(k), colour)
        axes.set_xlabel(wrapped(along, 60), parse_math=False)
        axes.set_ylabel(wrapped(vary, 32), parse_math=False)
        _finish(axes, style, x=xs, y=list(ys.values()))
        made.legend("The value at which the targets are just met")
    return made.whole


def _mark_if_unsolved(axes: "Axes", answer: Answer, x: Any, y: Any, colour: Any) -> None:
    if answer.reason == "all_meet":
        axes.plot([x], [y], "o", color=colour, mfc="white")
        explain(axes, "o", "the boundary is outside the range")
    elif y is None:
        axes.plot([x], [1], "x", color=colour, clip_on=False, transform=axes.get_xaxis_transform())
        explain(axes, "x", "no answer")
