"""The main picture of a result."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

from ..._utils.errors import InputError
from ..estimate import Estimate
from ..table import Outputs, Table
from . import curve_plot, forest, sweep_plot
from .canvas import Style, caption, panels, set_scales, tidy
from .numbers import percent
from .plot import ESTIMATE, MOST, figure, shares_an_axis

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def picture(table: Table, outputs: Outputs, style: Style, x: str | None = None) -> "Figure":
    """What `plot` draws: the diagnostics of a few outputs, and otherwise the overview."""
    if x and len(table.scenarios) < 2:
        raise InputError("x picks one of the columns that by names; leave it out here")
    if x or _are_groups_of_a_number(table):
        return sweep_plot.figure(table, style, managed=True, outputs=outputs, x=x)
    table = table.picked(outputs)
    if not table.shows_curves:
        style.refuse_spread()
    given = (style.xscale, style.yscale, style.xlabel, style.ylabel)
    if table.shows_curves or style.ax is not None or any(given) or len(table) > MOST:
        return overview(table, style, managed=True)
    return figure(table, style)


def _are_groups_of_a_number(table: Table) -> bool:
    """Whether a number tells its groups apart, so that they can be drawn as a sweep over it."""
    return len(table.scenarios) > 1 and any(map(sweep_plot.is_numeric, table.columns.values()))


def overview(table: Table, style: Style, managed: bool) -> "Figure":
    """Each estimate with its interval."""
    if table.shows_curves:
        return curve_plot.figure(table, list(table.curves), style, managed)
    if _are_groups_of_a_number(table):
        return sweep_plot.figure(table, style, managed)
    draw = _side_by_side if shares_an_axis(table) else _each
    return draw(list(table), table.confidence_level, managed, style)


def _each(outputs: Sequence[Estimate], level: float, managed: bool, style: Style) -> "Figure":
    with panels(len(outputs), style, managed) as made:
        for k, (one, axes) in enumerate(zip(outputs, made.axes, strict=True)):
            made.heading(k, str(one.name))
            if made.is_ours and len(outputs) == 1 and style.title is None:
                caption(axes, one.name or ESTIMATE.title, ESTIMATE.sentence)
            if ESTIMATE.applies(one):
                ESTIMATE.draw(axes, one, level)
            set_scales(axes, style)
            tidy(axes)
    return made.whole


def _side_by_side(
    outputs: Sequence[Estimate], level: float, managed: bool, style: Style
) -> "Figure":
    names = [str(one.name) for one in outputs]
    with panels(1, style, managed, forest.height_for(names, 60)) as made:
        (axes,) = made.axes
        thresholds = {one.threshold for one in outputs}
        lines = [x for x in thresholds if x is not None and len(thresholds) == 1]
        forest.draw(axes, outputs, names, 60, forest.scale_of_values(style), lines)
        made.legend(f"Estimates and {percent(level)} intervals")
    return made.whole
