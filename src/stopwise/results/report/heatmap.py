"""A sweep over two parameters, as a grid of colours for each output."""

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from ..._utils.batch import Array
from ..._utils.checks import figure as digits
from ..._utils.checks import listing
from ..._utils.errors import InputError
from ..estimate import fell_short
from ..points import Plain, told_apart
from ..table import Table
from .canvas import Style, explain, panels, quantity, wrapped
from .outputs import starred
from .sweep_cells import value_in_words

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

WRITTEN = 8
"""With at most this many rows, and columns in half a figure, each cell shows its number."""


class GridAxis(NamedTuple):
    """One of the two parameters."""

    name: str
    levels: list[Plain]
    places: list[int]
    """Where each scenario stands among the levels."""


def figure(
    table: Table, x: str | None, names: Sequence[str], is_log: bool, managed: bool, style: Style
) -> "Figure":
    if style.xscale:
        raise InputError("a heatmap spaces its levels evenly; leave xscale out")
    across, up = _grid_axes(table, x)
    with panels(len(names), style, managed, 3.2, columns=2) as made:
        is_written = max(len(across.levels) * made.columns / 2, len(up.levels)) <= WRITTEN
        for place, name in enumerate(names):
            axes = made.axes[place]
            grid = np.full((len(up.levels), len(across.levels)), np.nan)
            outputs = table.by_name[name]
            grid[up.places, across.places] = [one.estimate if one else math.nan for one in outputs]
            image = _colour(axes, grid, table.is_differences, is_log)
            marks = [bool(one and fell_short(one)) for one in outputs]
            for row, column, is_short in zip(up.places, across.places, marks, strict=True):
                _annotate(image, row, column, is_short, is_written)
            if any(marks):
                explain(axes, "$//$", "fell short")
            _label(axes.xaxis, across)
            _label(axes.yaxis, up)
            made.heading(place, name)
            label = quantity(name, "mean", table.is_differences)
            axes.figure.colorbar(image, ax=axes).set_label(label, parse_math=False)
        made.legend("Each cell is an estimate", filled=True)
    return made.whole


def _grid_axes(table: Table, x: str | None) -> list[GridAxis]:
    """The parameter across and the one up. A baseline keeps its empty cell among differences."""
    columns = {
        name: values + told_apart([point[name] for point in table.baselines if name in point])
        for name, values in table.columns.items()
    }
    varied = [name for name, values in columns.items() if len(set(values)) > 1]
    if len(varied) != 2 or x not in (None, *varied):
        raise InputError(
            f"a heatmap needs just two parameters that vary, with x one of them; "
            f"these vary: {listing(varied) or 'none'}"
        )
    found = []
    for name in sorted(varied, key=lambda name: name != x):
        levels = _levels(columns[name])
        places = [levels.index(value) for value in table.columns[name]]
        found.append(GridAxis(name=name, levels=levels, places=places))
    return found


def _levels(values: Sequence[Plain]) -> list[Plain]:
    """The distinct values: numbers in order, and anything else as it comes."""
    distinct: list[Any] = list(dict.fromkeys(values))
    if all(type(value) in (int, float) for value in distinct):
        distinct.sort()
    return distinct


def _colour(axes: "Axes", grid: Array, is_differences: bool, is_log: bool) -> Any:
    from matplotlib import colors

    if is_differences:
        return axes.imshow(grid, "RdBu_r", colors.CenteredNorm(), origin="lower", aspect="auto")
    norm = colors.LogNorm() if is_log and (grid > 0).any() else None
    return axes.imshow(grid, "viridis", norm, origin="lower", aspect="auto")


def _annotate(image: Any, row: int, column: int, is_short: bool, is_written: bool) -> None:
    """Hatch one cell if it fell short, and write its number in it."""
    from matplotlib import patches

    value = float(np.ma.filled(image.get_array()[row, column], np.nan))
    red, green, blue, alpha = image.to_rgba(np.array([value]))[0]
    is_dark = alpha and 0.3 * red + 0.6 * green + 0.1 * blue < 0.5
    ink = "white" if is_dark else "black"
    if is_short:
        look: Any = {"fill": False, "hatch": "//", "linewidth": 0, "edgecolor": ink, "alpha": 0.5}
        image.axes.add_patch(patches.Rectangle((column - 0.5, row - 0.5), 1, 1, **look))
    if is_written and not math.isnan(value):
        text = starred(digits(value, 3), is_short)
        image.axes.text(column, row, text, ha="center", va="center", color=ink, fontsize="small")


def _label(axis: Any, parameter: GridAxis) -> None:
    step = math.ceil(len(parameter.levels) / 12)
    words = [wrapped(value_in_words(value), 14) for value in parameter.levels[::step]]
    axis.set_ticks(range(0, len(parameter.levels), step), words, parse_math=False)
    axis.set_label_text(wrapped(parameter.name, 40), parse_math=False)
