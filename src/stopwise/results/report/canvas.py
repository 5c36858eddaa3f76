"""What every picture shares: its figure, its panels, and the user's own axes and labels."""

import contextlib
import math
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from ..._utils.checks import choice, printable, show
from ..._utils.errors import InputError, require

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

INK, MARK, FAINT = "#1f5f99", "#c4532d", "#666666"
COLOURS = (INK, "#d9772b", "#2e8b57", "#8e5ba6", "#b23a48", "#2aa1b3", "#7a6a4f", "#c9a400")
NAMED = 16
"""The most lines in a legend. Of more, a selection is named."""
_WORD = re.compile(r".{1,40}?(?:[ _/]+|$)|.{40}")
"""A word with the spaces or joints after it. Only a run of letters longer than any word is cut."""


@dataclass(frozen=True)
class Style:
    """What the user asked of `plot`. Labels go to Matplotlib as they are."""

    ax: Any = None
    xscale: str | None = None
    yscale: str | None = None
    title: str | None = None
    xlabel: str | None = None
    ylabel: str | None = None
    spread: Sequence[float] | None = None
    """For curves: the two quantiles between which to shade the single runs."""

    def __post_init__(self) -> None:
        for name, scale in (("xscale", self.xscale), ("yscale", self.yscale)):
            if scale is not None:
                choice(name, scale, ("linear", "log", "symlog", "logit"))
        if self.spread is not None and not _are_two_fractions(self.spread):
            raise InputError(
                f"spread is two rising fractions, as in (0.05, 0.95); got {show(self.spread)}"
            )

    def refuse_spread(self) -> None:
        if self.spread is not None:
            raise InputError("spread shows the single runs of a curve; leave it out here")


def _are_two_fractions(given: Any) -> bool:
    try:
        low, high = given
        return bool(0 <= low < high <= 1)
    except (TypeError, ValueError):
        return False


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
            caption(self.axes[k], name, sentence, 90 // self.columns)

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


def explain(axes: "Axes", marker: str, label: str, fill: str = "white") -> None:
    if label not in axes.get_legend_handles_labels()[1]:
        axes.plot([], [], linestyle="", marker=marker, color=FAINT, mfc=fill, label=label, gid=NOTE)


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
    """A name in full, over as many lines as it needs, which break between its words."""
    lines = [""]
    for word in _WORD.findall(printable(str(text)).replace("\n", "\\n")):
        if lines[-1] and len((lines[-1] + word).rstrip()) > width:
            lines.append("")
        lines[-1] += word
    return "\n".join(line.rstrip() for line in lines)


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
    text = wrapped(title, width)
    longest = max(map(len, text.splitlines()), default=0)
    size = 12 * width / max(longest, width)  # A word that is too long is set smaller.
    axes.set_title(text, loc="left", fontweight="bold", fontsize=size, pad=pad, parse_math=False)
    if sentence:
        style = {"fontsize": "small", "color": FAINT, "va": "bottom"}
        axes.text(0, 1.03, sentence, style, transform=axes.transAxes)


def set_scales(axes: "Axes", style: Style, named: str = "") -> None:
    """Set the scales that the user asked for. An axis that is `named` ("x" or "y") has words."""
    for name, scale in (("x", style.xscale), ("y", style.yscale)):
        if scale and name in named:
            raise InputError(f"the {name} axis has names, and no scale; leave {name}scale out")
    if style.xscale == "log" and axes.dataLim.x0 <= 0:
        raise InputError(
            f'a log scale cannot show x = {axes.dataLim.x0:g}; give xscale="symlog" instead'
        )
    if style.xscale:
        axes.set_xscale(style.xscale)
    if style.yscale:
        axes.set_yscale(style.yscale)


def tidy(axes: "Axes", legend: bool = True, named: str = "", whole: str = "") -> None:
    """Give both axes plain numbers that span the data.

    An axis ("x" or "y") that is `named` has words instead, and one that is `whole` has integers.
    """
    from . import ticks

    axes.spines[["top", "right"]].set_visible(False)
    if legend and axes.get_legend_handles_labels()[0]:
        for text in axes.legend(fontsize="small", framealpha=0.8, edgecolor="none").get_texts():
            text.set_parse_math(False)
    is_wide = axes.get_position().width > 0.5
    for name, axis, steps in (("x", axes.xaxis, 8 if is_wide else 4), ("y", axes.yaxis, 6)):
        if name not in named:
            ticks.span(axis, steps, are_whole=name in whole)
            ticks.write_plainly(axis)
