"""A sweep over two parameters, as a grid of colours for each output."""

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from ..._utils.checks import figure as digits
from ..._utils.checks import listing
from ..._utils.errors import InputError
from ..points import told_apart
from ..sweep import Sweep
from .canvas import Style, explain, panels, quantity, wrapped
from .sweep import is_marked, one_line

if TYPE_CHECKING:
    from matplotlib.figure import Figure

WRITTEN = 8
"""With at most this many rows, and columns in half a figure, each cell shows its number."""


def figure(
    sweep: Sweep, x: str | None, names: Sequence[str], is_log: bool, managed: bool, style: Style
) -> "Figure":
    from matplotlib import colors, patches

    base = sweep.baseline if sweep._is_differences and sweep.baseline else {}
    columns = {
        name: values + told_apart([base[name]] if name in base else [])
        for name, values in sweep._columns.items()
    }
    varied = [name for name, values in columns.items() if len(set(values)) > 1]
    if len(varied) != 2 or x not in (None, *varied):
        raise InputError(
            f"a heatmap needs just two parameters that vary, with x one of them; "
            f"these vary: {listing(varied) or 'none'}"
        )
    across, up = sorted(varied, key=lambda name: name != x)
    xs, ys = (_levels(columns[name]) for name in (across, up))
    with panels(len(names), style, managed, 3.2, columns=2) as made:
        for k, name in enumerate(names):
            axes, grid, cells = made.axes[k], np.full((len(ys), len(xs)), np.nan), []
            for point, one in enumerate(sweep._outputs[name]):
                row, column = ys.index(columns[up][point]), xs.index(columns[across][point])
                grid[row, column] = one.estimate if one else math.nan
                cells.append((row, column, bool(one and is_marked(one))))
            norm = (
                colors.CenteredNorm()
                if base
                else colors.LogNorm()
                if is_log and (grid > 0).any()
                else None
            )
            image = axes.imshow(
                grid, "RdBu_r" if base else "viridis", norm, origin="lower", aspect="auto"
            )
            for row, column, short in cells:
                red, green, blue, alpha = image.to_rgba(grid[row : row + 1, column])[0]
                ink = "white" if alpha and 0.3 * red + 0.6 * green + 0.1 * blue < 0.5 else "black"
                if short:
                    axes.add_patch(
                        patches.Rectangle(
                            (column - 0.5, row - 0.5),
                            1,
                            1,
                            fill=False,
                            hatch="//",
                            linewidth=0,
                            edgecolor=ink,
                            alpha=0.5,
                        )
                    )
                if max(len(xs) * made.columns / 2, len(ys)) <= WRITTEN and not np.isnan(
                    grid[row, column]
                ):
                    text = digits(grid[row, column], 3) + " *" * short
                    axes.text(
                        column, row, text, ha="center", va="center", color=ink, fontsize="small"
                    )
            if any(short for *_, short in cells):
                explain(axes, "$//$", "fell short")
            for axis, title, levels in ((axes.xaxis, across, xs), (axes.yaxis, up, ys)):
                step = math.ceil(len(levels) / 12)
                words = [wrapped(one_line(value), 14) for value in levels[::step]]
                axis.set_ticks(range(0, len(levels), step), words, parse_math=False)
                axis.set_label_text(wrapped(title, 40), parse_math=False)
            made.heading(k, name)
            label = quantity("difference in " * bool(base) + name, "mean")
            axes.figure.colorbar(image, ax=axes).set_label(label, parse_math=False)
        made.legend("Each cell is an estimate", filled=True)
    return made.whole


def _levels(values: Sequence[object]) -> list[object]:
    distinct = list(dict.fromkeys(values))
    return sorted(distinct) if all(type(x) in (int, float) for x in distinct) else distinct  # type: ignore[type-var]
