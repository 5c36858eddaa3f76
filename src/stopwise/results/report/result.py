"""The report of one run: how it ended, its estimates, and on a page its pictures."""

import math
from collections.abc import Iterator

from ..._utils.checks import figure
from ..estimate import is_short
from ..fields import DONE
from ..table import Table
from . import curves, facts, outputs
from .canvas import Style
from .facts import REASONS
from .numbers import how_they_hold
from .outline import Block, Cells, Facts, Fold, Outline, Picture
from .overview import overview
from .plot import ESTIMATE, MOST, diagnosed, pictured, shares_an_axis, with_each_trace_once


def _outcome(table: Table) -> str:
    """How the run ended, in a few words."""
    reason, is_one = table.reason, len(table) == 1
    widths = "Width" if is_one or table.curves else "Widths"
    if reason == "side_settled":
        return _verdicts(table)
    if _has_converged(table):
        return f"{widths} reached"
    if reason == "width_reached":
        return "No width was asked of this output"
    if reason == "pilot":
        has_forecast = any(one.forecast for one in table)
        return "Pilot run, " + ("with a forecast" if has_forecast else "which supports no forecast")
    asks_for_a_width = any(one.target_width is not None for one in table)
    if table.first.verdict and not asks_for_a_width:
        if any(one.verdict == "undecided" for one in table):
            return f"No verdict: {REASONS[reason]}"
        return _verdicts(table)
    if not table.has_fixed_length:
        return f"{widths} not reached: {REASONS[reason]}"
    return _outcome_of_a_fixed_length(table)


def _verdicts(table: Table) -> str:
    """That the side of each threshold is known, and for one output which side it is."""
    one = table.first
    if len(table) > 1:
        return "Verdicts reached"
    if one.threshold is None or one.verdict == "undecided":
        return "Verdict reached"
    return f"Verdict reached: {one.verdict} {figure(one.threshold, 12)}"


def _outcome_of_a_fixed_length(table: Table) -> str:
    if not any(math.isinf(one.width) for one in table):
        return "Estimated from all the values"
    if len(table) > 1:
        return "These values do not support every interval"
    if table.first.basis:
        return "These values do not support both ends of an interval"
    return "These values do not support an interval"


def _has_converged(table: Table) -> bool:
    """Whether the run has. An exempt output that is shown alone has not."""
    return table.first.converged if len(table) == 1 else table.reason in DONE


def verdict(table: Table) -> str:
    """The first line of a printed result: how it ended, and how its intervals hold."""
    sentences = [_outcome(table)]
    warnings = outputs.warnings_once(table, curves.QUIET if table.curves else ())
    if warnings:
        sentences.append("Read the warnings" if len(warnings) > 1 else "Read the warning")
    if table.shows_curves:
        several = len(table.curves) > 1
        sentences.append(curves.holds(table.confidence_level, table.joint, several))
    elif len(table) > 1:
        sentences.append(how_they_hold(table.confidence_level, table.joint))
    return ". ".join(sentences) + "."


def outline(table: Table, page: bool) -> Outline:
    """The report. A page adds the main picture, and moves each output's diagnostics into a fold."""
    blocks = _estimates(table, page)
    if page and any(map(ESTIMATE.applies, table)):
        drawn = overview(table, Style(), managed=False)
        blocks.append(Picture(drawn, "Each estimate with its interval"))
    blocks += _facts_below(table, page)
    if page:
        blocks += _folds(table)
    is_finished = _has_converged(table) or table.first.target_width is None
    is_fine = is_finished and not outputs.warnings_once(table, curves.QUIET)
    return Outline(
        verdict=verdict(table),
        is_fine=is_fine,
        blocks=blocks,
        origin=facts.origin(table.first, table.first.seed),
    )


def _estimates(table: Table, page: bool) -> list[Block]:
    if len(table) == 1:
        folded = facts.diagnostics(table.first) if page else []
        rows = [row for row in facts.of_one(table.first) if row not in folded]
        return [Facts(rows, table.first.name)]
    blocks: list[Block] = [Cells(curves.cells(table) if table.curves else outputs.cells(table))]
    if any(map(is_short, table)):
        blocks.append(outputs.SHORT)
    return [*blocks, *curves.note_on_peaks(table)]


def _facts_below(table: Table, page: bool) -> list[Block]:
    if len(table) == 1:
        return []
    if table.curves:
        return [Facts(facts.of_curves(table, curves.QUIET))]
    folded = ("other tools", "if ordinary") if page and len(table) <= MOST else ()
    return [
        Facts([(label, text) for label, text in facts.of_several(table) if label not in folded])
    ]


def _folds(table: Table) -> Iterator[Block]:
    examined = curves.examined(table)
    shown = with_each_trace_once(pictured(examined))
    for one in shown:
        title = f"Diagnostics for {one.name}" if len(examined) > 1 else "Diagnostics"
        yield Fold(title, diagnosed(one, table.confidence_level, shares_an_axis(table)))
    if len(shown) < len(examined):
        yield f"Diagnostics are shown for {len(shown)} of {len(examined):,} outputs."
