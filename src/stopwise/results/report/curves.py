"""Curves in a few lines."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import replace

from ..._utils.checks import counted, figure
from ..estimate import Estimate, is_short, largest_step
from ..table import Table
from .numbers import percent, rounded, width_in_words
from .outline import from_records, one_line
from .outputs import starred

QUIET = ("constant_step", "no_difference")
"""Warnings that are counted in the table, and say nothing against the band."""


def peak(steps: Sequence[Estimate]) -> Estimate:
    """A curve's largest step, with an interval that allows for picking it."""
    top = largest_step(steps)
    low, high = top._trace.as_largest or (top.low, top.high)
    return replace(top, low=low, high=high)


def note_on_peaks(steps: Iterable[Estimate]) -> list[str]:
    """A line for under the table, if the largest step's interval is wider than its band."""
    if not any(one._trace.as_largest for one in steps):
        return []
    return ["The largest step's interval is widened to allow for picking it from all the steps."]


def has_varied(step: Estimate) -> bool:
    return not set(QUIET) & set(step.warning_codes)


def widest(steps: Sequence[Estimate]) -> Estimate:
    """The step with the widest interval, among those that fell short or else have varied."""
    return max(steps, key=lambda one: (is_short(one), has_varied(one), one.width))


def band_of(level: float, joint: bool) -> str:
    extent = "the whole curve" if joint else "each step by itself"
    return f"{percent(level)} band for {extent}"


def holds(level: float, joint: bool, several: bool) -> str:
    """How the bands hold, as a sentence."""
    if not joint:
        return f"The band has {percent(level)} confidence at each step by itself"
    whole = "Every whole curve lies in its band" if several else "The whole curve lies in the band"
    return f"{whole} with {percent(level)} confidence"


def cells(table: Table) -> list[list[str]]:
    """A header, and a row for each curve of one scenario."""
    return from_records([_row(name, steps) for name, (steps,) in table.curves.items()])


def _row(name: str, steps: Sequence[Estimate]) -> dict[str, str]:
    top, wide = peak(steps), widest(steps)
    largest = rounded(top.estimate, top.width)
    if math.isfinite(top.width):
        largest += f" ({rounded(top.low, top.width)} to {rounded(top.high, top.width)})"
    still = len([step for step in steps if not has_varied(step)])
    return {
        "curve": one_line(name),
        "steps": f"{len(steps):,}",
        "largest": largest,
        "at": figure(top.at or 0, 6),
        "widest band": starred(width_in_words(wide.width), is_short(wide)),
        "widest at": figure(wide.at or 0, 6),
        "target": figure(wide.target_width, 3) if wide.target_width else "",
        "not varied": counted(still, "step") if still else "",
    }


def examined(table: Table) -> list[Estimate]:
    """The rows whose diagnostics are worth showing: of curves, the widest step of each."""
    return [widest(steps) for (steps,) in table.curves.values()] or list(table)
