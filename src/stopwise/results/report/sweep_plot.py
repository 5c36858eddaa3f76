"""A sweep's picture: a panel for each output, and curves with bands in each."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np

from ..._utils.batch import Array
from ..._utils.checks import choice, listing, printable, show
from ..._utils.errors import InputError
from ..estimate import Estimate, fell_short, is_equal_in_every_pair, is_unsettled, needs_a_look
from ..points import SCENARIO, title_of
from ..table import Outputs, Table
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
    set_scales,
    tidy,
    wrapped,
)
from .marks import EQUAL_PAIRS
from .sweep_cells import baseline_in_words, cause, level_of, value_in_words

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

KINDS = ("line", "forest", "heatmap")
MOST_PANELS = 24
"""The most outputs that are drawn unless the user names them."""
MARKED = 40
"""The most points on a line that each get a mark and a bar."""
MARK_HEIGHT = 0.025
"""About how high a mark is, as a fraction of its panel."""
DODGE = 4
"""How far apart the marks of two lines are set if they would overlap, in printer's points."""


@dataclass(frozen=True)
class Placement:
    """Where each point stands, and on which line."""

    x: str
    places: Array
    words: list[str] | None
    """The word at each place, if the parameter is no number."""
    lines: dict[str, list[int]]
    joined: bool
    """Whether the points of a line make a curve."""


def is_numeric(values: list[Any]) -> bool:
    return all(type(value) in (int, float) for value in values)


def placement_of(table: Table, x: str | None) -> Placement:
    columns = table.columns
    varied = [name for name, values in columns.items() if len(set(values)) > 1]
    varied = [name for name in varied if name != SCENARIO] or varied
    if x is None:
        numeric = [name for name in varied if is_numeric(columns[name])]
        x = [*numeric, *varied, *columns][0]
    elif x not in columns:
        raise InputError(f"there is no parameter {show(x)}; the parameters are {listing(columns)}")
    places, words = _places(columns[x])
    lines: dict[str, list[int]] = {}
    for scenario in range(len(places)):
        others = {name: columns[name][scenario] for name in varied if name != x}
        lines.setdefault(title_of(others), []).append(scenario)
    is_scattered = len(lines) == len(places) > len(COLOURS)  # As a random design is.
    if is_scattered:
        lines = {"": list(range(len(places)))}
    lines = {name: sorted(some, key=places.__getitem__) for name, some in lines.items()}
    return Placement(
        x=x, places=places, words=words, lines=lines, joined=not (words or is_scattered)
    )


def _places(values: list[Any]) -> tuple[Array, list[str] | None]:
    """Where each value stands on an axis, and the word at each place if they are no numbers."""
    if is_numeric(values):
        return np.array(values, float), None
    order = {value: place for place, value in enumerate(dict.fromkeys(values))}
    return np.array([order[value] for value in values], float), list(map(value_in_words, order))


def figure(
    table: Table,
    style: Style,
    managed: bool,
    *,
    outputs: Outputs = None,
    x: str | None = None,
    kind: str | None = None,
) -> "Figure":
    """The picture of a sweep's own estimates, or of its differences."""
    table = table.picked(outputs)
    known = list(table.curves or table.by_name)
    names = known if outputs else _first_to_draw(table)
    kind = choice("kind", kind or _usual_kind(table, x), KINDS)
    if len(names) < len(known) and style.title is None:
        title = f"{len(names)} of {len(known):,} outputs. Choose others with plot(outputs=[...])"
        style = replace(style, title=title)
    if table.curves:
        if kind != "line" or x:
            raise InputError("curves are drawn as lines over their steps; leave kind and x out")
        return curve_plot.figure(table, names, style, managed)
    style.refuse_spread()
    if kind == "heatmap":
        spans = all(_spans_decades(table.by_name[name]) for name in names)
        is_log = style.yscale == "log" or (spans and not style.yscale)
        return heatmap.figure(table, x, names, is_log, managed, style)
    if kind == "forest":
        return _forest(table, names, managed, style)
    layout = placement_of(table, x)
    with panels(len(names), style, managed) as made:
        for place, name in enumerate(names):
            _panel(made.axes[place], table, layout, name, style)
            made.heading(place, name)
        made.legend(f"{'Bands' if layout.joined else 'Bars'} are {level_of(table)}")
    return made.whole


def _first_to_draw(table: Table) -> list[str]:
    """All the outputs or, if they are too many for one figure, first those that need a look."""
    names = list(table.curves or table.by_name)
    if len(names) <= MOST_PANELS:
        return names
    needy = {row.estimate.curve or row.label for row in table.rows if needs_a_look(row.estimate)}
    chosen = set(sorted(names, key=lambda name: name not in needy)[:MOST_PANELS])
    return [name for name in names if name in chosen]


def _usual_kind(table: Table, x: str | None) -> str:
    if x or table.curves:
        return "line"
    are_named = next(iter(table.columns), None) == SCENARIO
    return "forest" if table.is_differences or are_named else "line"


def _forest(table: Table, names: list[str], managed: bool, style: Style) -> "Figure":
    with panels(len(names), style, managed, forest.height_for(table.headings, 28)) as made:
        for place, (name, axes) in enumerate(zip(names, made.axes, strict=True)):
            outputs = table.by_name[name]
            lines = {one.threshold for one in outputs if one and one.threshold}
            if table.is_differences and not any(x and x._trace.of_differences for x in outputs):
                lines.add(0.0)
            forest.draw(axes, outputs, table.headings, 28, forest.scale_of_values(style), lines)
            starts_a_row = place % made.columns == 0
            axes.tick_params(labelleft=starts_a_row or not made.is_ours)
            if len(names) > 1:
                caption(axes, name, width=72 // made.columns)
            else:
                axes.set_xlabel(_quantity(table, name).replace("\n", " "), parse_math=False)
        legend = level_of(table)
        if table.is_differences:
            legend = f"Differences from {wrapped(baseline_in_words(table), 60)}, with {legend}"
        made.legend(legend)
    return made.whole


def _quantity(table: Table, name: str) -> str:
    first = next((one for one in table.by_name[name] if one and one.n), None)
    if first is None:
        return quantity(name, name, table.is_differences)
    if first._trace.of_differences:
        return quantity(name, name)
    has_own_name = any(key.name == name and key.output not in (None, name) for key, _ in table.rows)
    return quantity(name, name if has_own_name else first.statistic, table.is_differences)


def _spans_decades(outputs: Sequence[Estimate | None]) -> bool:
    """Whether these look like rates, of which the least is a hundredth of the greatest."""
    known = [one for one in outputs if one and one.n and not math.isnan(one.estimate)]
    if not known or not all(0 <= one.estimate <= 1 and not one.estimates for one in known):
        return False
    sizes = [one.estimate or _upper_bound(one) for one in known]
    return max(one.estimate for one in known) >= 100 * min(sizes) > 0


def _upper_bound(one: Estimate) -> float:
    """The upper end for a point with no events. Without an interval, that for values up to 1."""
    if math.isfinite(one.high):
        return one.high
    return -math.expm1(math.log((1 - one.confidence_level) / 2) / one.n)


def _panel(axes: "Axes", table: Table, layout: Placement, name: str, style: Style) -> None:
    outputs = table.by_name[name]
    numbers = np.array([_numbers(one) for one in outputs])
    short = np.array([bool(one and fell_short(one)) for one in outputs])
    # What an unstable point gave is no estimate of anything, so it bends no curve and no axis.
    wild = short & np.array([_is_wild(part) for part in table.scenarios])
    scale = style.yscale or ("log" if _spans_decades(outputs) else None)
    is_rate = scale == "log" or any(one and one.statistic == "rate" for one in outputs)
    empty = np.array([bool(is_rate and one and one.n and one.estimate == 0) for one in outputs])
    limits = None if scale else _limits(numbers, short, wild)
    each = zip(layout.lines.items(), colours(len(layout.lines)), strict=True)
    drawn = []
    for k, ((line, some), colour) in enumerate(each):
        before = set(axes.get_children())
        x = layout.places[some]
        if layout.words:
            x = x + 0.5 * ((k + 0.5) / len(layout.lines) - 0.5)
        tame = np.where((wild | empty)[some, None], np.nan, numbers[some])
        _line(axes, x, tame, short[some], colour, line_label(line), layout.joined)
        seen = ~empty[some]
        _mark(axes, x[seen], numbers[some, 0][seen], short[some][seen], limits, colour)
        bounded = list(filter(None, (outputs[scenario] for scenario in some if empty[scenario])))
        if bounded:
            axes.plot(x[~seen], list(map(_upper_bound, bounded)), "v", color=colour, mfc="white")
            note = "no events: an upper bound"
            if any(math.isinf(one.high) for one in bounded):
                note += ", for values up to 1"
            explain(axes, "v", note)
        drawn.append([artist for artist in axes.get_children() if artist not in before])
    if any(one and is_equal_in_every_pair(one) for one in outputs):
        explain(axes, "o", f"with no bar: {EQUAL_PAIRS}", fill=FAINT)
    thresholds = {one.threshold for one in outputs if one and one.threshold is not None}
    for threshold in thresholds:
        axes.axhline(
            threshold, color=FAINT, linestyle="--", linewidth=1, label="threshold", gid=NOTE
        )
    set_scales(axes, replace(style, yscale=scale), named="x" if layout.words else "")
    if limits and short.any():
        limit(axes, *limits)
    _axis(axes, layout, may_choose_a_scale=style.xscale is None)
    axes.set_ylabel(_quantity(table, name), parse_math=False)
    if not layout.words and _have_overlaps(
        axes, layout, np.where(empty, np.nan, numbers[:, 0]), empty
    ):
        _dodge(axes, drawn)


def _is_wild(scenario: Table) -> bool:
    return cause(scenario) in ("unstable", "failed") or any(map(is_unsettled, scenario))


def _have_overlaps(axes: "Axes", layout: Placement, estimates: Array, empty: Any) -> bool:
    """Whether the marks of two lines would hide each other. So would two upper bounds."""
    if not 1 < len(layout.lines) <= len(COLOURS):
        return False
    scale = axes.yaxis.get_transform()
    heights = scale.transform(estimates) / np.ptp(scale.transform(np.array(axes.get_ylim())))
    for place in np.unique(layout.places):
        here = layout.places == place
        if empty[here].sum() > 1 or (np.diff(np.sort(heights[here])) < MARK_HEIGHT).any():
            return True
    return False


def _dodge(axes: "Axes", lines: list[list[Any]]) -> None:
    """Move the artists of each line a few points sideways. Their data stay as they are."""
    from matplotlib.transforms import ScaledTranslation

    for k, artists in enumerate(lines):
        inches = DODGE / 72 * (k - (len(lines) - 1) / 2)
        shift = ScaledTranslation(inches, 0, axes.figure.dpi_scale_trans)
        for artist in artists:
            artist.set_transform(artist.get_transform() + shift)


def _numbers(one: Estimate | None) -> tuple[float, float, float]:
    if one is None or math.isinf(one.width) or is_equal_in_every_pair(one):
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
    marker = "" if is_dense else "o"
    line = "-" if joined else ""
    axes.plot(x, estimate, marker + line, markevery=list(~short), **style)
    if joined:
        axes.fill_between(x, low, high, color=colour, alpha=0.2, linewidth=0)
    if not is_dense:
        axes.vlines(x, low, high, color=colour, alpha=0.4 if joined else 1, linewidth=1)


def _mark(
    axes: "Axes", x: Array, y: Array, short: Any, limits: tuple[float, float] | None, colour: Any
) -> None:
    """Draw hollow marks for what fell short. Those off the scale stand at its edge."""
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


def _axis(axes: "Axes", layout: Placement, may_choose_a_scale: bool) -> None:
    places = np.unique(layout.places)
    axes.set_xlabel(value_in_words(printable(layout.x)), parse_math=False)
    if layout.words:
        step = math.ceil(len(layout.words) / 20)
        words = [wrapped(word, 16) for word in layout.words[::step]]
        turned: Any = {"rotation": 45, "ha": "right"} if sum(map(len, words)) > 30 else {}
        axes.set_xticks(places[::step], words, parse_math=False, **turned)
        axes.set_xlim(-0.5, len(places) - 0.5)
    elif may_choose_a_scale and len(places) > 2 and places[0] > 0 and _is_geometric(places):
        axes.set_xscale("log")
    if not layout.words and len(places) <= 7 and _are_apart(axes, places):
        from . import ticks

        axes.set_xticks(places)
        axes.set_xticks([], minor=True)
        ticks.write_plainly(axes.xaxis)
        tidy(axes, legend=False, named="x")
    else:
        whole = "" if (places % 1).any() else "x"
        tidy(axes, legend=False, named="x" if layout.words else "", whole=whole)


def _are_apart(axes: "Axes", places: Array) -> bool:
    """Whether each place has room for a label of its own."""
    spaced = axes.xaxis.get_transform().transform(places)
    return bool((np.diff(spaced) > 0.09 * np.ptp(spaced)).all())


def _is_geometric(places: Array) -> bool:
    """Whether the steps are more even on a log scale."""
    plain, logs = (np.diff(x) for x in (places, np.log(places)))
    return bool(
        places[-1] >= 16 * places[0] and logs.std() / logs.mean() < plain.std() / plain.mean()
    )
