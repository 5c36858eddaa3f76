"""The main picture of a result."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

from ..._utils.checks import listing, show
from ..._utils.errors import InputError
from ..result import Outputs, Result, Results, results_of
from . import curve_plot, forest, sweep_plot
from .canvas import Style, caption, panels, tidy
from .numbers import percent
from .plot import ESTIMATE, MOST, figure, shares_an_axis

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def picture(result: Outputs, outputs: Sequence[str] | None, style: Style) -> "Figure":
    """For `plot`: the diagnostics of a few outputs, and otherwise the overview."""
    if outputs and not (isinstance(result, Results) and sweep_plot.of_groups(result)):
        known = [*result, *result._curves] if isinstance(result, Results) else [result.name]
        if wrong := [name for name in outputs if name not in known]:
            raise InputError(
                f"there is no output {show(wrong[0])}; the outputs are {listing(known)}"
            )
        if isinstance(result, Results):
            picked = [one for name in outputs for one in results_of(result[name])]
            result, outputs = Results(picked, result.confidence_level, result.joint), None
    is_grouped = isinstance(result, Results) and (result._curves or sweep_plot.of_groups(result))
    is_styled = style.ax is not None or style.yscale or style.xlabel or style.ylabel
    if is_grouped or is_styled or len(results_of(result)) > MOST:
        return overview(result, True, style, outputs)
    return figure(result, True, style)


def overview(
    result: Outputs, managed: bool, style: Style, outputs: Sequence[str] | None = None
) -> "Figure":
    if isinstance(result, Results) and result._curves:
        curves = {name: [steps] for name, steps in result._curves.items()}
        return curve_plot.figure(
            curves, [""], result.confidence_level, result.joint, managed, style
        )
    if isinstance(result, Results) and (sweep := sweep_plot.of_groups(result)):
        return sweep_plot.figure(sweep, None, outputs, None, managed, style)
    draw = _side_by_side if shares_an_axis(result) else _each
    return draw(results_of(result), result.confidence_level, managed, style)


def _each(outputs: Sequence[Result], level: float, managed: bool, style: Style) -> "Figure":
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


def _side_by_side(outputs: Sequence[Result], level: float, managed: bool, style: Style) -> "Figure":
    names = [str(one.name) for one in outputs]
    with panels(1, style, managed, forest.height_for(names, 60)) as made:
        forest.draw(axes := made.axes[0], outputs, names, 60, style.yscale)
        if outputs[0].threshold is not None and len({one.threshold for one in outputs}) == 1:
            forest.reference(axes, outputs[0].threshold)
        made.legend(f"Estimates and {percent(level)} intervals")
    return made.whole
