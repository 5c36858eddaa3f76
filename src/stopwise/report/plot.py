"""The four pictures of a result."""

import math
from typing import Any

import numpy as np

from .._checks import printable
from .._errors import require
from ..record import Record
from .text import percent

INK, MARK, FAINT = "#1f5f99", "#c4532d", "#666666"


def figure(outputs: list[Record], managed: bool) -> Any:
    """Two rows of two panels for each output. A managed figure is one that pyplot can show."""
    module = require("matplotlib.pyplot" if managed else "matplotlib.figure", "plot", "Plotting")
    make = module.figure if managed else module.Figure
    whole = make(figsize=(10, 7 * len(outputs)), layout="constrained")
    for result, part in zip(
        outputs, whole.subfigures(len(outputs), squeeze=False).flat, strict=True
    ):
        if result.name is not None:
            part.suptitle(printable(result.name)[:100], parse_math=False, fontweight="bold")
        for draw, axes in zip(
            (_estimate, _width, _local, _tail), part.subplots(2, 2).flat, strict=True
        ):
            axes.spines[["top", "right"]].set_visible(False)
            if draw(axes, result):
                axes.legend(frameon=False, fontsize="small")
            else:
                axes.text(
                    0.5, 0.5, "nothing to show", ha="center", color=FAINT, transform=axes.transAxes
                )
                axes.set(xticks=[], yticks=[])
    return whole


def _history(result: Record) -> Any:
    now = (result.n, result.n_total, result.estimate, result.low, result.high)
    return np.array(result._trace.history or [now], dtype=float).T


def _estimate(axes: Any, result: Record) -> bool:
    axes.set_title("Estimate")
    if not result.n or math.isnan(result.estimate):
        return False
    _, total, estimate, low, high = _history(result)
    finite = np.isfinite(high)
    if finite.any():
        label = f"{percent(result.confidence_level)} interval"
        band = [np.where(finite, end, np.nan) for end in (low, high)]
        axes.fill_between(total, *band, color=INK, alpha=0.15, linewidth=0, label=label)
        axes.vlines(total, *band, color=INK, alpha=0.3)
        # One huge early interval must not flatten the rest.
        reach = 3 * np.median((high - low)[finite])
        bottom = max(low[finite].min(), estimate[-1] - reach)
        top = min(high[finite].max(), estimate[-1] + reach)
        if top > bottom:
            axes.set_ylim(bottom - 0.05 * (top - bottom), top + 0.05 * (top - bottom))
    axes.plot(total, estimate, ".-", color=INK, label="mean so far")
    axes.set(xscale="log", xlabel="samples")
    return True


def _width(axes: Any, result: Record) -> bool:
    axes.set_title("Width")
    _, total, _, low, high = _history(result)
    width = np.where(np.isfinite(high) & (high > low), high - low, np.nan)
    if np.isnan(width).all():
        return False
    axes.plot(total, width, ".-", color=INK, label="width")
    if target := result.target_width:
        axes.axhline(target, color=MARK, linestyle="--", label="target")
    if target and (ahead := result.forecast):
        xs, ys = [total[-1], ahead.low, ahead.high], [result.width, target, target]
        axes.fill(xs, ys, color=MARK, alpha=0.15, linewidth=0, label="forecast")
        axes.plot([total[-1], ahead.likely], ys[:2], ":", color=MARK)
    axes.set(xscale="log", yscale="log", xlabel="samples")
    return True


def _local(axes: Any, result: Record) -> bool:
    axes.set_title("Local statistics")
    statistics, quantiles = result._trace.statistics, result._trace.quantiles
    if statistics is None or quantiles is None:
        return False
    axes.hist(statistics, bins=30, color=INK, alpha=0.5, label=f"{len(statistics):,} local runs")
    axes.axvline(quantiles[0], color=MARK, label=f"{percent(result.confidence_level)} quantiles")
    axes.axvline(quantiles[1], color=MARK)
    axes.set(xlabel="(local mean - estimate) / local scale", ylabel="runs")
    axes.margins(y=0.25)
    return True


def _tail(axes: Any, result: Record) -> bool:
    axes.set_title("Tail")
    sizes = result._trace.deviations
    if sizes is None or len(sizes) < 2:
        return False
    ranks = np.arange(1, len(sizes) + 1)
    axes.loglog(sizes, ranks, ".", color=INK, markersize=4, label="largest of each block")
    index = result.diagnostics.tail_index
    if index and index < 4:
        k = min(len(sizes) // 4, 200)
        line = np.array([k + 1.0, 1.0])
        axes.loglog(
            sizes[k] * (line[0] / line) ** (1 / index), line, color=MARK, label=f"index {index:.1f}"
        )
    axes.set(xlabel="distance from the middle", ylabel="rank")
    axes.tick_params(axis="x", which="minor", labelsize="x-small")
    return True
