"""The main picture of a result."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

from ..._utils.checks import listing, show
from ..._utils.errors import InputError
from ..estimate import Estimate
from ..table import Table
from . import curve_plot, forest, sweep_plot
from .canvas import Style, caption, panels, tidy
from .numbers import percent
from .plot import ESTIMATE, MOST, figure, shares_an_axis

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def picture(table: Table, outputs: Sequence[str], style: Style) -> "Figure":
    """What `plot` draws: the diagnostics of a few outputs, and otherwise the overview."""
    if _are_groups_of_a_number(table):
        return sweep_plot.figure(table, style, managed=True, outputs=outputs)
    if outputs:
        table = _picked(table, outputs)
    is_styled = style.ax is not None or style.yscale or style.xlabel or style.ylabel
    if table.shows_curves or is_styled or len(table) > MOST:
        return overview(table, style, managed=True)
    return figure(table, style)


def _picked(table: Table, names: Sequence[str]) -> Table:
    """The rows with these names, or of the curves with these names."""
    known = [*(one.name for one in table), *table.curves]
    for name in names:
        if name not in known:
            raise InputError(f"there is no output {show(name)}; the outputs are {listing(known)}")
    picked = [one for name in names for one in table if name in (one.name, one.curve)]
    return Table.of(picked, table.confidence_level, table.joint)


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
            if style.yscale:
                axes.set_yscale(style.yscale)
            tidy(axes)
    return made.whole


def _side_by_side(
    outputs: Sequence[Estimate], level: float, managed: bool, style: Style
) -> "Figure":
    names = [str(one.name) for one in outputs]
    with panels(1, style, managed, forest.height_for(names, 60)) as made:
        (axes,) = made.axes
        forest.draw(axes, outputs, names, 60, style.yscale)
        if outputs[0].threshold is not None and len({one.threshold for one in outputs}) == 1:
            forest.reference(axes, outputs[0].threshold)
        made.legend(f"Estimates and {percent(level)} intervals")
    return made.whole
