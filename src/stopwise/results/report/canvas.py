"""What every picture shares: its figure, its panels, and the user's own axes and labels."""

import contextlib
import math
import textwrap
from collections.abc import Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from ..._utils.checks import choice, printable
from ..._utils.errors import InputError, require

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

INK, MARK, FAINT = "#1f5f99", "#c4532d", "#666666"
COLOURS = (INK, "#d9772b", "#2e8b57", "#8e5ba6", "#b23a48", "#2aa1b3", "#7a6a4f", "#c9a400")
NAMED = 16
"""The most lines in a legend. Of more, a selection is named."""


@dataclass(frozen=True)
class Style:
    """What the user asked of `plot`. Labels go to Matplotlib as they are."""

    ax: Any = None
    xscale: str | None = None
    yscale: str | None = None
    title: str | None = None
    xlabel: str | None = None
    ylabel: str | None = None

    def __post_init__(self) -> None:
        for name, scale in (("xscale", self.xscale), ("yscale", self.yscale)):
            if scale is not None:
                choice(name, scale, ("linear", "log", "symlog", "logit"))


@contextlib.contextmanager
def canvas(managed: bool, height: float, width: float = 10) -> Iterator["Figure"]:
    """A new figure. A `managed` one is known to pyplot, which can show it."""
    module = require("matplotlib.pyplot" if managed else "matplotlib.figure", "plot", "Plotting")
    shape: dict[str, object] = {"figsize": (width, height), "layout": "constrained"}
    if managed and "inline" in module.get_backend():
        from .shown_once import ShownOnce

        shape["FigureClass"] = ShownOnce
    yield (module.figure if managed else module.Figure)(**shape)


@dataclass(frozen=True)
class Panels:
    whole: "Figure"
    axes: list["Axes"]
    columns: int
    is_ours: bool

    def heading(self, k: int, name: str, sentence: str = "") -> None:
        if len(self.axes) > 1:
            caption(self.axes[k], name, sentence, 100 // self.columns)

    def legend(self, title: str, filled: bool = False) -> None:
        """Add the legend: under our own figure, or inside the user's axes unless `filled`."""
        marks: dict[str, Any] = {}
        for axes in self.axes:
            marks |= zip(*axes.get_legend_handles_labels()[::-1], strict=True)
        labels = sorted(marks, key=lambda x: marks[x].get_gid() == NOTE)
        plain = [x for x in labels if marks[x].get_gid() != NOTE]
        labels = plain[:: math.ceil(len(plain) / NAMED) or 1] + labels[len(plain) :]
        shared: Any = {"handles": [marks[x] for x in labels], "frameon": False}
        if not self.is_ours:
            shared |= {"loc": "upper center", "bbox_to_anchor": (0.5, -0.16)} if filled else {}
            legend = self.axes[0].legend(
                **shared, title=title, fontsize="small", title_fontsize="small"
            )
        elif labels:
            room = int(11 * self.whole.get_figwidth()) // (8 + min(max(map(len, labels)), 60))
            place = {"loc": "outside lower center", "ncols": max(min(len(labels), room), 1)}
            legend = self.whole.legend(**shared | place, title=title, title_fontsize="small")
        else:
            self.whole.supxlabel(title, fontsize="small", color=FAINT, parse_math=False)
            return
        legend.get_title().set_color(FAINT)
        for text in (legend.get_title(), *legend.get_texts()):
            text.set_parse_math(False)


NOTE = "note"
"""The ID of a legend's entry that explains a mark."""


def explain(axes: "Axes", marker: str, label: str) -> None:
    if label not in axes.get_legend_handles_labels()[1]:
        axes.plot(
            [], [], linestyle="", marker=marker, color=FAINT, mfc="white", label=label, gid=NOTE
        )


@contextlib.contextmanager
def panels(
    count: int, style: Style, managed: bool, height: float = 3, columns: int = 3
) -> Iterator[Panels]:
    """A panel for each output, each about this high. The user's labels go on them at the end."""
    if style.ax is None:
        made = _own_panels(count, managed, height, columns)
    else:
        made = _users_panels(count, style.ax)
    yield made
    for axes in made.axes:
        if style.xlabel is not None:
            axes.set_xlabel(style.xlabel, parse_math=True)
        if style.ylabel is not None:
            axes.set_ylabel(style.ylabel, parse_math=True)
    if style.title is None:
        return
    if made.is_ours and count > 1:
        made.whole.suptitle(style.title)
    else:
        made.axes[0].set_title(style.title)


def _own_panels(count: int, managed: bool, height: float, columns: int) -> Panels:
    columns = min(count, 2 if count == 4 else columns)
    rows = math.ceil(count / columns)
    if count == 1:
        height += 0.6
    with canvas(managed, min(1 + height * rows, 400)) as whole:
        axes = [whole.add_subplot(rows, columns, place + 1) for place in range(count)]
    return Panels(whole=whole, axes=axes, columns=columns, is_ours=True)


def _users_panels(count: int, ax: Any) -> Panels:
    given = list(np.ravel(ax))
    if len(given) < count:
        raise InputError(
            f"there are {count} outputs and {len(given)} axes; pick one with outputs=NAME, or "
            "give ax a list with one for each"
        )
    parent = given[0].figure
    whole = getattr(parent, "figure", parent)  # The parent may be a subfigure.
    return Panels(whole=whole, axes=given[:count], columns=min(count, 2), is_ours=False)


def wrapped(text: object, width: int) -> str:
    """A name in full, over as many lines as it needs."""
    return textwrap.fill(printable(str(text)).replace("\n", "\\n"), width)


def quantity(name: str | None, statistic: str, is_difference: bool = False) -> str:
    """What an axis of values is called."""
    if name is None:
        return wrapped(statistic, 32)
    if is_difference:
        name = f"difference in {name}"
    if statistic not in ("mean", "rate") and statistic not in name:
        name = f"{statistic} of {name}"
    return wrapped(name, 32)


def line_label(line: str) -> str | None:
    """A line's entry in the legend. Matplotlib would hide one that starts with an underscore."""
    label = wrapped(line, 60)
    return f" {label}" if line.startswith("_") else label or None


def colours(count: int) -> list[Any]:
    from matplotlib import colormaps

    many = count > len(COLOURS)
    return list(colormaps["viridis"](np.linspace(0, 0.9, count)) if many else COLOURS[:count])


def limit(axes: "Axes", low: float, high: float) -> None:
    """Set the limits of the values, until the user changes the scale."""
    axes.set_ylim(low, high, auto=True)


def caption(axes: "Axes", title: str, sentence: str = "", width: int = 60) -> None:
    pad = 8 + 11 * len(sentence.splitlines())
    axes.set_title(wrapped(title, width), loc="left", fontweight="bold", pad=pad, parse_math=False)
    if sentence:
        style = {"fontsize": "small", "color": FAINT, "va": "bottom"}
        axes.text(0, 1.03, sentence, style, transform=axes.transAxes)


def tidy(axes: "Axes", legend: bool = True, named: str = "") -> None:
    """Plain numbers on both axes, but for one that is `named` ("x" or "y") and has words."""
    from matplotlib import ticker

    axes.spines[["top", "right"]].set_visible(False)
    if legend and axes.get_legend_handles_labels()[0]:
        for text in axes.legend(fontsize="small", framealpha=0.8, edgecolor="none").get_texts():
            text.set_parse_math(False)
    for name, axis in (("x", axes.xaxis), ("y", axes.yaxis)):
        low, high = axis.get_view_interval()
        if axis.get_scale() not in ("linear", "log") or (axis.get_scale() == "log" and low < 1e-3):
            continue  # Matplotlib's powers of ten serve better.
        if axis.get_scale() == "log":
            steps = (1.0,) if high > 100 * low else (1.0, 2.0, 5.0)
            near = ticker.MaxNLocator(5)
            axis.set_major_locator(ticker.LogLocator(subs=steps) if high > 4 * low else near)
            axis.set_minor_locator(ticker.NullLocator())
        if name not in named:
            axis.set_major_formatter(ticker.FuncFormatter(_plain))


def _plain(value: float, position: object) -> str:
    for size, letter in ((1e9, "G"), (1e6, "M"), (1e3, "k")):
        if abs(value) >= size and len(text := f"{value / size:.12g}") <= 4:
            return text + letter
    return f"{value:,.12g}"
