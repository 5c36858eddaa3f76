"""A sweep as a table of cells, each an estimate with its interval."""

import math
from collections.abc import Mapping, Sequence

from ..._utils.checks import figure
from ..estimate import (
    Estimate,
    fell_short,
    is_equal_in_every_pair,
    is_marked,
    is_short,
    is_unsettled,
    stopped_early,
)
from ..fields import DONE, FAILED
from ..points import SCENARIO, heading_of, label
from ..table import Table
from . import curves
from .numbers import formatted, one_end, percent, rounded
from .outline import Cells, aligned, one_line
from .outputs import starred

WIDE = 110
"""The most characters in a line. Columns that do not fit go on in a further table."""
_CAUSES = dict.fromkeys(FAILED, "failed") | {
    "no_variation": "constant",
    "unstable": "unstable",
    "mean_near_zero": "mean near 0",
    "mostly_missing": "mostly missing",
    "max_samples": "out of samples",
    "max_time": "out of time",
    "source_ended": "source ended",
    "interrupted": "interrupted",
    "set_aside": "set aside",
    "running": "running",
    "end_of_data": "short of data",
}
_PLAINLY = {"constant": "constant", "drift": "unstable"}
"""Warnings that say more than a budget's end does."""
IN_THE_CELL = curves.QUIET
_OF_EVERY_POINT = ("classical", "likely_slip", "checkpoint_failed")


Column = list[str]
"""A header, and then the cells under it."""


def cause(scenario: Table) -> str:
    """Why a scenario fell short, in a word or two. Empty if it did not."""
    if scenario.reason in DONE or scenario.is_whole_budget:
        return ""
    if scenario.reason == "max_samples":
        codes = {code for one in scenario if is_short(one) for code in one.warning_codes}
        for code, text in _PLAINLY.items():
            if code in codes:
                return text
    return _CAUSES[scenario.reason]


def level_of(table: Table) -> str:
    level = percent(table.confidence_level)
    return f"{level} {'simultaneous ' if table.joint else ''}confidence intervals"


def value_in_words(value: object) -> str:
    """A parameter's value on one line. Empty if the scenario lacks it."""
    if value is None:
        return ""
    return one_line(label(value)).replace("\t", "\\t")


def baseline_in_words(table: Table) -> str:
    """The baseline's name or values, and the parameters at each level of which it is taken."""
    shared = table.baseline or {}
    varied = [name for name in table.columns if name not in shared and name != SCENARIO]
    if len(table.baselines) > 1 and varied:
        return f"{heading_of(shared)} at the same {' and '.join(varied)}"
    return heading_of(shared)


def interval_cell(one: Estimate | None, with_side: bool = True, interval: str = "") -> str:
    """An estimate with its interval, and for a difference its percentage and its side.

    `interval` is the first part, if that is not to be written in the usual way.
    """
    if one is None:
        return ""
    if math.isnan(one.estimate):
        return "no values" if one.skipped else ""
    if is_equal_in_every_pair(one):
        return "0 in every pair"
    text = interval or with_interval(one)
    if one.percent is not None and not is_unsettled(one):
        decimals = 1 if abs(one.percent) < 9.95 else 0
        text += f", {one.percent:+,.{decimals}f}%"
    if with_side and one.verdict in ("above", "below"):
        text += f" {one.verdict}" if one.percent is None else f", {one.verdict}"
    if stopped_early(one):
        text += ", stopped early"
    return starred(text, is_marked(one))


def with_interval(one: Estimate, number_format: str = "", more_inside: str = "") -> str:
    """An estimate and, in brackets, its interval. By default the digits follow from its width."""
    precision = 10 * one.width if one.width < 1e4 else one.width  # A digit less than when alone.
    if math.isinf(one.width):
        precision = abs(one.estimate)
    numbers = (one.estimate, one.low, one.high)
    if number_format:
        estimate, low, high = (formatted(x, number_format) for x in numbers)
    else:
        estimate, low, high = (rounded(x, precision) for x in numbers)
    ends = f"{low} to {high}"
    if math.isinf(one.width):
        ends = one_end(one.low, one.high) or "no interval"
    if is_unsettled(one):
        ends = "not settled"  # There may be no mean for an interval to hold.
    return f"{estimate} ({ends}{more_inside})"


def shown(table: Table) -> Mapping[str, Sequence[Estimate | None]]:
    """Each output in each scenario. A curve is represented by its largest step."""
    if not table.curves:
        return table.by_name
    return {
        name: [curves.peak(steps) if steps else None for steps in scenarios]
        for name, scenarios in table.curves.items()
    }


def _cell(one: Estimate | None) -> str:
    if one and one.curve and not is_equal_in_every_pair(one):
        return f"{interval_cell(one, with_side=False)} at {figure(one.at or 0, 6)}"
    return interval_cell(one)


def _note(scenario: Table) -> str:
    """Why a scenario fell short, or else the kinds of its warnings."""
    if scenario.reason != "end_of_data" and cause(scenario):
        return cause(scenario)
    codes = dict.fromkeys(code for one in scenario for code in one.warning_codes)
    noted = (code for code in codes if code not in (*_OF_EVERY_POINT, *IN_THE_CELL))
    return ", ".join(code.replace("_", " ") for code in noted)


def is_tall(table: Table) -> bool:
    """Whether it is laid out with a row for each output, as it has more of those than scenarios."""
    return len(table.curves or table.by_name) > len(table.scenarios) + len(table.baselines)


def cells(table: Table) -> Cells:
    """The table of a sweep's own estimates, or of its differences."""
    outputs = [[value_in_words(name), *map(_cell, each)] for name, each in shown(table).items()]
    last = []
    if not table.is_differences:
        last.append(["n", *(f"{scenario.n:,}" for scenario in table.scenarios)])
    notes = [_note(scenario) for scenario in table.scenarios]
    if any(notes):
        last.append(["note", *notes])
    if is_tall(table):
        rows = [["output", *map(value_in_words, table.headings)], *outputs, *last]
        names, *scenarios = _transposed(rows)
        return Cells(rows, narrow=lambda: _narrow([names], scenarios, []))
    first = [list(map(value_in_words, [name, *each])) for name, each in table.columns.items()]
    rows = _transposed([*first, *outputs, *last])
    return Cells(rows, narrow=lambda: _narrow(first, outputs, last))


def _transposed(lines: list[list[str]]) -> list[list[str]]:
    return list(map(list, zip(*lines, strict=True)))


def _narrow(first: list[Column], middle: list[Column], last: list[Column]) -> list[list[list[str]]]:
    """The `middle` columns over several tables. All start with `first`, and one ends in `last`."""
    room = WIDE - max(map(len, aligned(_transposed(first + last))))
    tables: list[list[Column]] = [[]]
    used = 0
    for column in middle:
        size = 2 + max(map(len, column))
        if used and used + size > room:
            tables.append([])
            used = 0
        tables[-1].append(column)
        used += size
    tables[-1] += last
    return [_transposed(first + columns) for columns in tables]


def legend(table: Table) -> str:
    """What each cell holds, as a sentence."""
    filled = [one for one in table if one.n]
    text = f"Each cell is {_content(table, filled)}"
    marks = {"fell short" if fell_short(one) else "undecided" for one in filled if is_marked(one)}
    if marks:
        text += f"; * {' or '.join(sorted(marks))}"
    return f"{text}."


def _content(table: Table, filled: Sequence[Estimate]) -> str:
    level = f"({percent(table.confidence_level)} interval)"
    if table.curves:
        what = "difference" if table.is_differences else "mean"
        return f"the curve's largest {what} {level}, and its step"
    if not table.is_differences:
        statistics = {one.statistic for one in filled if one.name is not None}
        return f"the {statistics.pop() if len(statistics) == 1 else 'estimate'} {level}"
    text = f"the difference {level}, its percentage"
    functions = [one for one in filled if one._trace.of_differences]
    if functions and len(functions) == len(filled):
        text = f"a function of the differences {level}"
    elif functions:
        text = f"the difference {level} with its percentage, or a function of the differences"
    thresholds = {one.threshold for one in filled if one.threshold is not None}
    if not thresholds:
        return text
    threshold = figure(thresholds.pop(), 12) if len(thresholds) == 1 else "its threshold"
    return f"{text}, and whether it is clearly above or below {threshold}"
