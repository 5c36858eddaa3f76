"""The report of `solve`: the promise in one sentence, and the values that were tried."""

import dataclasses
import math
from collections.abc import Iterator, Sequence
from typing import Any

from ..._utils.checks import figure, show
from ..answer import ANSWERED, Answer
from ..estimate import Estimate
from ..fields import FAILED
from ..limit import Limit
from ..points import label, title_of, told_apart
from ..table import Table
from . import facts, sweep
from .facts import Rows
from .numbers import percent
from .outline import Block, Cells, Facts, Outline, Picture, from_records
from .sweep_cells import value_in_words, with_interval

_REASONS = facts.REASONS | {"not_monotone": "an output does not move one way"}
_OF_THE_STUDY = ("checkpoint_failed", "not_repeatable", "restarted", "hung", *FAILED)
"""Warnings that matter at any value. Others matter only where the answer rests on them."""


def _subject(limit: Limit) -> str:
    if limit.name is None or limit.name == limit.statistic:
        return f"the {limit.statistic}"
    if limit.statistic in limit.name or limit.statistic.startswith("function"):
        return show(limit.name)
    return f"the {limit.statistic} of {show(limit.name)}"


def _targets(limits: Sequence[Limit]) -> str:
    return " and ".join(f"{_subject(limit)} is {limit.in_words}" for limit in limits)


def _within(limits: Sequence[Limit]) -> str:
    tolerances = {figure(limit.tolerance, 12) for limit in limits}
    return f"to within {tolerances.pop() if len(tolerances) == 1 else 'the tolerances'}"


def _setting(vary: str, value: object) -> str:
    return title_of({vary: value})


def _span(first: object, last: object) -> str:
    return label(first) if label(first) == label(last) else f"{label(first)} to {label(last)}"


def _verdict(answer: Answer, vary: str, level: float) -> str:
    """What one search found, with its promise."""
    sure, within = f"With {percent(level)} confidence", _within(answer.limits)
    targets, every = _targets(answer.limits), f"{vary} from {_span(*answer.ends)}"
    if answer.reason == "solved":
        value, neighbour = _setting(vary, answer.value), _setting(vary, answer.misses[0])
        return f"Solved: {value}. {sure} {targets} there and not at {neighbour}, {within}"
    if answer.reason == "all_meet":
        beyond = _setting(vary, answer.value)
        return f"The boundary is outside the range. {sure} {targets} even at {beyond}, {within}"
    if answer.reason == "none_meets":
        return f"No value will do. {sure} there is no {every} at which {targets}, {within}"
    return f"Not solved: {_REASONS[answer.reason]}"


def _verdict_of_several(answers: Sequence[Answer], vary: str, level: float) -> str:
    solved = [answer for answer in answers if answer.reason == "solved"]
    if not solved:
        return f"No boundary was found at any of the {len(answers):,} settings"
    where = "each" if len(solved) == len(answers) else f"{len(solved):,}"
    limits = solved[0].limits
    return (
        f"Solved for {vary} at {where} of {len(answers):,} settings. At each of those, with "
        f"{percent(level)} confidence {_targets(limits)} at the answer and not at its neighbour, "
        f"{_within(limits)}"
    )


def _so_far(answer: Answer) -> str:
    """Where the answer of an unfinished search lies. Empty if nothing is known."""
    first, last = answer.bracket
    if answer.reason in ANSWERED or (first is None and last is None):
        return ""
    if first is None:
        return f"{label(last)} or before"
    return f"{label(first)} or after" if last is None else _span(first, last)


def _cell(one: Estimate | None) -> str:
    if one is None or math.isnan(one.estimate):
        return ""
    if one.reason == "unstable" or "drift" in one.warning_codes:
        return f"{figure(one.estimate, 3)} (not settled)"
    return with_interval(one)


def _tried(answers: Sequence[Answer], table: Table, vary: str) -> Cells:
    """A row for each value that was tried."""
    limits = {x.name or x.statistic: x for answer in answers for x in answer.limits}
    names = [*answers[0].parameters, vary]
    rows = [[*map(value_in_words, [*names, *limits]), "n", "side"]]
    for answer in answers:
        for place in answer.calls:
            scenario = table.scenarios[place]
            parameters = [value_in_words(table.columns[name][place]) for name in names]
            cells = [_cell(limit.estimate_in(scenario)) for limit in limits.values()]
            rows.append([*parameters, *cells, f"{scenario.n:,}", _side(answer, place, scenario)])
    return Cells(rows)


def _side(answer: Answer, place: int, scenario: Table) -> str:
    if scenario.reason in FAILED:
        return "failed"
    is_answer = answer.reason == "solved" and place == answer.deciding[0]
    return "meets: the answer" if is_answer else answer.side_at(place)


def _capacity_curve(answers: Sequence[Answer], table: Table, vary: str) -> Cells:
    """A row for each search."""
    notes = {"solved": "", "all_meet": "every value meets", "none_meets": "no value meets"}
    records, given = [], []
    for answer in answers:
        given.append([value_in_words(answer.parameters.get(x)) for x in answers[0].parameters])
        samples = sum(table.scenarios[place].first.n_total for place in answer.calls)
        record = {
            "so far": _so_far(answer),
            "too close to call": _span(*answer.too_close) if answer.too_close else "",
            "samples": f"{samples:,}",
            "note": (_REASONS | notes)[answer.reason],
        }
        records.append(record)
    first = [list(map(value_in_words, [*answers[0].parameters, vary]))]
    first += [[*own, value_in_words(x.value)] for own, x in zip(given, answers, strict=True)]
    return Cells([left + right for left, right in zip(first, from_records(records), strict=True)])


def warnings_of(answers: Sequence[Answer], table: Table, vary: str) -> list[str]:
    """Each warning once, with the first value at which it arose."""
    found: dict[str, str] = {}
    for answer in answers:
        where = f"at {title_of(answer.parameters)}: " if len(answers) > 1 else ""
        for limit in answer.turning:
            text = (
                f"{_subject(limit)} both rises and falls along {vary}, so there may be several "
                "boundaries. Give a range over which it moves one way, or use sweep"
            )
            found.setdefault(text, where + text)
        for place in answer.calls:
            for text in _warnings_at(answer, place, table.scenarios[place]):
                found.setdefault(text, f"at {table.titles[place]}: {text}")
    return list(found.values())


def _warnings_at(answer: Answer, place: int, scenario: Table) -> Iterator[str]:
    names = {limit.name for limit in answer.limits}
    is_overloaded = scenario.reason == "unstable"  # Its side says all there is to say.
    decides = place in answer.deciding and not is_overloaded and scenario.n > 0
    for one in scenario:
        for code, text in zip(one.warning_codes, one.warnings, strict=True):
            if code in _OF_THE_STUDY or (decides and one.name in names):
                yield text


def _facts(answers: Sequence[Answer], table: Table, vary: str) -> Rows:
    rows: Rows = []
    if len(answers) == 1:
        (answer,) = answers
        if so_far := _so_far(answer):
            rows.append(("so far", f"the answer lies at {vary} {so_far}"))
        if answer.too_close:
            close = f"{vary} {_span(*answer.too_close)}"
            rows.append(("too close", f"to call at {close}. A smaller tolerance may tell the side"))
        if any(answer.side_at(place).startswith("seems") for place in answer.calls):
            rows.append(("seems", "by its estimate alone. The promise does not rest on it"))
    rows.append(("samples", f"{table.n_total:,} in all, at {len(table.scenarios):,} values"))
    return rows + facts.warnings(warnings_of(answers, table, vary))


def outline(answers: Sequence[Answer], table: Table, vary: str, page: bool) -> Outline:
    level, is_warned = table.confidence_level, bool(warnings_of(answers, table, vary))
    blocks: list[Block] = []
    if len(answers) == 1:
        verdict = _verdict(answers[0], vary, level)
    else:
        verdict = _verdict_of_several(answers, vary, level)
        blocks.append(_capacity_curve(answers, table, vary))
    if len(answers) == 1 or page:
        key = f"Each interval is wider than a plain {percent(level)} one, to allow for every look."
        blocks += [_tried(answers, table, vary), key]
    if page and any(answer.limits for answer in answers):
        from .canvas import Style
        from .solution_plot import figure as picture

        drawn = picture(answers, table, vary, Style(), managed=False)
        blocks.append(Picture(drawn, "The answer, among the values that were tried"))
    blocks.append(Facts(_facts(answers, table, vary)))
    return Outline(
        verdict=f"{verdict}. Read the warnings." if is_warned else f"{verdict}.",
        is_fine=all(answer.reason in ANSWERED for answer in answers) and not is_warned,
        blocks=blocks,
        origin=sweep.origin(table),
    )


def as_plain(answer: Answer) -> dict[str, Any]:
    """An answer as JSON holds it."""
    values = told_apart(list(answer.parameters.values()))
    return {
        "parameters": dict(zip(answer.parameters, values, strict=True)),
        "value": told_apart([answer.value])[0],
        "converged": answer.reason in ANSWERED,
        "reason": answer.reason,
        "bracket": told_apart(list(answer.bracket)),
        "too_close": answer.too_close and told_apart(list(answer.too_close)),
        "targets": [dataclasses.asdict(limit) for limit in answer.limits],
    }
