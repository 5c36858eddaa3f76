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
"""Lines in a legend. Of more, a selection is named."""


@dataclass(frozen=True)
class Style:
    """What the user asked of `plot`. Labels go to Matplotlib as they are."""

    ax: Any = None
    yscale: str | None = None
    title: str | None = None
    xlabel: str | None = None
    ylabel: str | None = None

    def __post_init__(self) -> None:
        if self.yscale is not None:
            choice("yscale", self.yscale, ("linear", "log", "symlog", "logit"))


@contextlib.contextmanager
def canvas(managed: bool, height: float, width: float = 10) -> Iterator["Figure"]:
    """A managed figure is one that pyplot can show."""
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
        """Under our own figure. In the user's axes it goes inside, unless they are `filled`."""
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
    """One for each output, each about this high."""
    if style.ax is not None:
        if len(given := list(np.ravel(style.ax))) < count:
            raise InputError(
                f"there are {count} outputs and {len(given)} axes; pick one with outputs=NAME, or "
                "give ax a list with one for each"
            )
        whole = given[0].figure
        yield (made := Panels(getattr(whole, "figure", whole), given[:count], min(count, 2), False))
    else:
        columns = min(count, columns, 2 if count == 4 else columns)
        rows = math.ceil(count / columns)
        with canvas(managed, min(1 + (height + 0.6 * (count == 1)) * rows, 400)) as whole:
            axes = [whole.add_subplot(rows, columns, k + 1) for k in range(count)]
            yield (made := Panels(whole, axes, columns, True))
    for one in made.axes:
        labels = {"xlabel": style.xlabel, "ylabel": style.ylabel}
        for name, text in labels.items():
            if text is not None:
                getattr(one, f"set_{name}")(text, parse_math=True)
    if style.title is not None:
        (made.whole.suptitle if made.is_ours and count > 1 else made.axes[0].set_title)(style.title)


def wrapped(text: object, width: int) -> str:
    """A name in full, over as many lines as it needs."""
    return textwrap.fill(printable(str(text)).replace("\n", "\\n"), width)


def quantity(name: str | None, statistic: str) -> str:
    """What an axis of values is called."""
    plain = name is not None and (statistic in ("mean", "rate") or statistic in name)
    return wrapped(name if plain else statistic if name is None else f"{statistic} of {name}", 32)


def line_label(line: str) -> str | None:
    """Matplotlib hides a label that starts with an underscore."""
    return " " * line.startswith("_") + wrapped(line, 60) or None


def colours(count: int) -> list[Any]:
    from matplotlib import colormaps

    many = count > len(COLOURS)
    return list(colormaps["viridis"](np.linspace(0, 0.9, count)) if many else COLOURS[:count])


def limit(axes: "Axes", low: float, high: float) -> None:
    """Until the user changes the scale, which lets Matplotlib choose again."""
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
        if name != named:
            axis.set_major_formatter(ticker.FuncFormatter(_plain))


def _plain(value: float, position: object) -> str:
    for size, letter in ((1e9, "G"), (1e6, "M"), (1e3, "k")):
        if abs(value) >= size and len(text := f"{value / size:.12g}") <= 4:
            return text + letter
    return f"{value:,.12g}"
