"""Curves in a few lines."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import replace

from ..._utils.checks import figure
from ..result import Result, Results, largest_step, results_of
from .numbers import percent, rounded
from .table import is_short

QUIET = ("constant_step", "no_difference")
"""Warnings that are counted in the table, and say nothing against the band."""


def peak(steps: Sequence[Result]) -> Result:
    """A curve's largest step, with an interval that allows for picking it."""
    top = largest_step(steps)
    low, high = top._trace.as_largest or (top.low, top.high)
    return replace(top, low=low, high=high)


def note_on_peaks(outputs: Iterable[Result]) -> list[str]:
    """A line for under the table, if the largest step's interval is wider than its band."""
    if not any(one._trace.as_largest for one in outputs):
        return []
    return ["The largest step's interval is widened to allow for picking it from all the steps."]


def widest(steps: Sequence[Result]) -> Result:
    return max(
        steps, key=lambda one: (is_short(one), not set(QUIET) & set(one.warning_codes), one.width)
    )


def band_of(level: float, joint: bool) -> str:
    return f"{percent(level)} band " + (
        "for the whole curve" if joint else "for each step by itself"
    )


def holds(level: float, joint: bool, several: bool) -> str:
    if not joint:
        return f"The band holds for each step by itself at {percent(level)}"
    whole = "Every whole curve lies in its band" if several else "The whole curve lies in the band"
    return f"{whole} with {percent(level)} confidence"


def cells(results: Results) -> list[list[str]]:
    rows = [["curve", "steps", "largest", "at", "widest band", "widest at", "target", "not varied"]]
    for name, steps in results._curves.items():
        top, wide = peak(steps), widest(steps)
        ends = " to ".join(rounded(x, top.width) for x in (top.low, top.high))
        still = sum(bool(set(QUIET) & set(one.warning_codes)) for one in steps)
        rows.append(
            [
                name.replace("\n", "\\n"),
                f"{len(steps):,}",
                rounded(top.estimate, top.width) + f" ({ends})" * math.isfinite(top.width),
                figure(top.at or 0, 6),
                (figure(wide.width, 3) if math.isfinite(wide.width) else "infinite")
                + " *" * is_short(wide),
                figure(wide.at or 0, 6),
                figure(wide.target_width, 3) if wide.target_width else "",
                f"{still:,} step{'s' * (still > 1)}" * bool(still),
            ]
        )
    filled = [k for k in range(len(rows[0])) if any(row[k] for row in rows[1:])]
    return [[row[k] for k in filled] for row in rows]


def examined(results: Results) -> list[Result]:
    """The outputs whose diagnostics are worth showing: of curves, the widest step of each."""
    return [widest(steps) for steps in results._curves.values()] or results_of(results)
