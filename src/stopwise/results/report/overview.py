"""The main picture of a result's page."""

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING

from ..._utils.checks import printable
from ..result import Outputs, Result, Results, results_of
from .numbers import percent
from .plot import ESTIMATE, INK, MARK, canvas, caption, tidy
from .table import is_short

if TYPE_CHECKING:
    from matplotlib.figure import Figure

PANELS, ROWS = 12, 40
"""Outputs that get a panel each, and a row each."""


def shares_an_axis(result: Outputs) -> bool:
    """Groups of one column have one unit. Many outputs are mostly the entries of one vector."""
    if not isinstance(result, Results):
        return False
    return len(result) > PANELS or len(result) == result._groups > 1


def overview(result: Outputs) -> "Figure | None":
    shown = [one for one in results_of(result) if ESTIMATE.applies(one)]
    if not shown:
        return None
    return (_side_by_side if shares_an_axis(result) else _each)(shown, result.confidence_level)


def _each(outputs: Sequence[Result], level: float) -> "Figure":
    columns = min(len(outputs), 2 if len(outputs) in (2, 4) else 3)
    rows = math.ceil(len(outputs) / columns)
    with canvas(False, 3.4 * rows) as whole:
        for k, one in enumerate(outputs):
            axes = whole.add_subplot(rows, columns, k + 1)
            caption(axes, one.name or ESTIMATE.title, ESTIMATE.sentence * (len(outputs) == 1))
            ESTIMATE.draw(axes, one, level)
            tidy(axes)
    return whole


def _side_by_side(outputs: Sequence[Result], level: float) -> "Figure":
    shown = outputs[:ROWS]
    with canvas(False, 1.3 + 0.3 * len(shown)) as whole:
        axes = whole.add_subplot()
        for row, one in enumerate(shown):
            colour = MARK if is_short(one) or math.isinf(one.width) else INK
            axes.plot([one.low, one.high], [row, row], color=colour)
            axes.plot(one.estimate, row, "o", color=colour, mfc=INK if colour == INK else "white")
        if shown[0].threshold is not None and len({one.threshold for one in shown}) == 1:
            axes.axvline(shown[0].threshold, color=MARK, linestyle="--", label="threshold")
        names = [printable(str(one.name))[:40] for one in shown]
        axes.set_yticks(range(len(shown)), names, parse_math=False)
        axes.set_ylim(len(shown) - 0.5, -0.5)
        some = f", for the first {ROWS}" * (len(outputs) > ROWS)
        short = any(is_short(one) or math.isinf(one.width) for one in shown)
        note = "A hollow mark is short of its width." * short
        caption(axes, f"Estimates and {percent(level)} intervals{some}", note)
        tidy(axes, named="y")
    return whole
