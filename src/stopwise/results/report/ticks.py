"""Ticks that span what is drawn, and are enough to read a value from. This loads Matplotlib."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib import ticker

MOST_DECADES = 8
"""The most steps between the powers of ten that are labelled."""
MARGIN = 0.03
"""The room beyond the outer ticks, as a fraction of the axis."""


class Spanning(ticker.Locator):
    """The ticks that we chose, until the user changes the view."""

    def __init__(self, ticks: Sequence[float], view: Sequence[float], otherwise: Any) -> None:
        self.ticks, self.view, self.otherwise = list(ticks), list(view), otherwise

    def __call__(self) -> Any:
        assert self.axis
        view = sorted(self.axis.get_view_interval())
        if np.allclose(view, self.view, rtol=1e-9, atol=0):
            return self.ticks
        self.otherwise.set_axis(self.axis)
        return self.otherwise()


def span(axis: Any, steps: int, are_whole: bool = False) -> None:
    """Give an axis about so many steps between its ticks, the outer ones beyond its data."""
    view, data = sorted(axis.get_view_interval()), axis.get_data_interval()
    low, high = max(view[0], min(data)), min(view[1], max(data))
    is_log = axis.get_scale() == "log"
    if is_log and low <= 0:
        low = view[0]
    if axis.get_scale() not in ("linear", "log") or not -math.inf < low < high < math.inf:
        return
    ticks = _on_a_log_scale(low, high) if is_log else _round_numbers(low, high, steps, are_whole)
    to_even, back = (np.log10, lambda x: 10**x) if is_log else (float, float)
    first, last = to_even(ticks[0]), to_even(ticks[-1])
    margin = MARGIN * (last - first)
    view = [back(first - margin), back(last + margin)]
    set_limits = axis.axes.set_xlim if axis.axis_name == "x" else axis.axes.set_ylim
    set_limits(*view, auto=True)
    axis.set_major_locator(
        Spanning(ticks, view, ticker.LogLocator() if is_log else ticker.AutoLocator())
    )
    if is_log:
        axis.set_minor_locator(ticker.LogLocator(subs=tuple(range(2, 10))))
        axis.set_minor_formatter(ticker.NullFormatter())


def _round_numbers(low: float, high: float, steps: int, are_whole: bool) -> list[float]:
    locator = ticker.MaxNLocator(steps, steps=[1, 2, 2.5, 5, 10], integer=are_whole, min_n_ticks=3)
    slack = MARGIN / 3 * (high - low)  # A band that just dips under 0 needs no further tick.
    return _around(list(locator.tick_values(low, high)), low + slack, high - slack)


def _on_a_log_scale(low: float, high: float) -> list[float]:
    if high < 3 * low:
        return _round_numbers(low, high, 5, are_whole=False)
    first, last = math.floor(math.log10(low)), math.ceil(math.log10(high))
    if high < 300 * low:
        every = [times * 10.0**power for power in range(first, last + 1) for times in (1, 2, 5)]
        return _around(every, 1.001 * low, high / 1.001)
    stride = math.ceil((last - first) / MOST_DECADES)
    return [10.0**power for power in range(first, last + stride, stride)]


def _around(ticks: list[float], low: float, high: float) -> list[float]:
    """The ticks from the last one under `low` to the first one over `high`."""
    first = max((tick for tick in ticks if tick <= low), default=ticks[0])
    last = min((tick for tick in ticks if tick >= high), default=ticks[-1])
    return [tick for tick in ticks if first <= tick <= last]


def write_plainly(axis: Any) -> None:
    """Label the ticks as plain numbers. A log axis that goes below 0.001 gets powers of ten."""
    if axis.get_scale() == "log" and min(axis.get_view_interval()) < 9e-4:
        axis.set_major_formatter(ticker.FuncFormatter(_with_a_power_of_ten))
    elif axis.get_scale() in ("linear", "log"):
        axis.set_major_formatter(ticker.FuncFormatter(_plain))


def _with_a_power_of_ten(value: float, position: object) -> str:
    digits, power = f"{value:.5e}".split("e")
    times = "" if float(digits) == 1 else f"{float(digits):g}{{\\times}}"
    return f"${times}10^{{{int(power)}}}$"


def _plain(value: float, position: object) -> str:
    for size, letter in ((1e9, "G"), (1e6, "M"), (1e3, "k")):
        if abs(value) >= size and len(text := f"{value / size:.12g}") <= 4:
            return text + letter
    return f"{value:z,.12g}"
