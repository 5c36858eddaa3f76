"""A sweep in words, and as a table with a row for each point."""

import collections
import math
import time
from collections.abc import Iterator, Mapping, Sequence

from ..._utils.checks import figure
from ..fields import DONE, GIVEN_UP
from ..points import heading_of, label
from ..result import Outputs, Result, results_of
from ..sweep import FAILED, Sweep
from . import curves
from .numbers import duration, one_end, percent, roughly, rounded, time_left
from .outline import Block, Cells, Facts, Heading, Outline, aligned
from .result import assuming, early_stop_rows, if_stated, jump_rows, missing_rows, warning_rows
from .table import is_short, stopped_early

WIDE = 110
"""Characters. Columns that do not fit go on in a further table."""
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
    "end_of_data": "short of data",
}
_PLAINLY = {"constant": "constant", "drift": "unstable"}
"""Warnings that say more than a budget's end does."""
IN_THE_CELL = curves.QUIET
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
    whys = list(map(cause, sweep.results))
    if sweep.differences:
        theirs = dict(zip(sweep.differences._titles, sweep.differences.results, strict=True))
        whys = [
            x or (k in theirs and cause(theirs[k])) or ""
            for k, x in zip(sweep._titles, whys, strict=True)
        ]
    causes, reasons = collections.Counter(filter(None, whys)), {x.reason for x in sweep.results}
    total, every = len(sweep.points), [x for each in sweep._outputs.values() for x in each if x]
    text = "Width reached"
    if "end_of_data" in reasons and not any(x.target_width for x in every):
        text, causes = "Estimated from all the values", collections.Counter()
    elif {x.target_width for x in every if x.verdict} == {None} and sweep.baseline is None:
        text = "Side settled"
    elif "side_settled" in reasons:
        text = "Side settled" + " or width reached" * ("width_reached" in reasons)
    if causes:
        listed = ", ".join(f"{count:,} {why}" for why, count in causes.most_common())
        text += f" in {total - causes.total():,} of {total:,} scenarios: {listed}"
    else:
        text += f" in all {total:,} scenarios" if total > 1 else " in the one scenario"
    text += ". Read the warnings" * _is_warned(sweep)
    if sweep._curves:
        return f"{text}. {curves.holds(sweep.confidence_level, sweep.joint, True)}."
    how = "all together" if sweep.joint else "one by one"
    return f"{text}. The intervals hold {how} at {percent(sweep.confidence_level)}."


def _is_warned(sweep: Sweep) -> bool:
    every = (one for result in sweep._every_result for one in results_of(result))
    return any(set(one.warning_codes) - set(IN_THE_CELL) for one in every)


def fell_short(one: Result) -> bool:
    return is_short(one) or one.reason in FAILED


def is_marked(one: Result) -> bool:
    """A difference's verdict was not asked for, so an open one is no shortfall."""
    return fell_short(one) or (one.verdict == "undecided" and not one.estimates)


def interval_cell(one: Result | None, marks: bool = True) -> str:
    if one is None or math.isnan(one.estimate):
        return "no values" if one and one.skipped else ""
    if "no_difference" in one.warning_codes:
        return "0 in every pair"
    coarse = 10 * one.width if one.width < 1e4 else one.width  # A digit less than for one result.
    ends = f"{rounded(one.low, coarse)} to {rounded(one.high, coarse)}"
    if math.isinf(one.width):
        ends, coarse = one_end(one.low, one.high) or "no interval", abs(one.estimate)
    if is_short(one) and (one.reason == "unstable" or "drift" in one.warning_codes):
        ends = "not settled"  # There may be no mean for an interval to hold.
    share = "" if one.percent is None else f", {one.percent:+,.{int(abs(one.percent) < 9.95)}f}%"
    side = (
        "," * bool(share) + f" {one.verdict}" if marks and one.verdict in ("above", "below") else ""
    )
    early = ", stopped early" if stopped_early(one) else ""
    return f"{rounded(one.estimate, coarse)} ({ends}){share}{side}{early}" + " *" * is_marked(one)


def _note(result: Outputs) -> str:
    if result.reason != "end_of_data" and cause(result):
        return cause(result)
    codes = (code for one in results_of(result) for code in one.warning_codes)
    others = (x.replace("_", " ") for x in codes if x not in (*_OF_EVERY_POINT, *IN_THE_CELL))
    return ", ".join(dict.fromkeys(others))


def one_line(value: object) -> str:
    return "" if value is None else label(value).replace("\n", "\\n").replace("\t", "\\t")


def shown(sweep: Sweep) -> Mapping[str, Sequence[Result | None]]:
    """Each output at each point. A curve is represented by its largest step."""
    peaks = {
        name: [curves.peak(x) if x else None for x in each] for name, each in sweep._curves.items()
    }
    return peaks or sweep._outputs


def _cell(one: Result | None) -> str:
    is_step = one and one.curve and "no_difference" not in one.warning_codes
    return interval_cell(one, not is_step) + (
        f" at {figure(one.at or 0, 6)}" if one and is_step else ""
    )


def is_tall(sweep: Sweep) -> bool:
    """Whether it is laid out with a row for each output."""
    return len(sweep._curves or sweep._outputs) > len(sweep.points) + sweep._is_differences


def _table(sweep: Sweep) -> Cells:
    """With a column for each point if there are more outputs than points, and else a row."""
    rows = [[one_line(name), *map(_cell, each)] for name, each in shown(sweep).items()]
    last = [["n", *(f"{result.n:,}" for result in sweep.results)]] * (not sweep._is_differences)
    if any(notes := list(map(_note, sweep.results))):
        last.append(["note", *notes])
    if is_tall(sweep):
        whole = [["output", *map(one_line, sweep._headings)], *rows, *last]
        columns = list(map(list, zip(*whole, strict=True)))
        return Cells(whole, lambda: _narrow(columns[:1], columns[1:], []))
    first = [[one_line(name), *map(one_line, each)] for name, each in sweep._columns.items()]
    return Cells(_by_row([*first, *rows, *last]), lambda: _narrow(first, rows, last))


def _by_row(columns: list[list[str]]) -> list[list[str]]:
    return list(map(list, zip(*columns, strict=True)))


def _narrow(
    first: list[list[str]], middle: list[list[str]], last: list[list[str]]
) -> list[list[list[str]]]:
    """The `middle` columns over several tables. All start with `first`, and one has `last`."""
    room = WIDE - max(map(len, aligned(_by_row(first + last))))
    tables: list[list[list[str]]] = [[]]
    used = 0
    for column in middle:
        size = 2 + max(map(len, column))
        if used and used + size > room:
            tables, used = [*tables, []], 0
        tables[-1].append(column)
        used += size
    return [_by_row(first + some + last * (some is tables[-1])) for some in tables]


def legend(sweep: Sweep) -> str:
    every = [one for each in sweep._outputs.values() for one in each if one and one.n]
    kinds = {one.statistic for one in every if one.name is not None}
    what = min(kinds) if len(kinds) == 1 else "estimate"
    causes = {"fell short" if fell_short(x) else "undecided" for x in every if is_marked(x)}
    marked = f"; * {' or '.join(sorted(causes))}" * bool(causes)
    level = f"({percent(sweep.confidence_level)} interval)"
    if sweep._curves:
        what = "difference" if sweep._is_differences else "mean"
        return f"Each cell is the curve's largest {what} {level}, and its step{marked}."
    if not sweep._is_differences:
        return f"Each cell is the {what} {level}{marked}."
    limits = {one.threshold for one in every if one.threshold is not None}
    limit = figure(min(limits), 12) if len(limits) == 1 else "its threshold"
    side = f", and whether it is clearly above or below {limit}" * bool(limits)
    return f"Each cell is the difference {level}, its percentage{side}{marked}."


def _some(titles: Sequence[str]) -> str:
    return "; ".join(titles[:4]) + f" and {len(titles) - 4:,} more" * (len(titles) > 4)


def _placed(sweep: Sweep) -> Iterator[tuple[str, Outputs]]:
    yield from zip(sweep._headings, sweep.results, strict=True)
    if differences := sweep.differences:
        for heading, result in zip(differences._headings, differences.results, strict=True):
            yield f"{heading} minus the baseline", result


def _still_needed(sweep: Sweep) -> list[tuple[str, str]]:
    """Points that keep in step all go as far as the slowest."""
    needs = []
    for result in sweep._every_result:
        ahead = [(x.forecast, x.n_total) for x in results_of(result) if x.forecast and is_short(x)]
        if ahead and result.reason not in (*FAILED, *GIVEN_UP, "running"):
            slowest, done = max(ahead, key=lambda pair: pair[0].likely)
            counts = (slowest.low, slowest.likely, slowest.high)
            needs.append(([max(x - done, 0) for x in counts], slowest.seconds or (0, 0, 0)))
    if not needs:
        return []
    in_step, each = sweep.equal_n or sweep.baseline is not None, list(zip(*needs, strict=True))
    samples, seconds = (
        [(max if in_step else sum)(x) for x in zip(*part, strict=True)] for part in each
    )
    low, likely, high = map(roughly, samples)
    text = (
        f"about {likely} more samples {'in each scenario' if in_step else 'in all'} ({low} to "
        f"{high})"
    )
    if seconds[1]:
        low, likely, high = map(duration, seconds)
        text += f"; {likely} more{' of simulating' * (not in_step)}" + f" ({low} to {high})" * (
            low != high
        )
    every = (one for result in sweep._every_result for one in results_of(result))
    if any(is_short(one) and math.isinf(one.width) for one in every):
        text += ". That leaves out what has no interval yet"
    return [("forecast", text)]


def facts(sweep: Sweep) -> list[tuple[str, str]]:
    """Each wording of a warning once, and at most three wordings of a kind."""
    about: dict[str, dict[str, dict[str, None]]] = {}
    held: dict[str, dict[str, None]] = {}
    for title, result in _placed(sweep):
        outputs = results_of(result)
        common = set.intersection(*(set(one.warnings) for one in outputs))
        for one in outputs:
            if one._trace.held_by and is_short(one):
                place = title + f", for {one.curve or one.name}" * (len(outputs) > 1)
                held.setdefault(one._trace.held_by, {})[place] = None
            for code, text in zip(one.warning_codes, one.warnings, strict=True):
                if (code != "too_short" or one.n) and code not in IN_THE_CELL:  # The table says so.
                    place = title if text in common else f"{title}, for {one.name}"
                    about.setdefault(code, {}).setdefault(text, {})[place] = None
    rows = [("samples", f"{sweep.n_total:,} in all"), *_still_needed(sweep)]
    rows += missing_rows(one for result in sweep.results for one in results_of(result))
    rows += if_stated(one for result in sweep.results for one in results_of(result))
    rows += early_stop_rows(one for result in sweep.results for one in results_of(result))
    rows += jump_rows(one for result in sweep._every_result for one in results_of(result))
    rows += [
        ("held back", f"at {_some([*places])}: {why}") for why, places in list(held.items())[:3]
    ]
    if any(result.reason in GIVEN_UP for result in sweep._every_result):
        text = "scenarios that showed no sign of reaching the width. To go on with them, give "
        rows.append(("ended early", text + "max_samples (--max-samples)"))
    everywhere = (sweep._headings, [title for title, _ in _placed(sweep)])
    for code, wordings in about.items():
        rest = list(wordings.values())[3:]
        for text, places in list(wordings.items())[:3]:
            where = "" if list(places) in everywhere else f"at {_some(list(places))}: "
            rows += warning_rows([where + text])
        if rest:
            others = _some([place for places in rest for place in places])
            rows.append(("warning", f"at {others}: likewise {code.replace('_', ' ')}."))
    return rows


def origin(sweep: Sweep) -> str:
    first = results_of(max(sweep.results, key=lambda result: result.n))[0]
    assumed = f", {assuming(first.assume)}" * bool(first.assume)
    simulated = f", common random numbers, seed {sweep.seed}" * (sweep.seed is not None)
    return f"stopwise {sweep.version}, method {first.method}{assumed}{simulated}"


def outline(sweep: Sweep) -> Outline:
    blocks: list[Block] = []
    for part in filter(None, (sweep, sweep.differences)):
        if part._is_differences:
            blocks.append(
                Heading(
                    f"Differences from the baseline, {one_line(heading_of(part.baseline or {}))}"
                )
            )
        blocks += [_table(part), legend(part)]
    blocks += curves.note_on_peaks(one for x in sweep.results for one in results_of(x))
    asked = any(one.target_width for x in sweep.results for one in results_of(x))
    fine = (sweep.converged or (sweep.reason == "end_of_data" and not asked)) and not _is_warned(
        sweep
    )
    return Outline(verdict(sweep), fine, [*blocks, Facts(facts(sweep))], origin(sweep))


def status(began: float, sweep: Sweep) -> tuple[float | None, str]:
    """The share is that of the time, since points that take turns end together."""
    reasons = [result.reason for result in sweep.results]
    done = len(reasons) - reasons.count("running")
    parts = [f"{done:,} of {len(reasons):,} scenarios done", f"n {sweep.n_total:,}"]
    if short := done - sum(reason in DONE for reason in reasons):
        parts.append(f"{short:,} fell short")
    if sweep.seconds_left is None:
        return None, "   ".join(parts)
    share = 1 - sweep.seconds_left / (sweep.seconds_left + time.monotonic() - began)
    return share, "   ".join([*parts, time_left(sweep.seconds_left)])
