"""A sweep in words, and as a table with a row for each point."""

import collections
import math
import time
from collections.abc import Sequence

from ..fields import DONE, GIVEN_UP
from ..points import label
from ..result import Outputs, Result, results_of
from ..sweep import FAILED, Sweep
from .numbers import one_end, percent, rounded, time_left
from .outline import Block, Cells, Facts, Outline, aligned
from .result import warning_rows
from .table import is_short

WIDE = 110
"""Characters. Outputs that do not fit go on in a further table."""
_CAUSES = dict.fromkeys(FAILED, "failed") | {
    "no_variation": "constant",
    "unstable": "unstable",
    "mean_near_zero": "mean near 0",
    "mostly_missing": "mostly missing",
    "max_samples": "out of samples",
    "max_time": "out of time",
    "source_ended": "source ended",
    "interrupted": "interrupted",
    "running": "running",
}
_PLAINLY = {"constant": "constant", "drift": "unstable"}
"""Warnings that say more than a budget's end does."""
_OF_EVERY_POINT = ("classical", "likely_slip", "checkpoint_failed")


def cause(result: Outputs) -> str:
    """Why a point fell short, in a word or two. Empty if it did not."""
    if result.reason in DONE:
        return ""
    codes = {code for one in results_of(result) if is_short(one) for code in one.warning_codes}
    plain = [text for code, text in _PLAINLY.items() if code in codes]
    return plain[0] if plain and result.reason == "max_samples" else _CAUSES[result.reason]


def level_of(sweep: Sweep) -> str:
    level = percent(sweep.confidence_level)
    return f"{level} intervals that hold {'all together' if sweep.joint else 'one by one'}"


def verdict(sweep: Sweep) -> str:
    causes = collections.Counter(filter(None, map(cause, sweep.results)))
    total, asked = len(sweep.points), (x for each in sweep._outputs.values() for x in each if x)
    text = "Width reached"
    if {x.target_width for x in asked if x.verdict} == {None}:
        text = "Side settled"
    elif "side_settled" in (reasons := {result.reason for result in sweep.results}):
        text = "Side settled" + " or width reached" * ("width_reached" in reasons)
    if causes:
        listed = ", ".join(f"{count:,} {why}" for why, count in causes.most_common())
        text += f" at {total - causes.total():,} of {total:,} points: {listed}"
    else:
        text += f" at all {total:,} points" if total > 1 else " at the one point"
    text += ". Read the warnings" * any(result.warnings for result in sweep.results)
    how = "all together" if sweep.joint else "one by one"
    return f"{text}. The intervals hold {how} at {percent(sweep.confidence_level)}."


def _fell_short(one: Result) -> bool:
    return is_short(one) or one.reason in FAILED


def is_marked(one: Result) -> bool:
    return _fell_short(one) or one.verdict == "undecided"


def interval_cell(one: Result | None) -> str:
    if one is None or math.isnan(one.estimate):
        return ""
    coarse = 10 * one.width if one.width < 1e4 else one.width  # A digit less than for one result.
    ends = f"{rounded(one.low, coarse)} to {rounded(one.high, coarse)}"
    if math.isinf(one.width):
        ends, coarse = one_end(one.low, one.high) or "no interval", abs(one.estimate)
    if is_short(one) and (one.reason == "unstable" or "drift" in one.warning_codes):
        ends = "not settled"  # There may be no mean for an interval to hold.
    side = f" {one.verdict}" if one.verdict in ("above", "below") else ""
    return f"{rounded(one.estimate, coarse)} ({ends}){side}" + " *" * is_marked(one)


def _note(result: Outputs) -> str:
    codes = (code for one in results_of(result) for code in one.warning_codes)
    others = (x.replace("_", " ") for x in codes if x not in _OF_EVERY_POINT)
    return cause(result) or ", ".join(dict.fromkeys(others))


def one_line(value: object) -> str:
    text = "" if value is None else label(value).replace("\n", "\\n").replace("\t", "\\t")
    return text if len(text) <= 40 else text[:37] + "..."


def cells(sweep: Sweep, outputs: Sequence[str], last: bool = True) -> list[list[str]]:
    """A header, and a row for each point. The `last` table has the counts and the notes."""
    columns = [[one_line(name), *map(one_line, each)] for name, each in sweep._columns.items()]
    columns += [[one_line(name), *map(interval_cell, sweep._outputs[name])] for name in outputs]
    if last:
        columns.append(["n", *(f"{result.n:,}" for result in sweep.results)])
        if any(notes := list(map(_note, sweep.results))):
            columns.append(["note", *notes])
    return list(map(list, zip(*columns, strict=True)))


def _narrow(sweep: Sweep) -> list[list[list[str]]]:
    room = WIDE - max(map(len, aligned(cells(sweep, []))))
    tables: list[list[str]] = [[]]
    used = 0
    for name, each in sweep._outputs.items():
        size = 2 + max(map(len, [one_line(name), *map(interval_cell, each)]))
        if used and used + size > room:
            tables, used = [*tables, []], 0
        tables[-1].append(name)
        used += size
    return [cells(sweep, outputs, outputs is tables[-1]) for outputs in tables]


def legend(sweep: Sweep) -> str:
    every = [one for each in sweep._outputs.values() for one in each if one and one.n]
    kinds = {one.statistic for one in every if one.name is not None}
    what = min(kinds) if len(kinds) == 1 else "estimate"
    causes = {"fell short" if _fell_short(x) else "undecided" for x in every if is_marked(x)}
    marked = f"; * {' or '.join(sorted(causes))}" * bool(causes)
    return f"Each cell is the {what} ({percent(sweep.confidence_level)} interval){marked}."


def _some(titles: Sequence[str]) -> str:
    return "; ".join(titles[:4]) + f" and {len(titles) - 4:,} more" * (len(titles) > 4)


def facts(sweep: Sweep) -> list[tuple[str, str]]:
    """Each wording of a warning once, and at most three wordings of a kind."""
    about: dict[str, dict[str, dict[str, None]]] = {}
    for title, result in zip(sweep._titles, sweep.results, strict=True):
        for one in (outputs := results_of(result)):
            for code, text in zip(one.warning_codes, one.warnings, strict=True):
                if code == "too_short" and not one.n:  # The table says so, and why.
                    continue
                own = not all(text in other.warnings for other in outputs)
                place = f"{title}, for {one.name}" if own else title
                about.setdefault(code, {}).setdefault(text, {})[place] = None
    rows = [("samples", f"{sweep.n_total:,} in all")]
    if any(result.reason in GIVEN_UP for result in sweep.results):
        text = "points that showed no sign of reaching the width. To go on with them, give "
        rows.append(("ended early", text + "max_samples (--max-samples)"))
    for code, wordings in about.items():
        shown, rest = list(wordings.items())[:3], list(wordings.values())[3:]
        for text, places in shown:
            where = "" if list(places) == sweep._titles else f"at {_some(list(places))}: "
            rows += warning_rows([where + text])
        if rest:
            others = _some([place for places in rest for place in places])
            rows.append(("warning", f"at {others}: likewise {code.replace('_', ' ')}."))
    return rows


def origin(sweep: Sweep) -> str:
    first = results_of(max(sweep.results, key=lambda result: result.n))[0]
    assuming = f"assuming {first.assume} output, " * bool(first.assume)
    how = f"method {first.method}, {assuming}common random numbers"
    return f"stopwise {sweep.version}, {how}, seed {sweep.seed}"


def outline(sweep: Sweep) -> Outline:
    fine = sweep.converged and not any(result.warnings for result in sweep.results)
    table = Cells(cells(sweep, list(sweep._outputs)), lambda: _narrow(sweep))
    blocks: list[Block] = [table, legend(sweep), Facts(facts(sweep))]
    return Outline(verdict(sweep), fine, blocks, origin(sweep))


def status(began: float, sweep: Sweep) -> tuple[float | None, str]:
    """The share is that of the time, since points that take turns end together."""
    reasons = [result.reason for result in sweep.results]
    done = len(reasons) - reasons.count("running")
    parts = [f"{done:,} of {len(reasons):,} points done", f"n {sweep.n_total:,}"]
    if short := done - sum(reason in DONE for reason in reasons):
        parts.append(f"{short:,} fell short")
    if sweep.seconds_left is None:
        return None, "   ".join(parts)
    share = 1 - sweep.seconds_left / (sweep.seconds_left + time.monotonic() - began)
    return share, "   ".join([*parts, time_left(sweep.seconds_left)])
