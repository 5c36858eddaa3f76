"""Build the result from a rule as it stands."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import TypedDict

import numpy as np

from ..._utils.batch import Array
from ..._utils.steps import split
from ...results.fields import DONE, GIVEN_UP, Trace
from ...results.result import Result, ResultOrResults, Results, as_either, by_curve, largest_step
from ...stats.diagnostics.forecast import forecast
from ...stats.diagnostics.standard_error import r_hat
from ...stats.estimands.target import Target
from ...stats.intervals.base import Interval
from ...stats.intervals.normal_theory import LEAST_INDEPENDENT
from ...stats.series import UNBOUNDED, coarsen
from .. import thresholds
from ..request import Goal
from ..rule import PICTURED, Rule
from ..settings import Settings
from .assess import allowance, assess, samples_saved, totals_needed, warnings_for, width_if_ordinary
from .jumps import jump_room, with_cost_of_jumps, with_word_on_jumps
from .verdicts import with_outlook

_FIXED = ("end_of_data", "source_ended")
"""The reasons for which the data set the length, and not the rule or a budget."""
_LAST = (*_FIXED, "max_samples", "max_time", *GIVEN_UP)
"""The reasons for which the end of the run is one more look at the width."""
FEW = 300
"""From here on, an outcome that has not occurred is rarer than 1%."""
_NEAR_ZERO = {
    "mean_near_zero": "the interval holds 0, and a relative width is never reached if the mean is "
    "0. Give an absolute width as well"
}


class _Shared(TypedDict):
    method: str
    assume: str | None
    scaling: str | None
    local_runs: str | None
    n_total: int


def conclude(rule: Rule, reason: str, n_total: int, pace: float | None = None) -> ResultOrResults:
    """The result as it stands. `pace` is in seconds for each observation."""
    settings = rule.settings
    fields = _Shared(
        method=settings.method,
        assume=settings.assume,
        scaling=settings.scaling,
        local_runs=settings.local_runs,
        n_total=n_total,
    )
    outputs, intervals = rule.look([_is_a_stop(reason, goal) for goal in rule.goals])
    if reason == "end_of_data":
        rule.require_function()
    if not outputs:
        width = rule.request.width
        empty = Result(
            estimate=math.nan,
            low=-math.inf,
            high=math.inf,
            n=0,
            converged=False,
            reason=reason,
            warnings=("there are no values to estimate from",),
            warning_codes=("too_short",),
            confidence_level=rule.request.level,
            target_width=width if isinstance(width, float) else None,
            warmup=rule.tally.dropped * settings.copies,
            statistic=rule.tally.statistics[0].label,
            verdict=None if rule.request.threshold is None else "undecided",
            _trace=Trace(first=_first(rule, pace)),
            **fields,
        )
        return as_either(empty)
    settled = rule.settled if reason == "side_settled" else {}
    results = [
        _result(rule, o, target, settled.get(o, intervals[o]), reason, pace, fields)
        for o, target in enumerate(outputs)
    ]
    if settings.curves and not rule.request.joint:
        results = _with_largest_steps(rule, outputs, results, _is_a_stop(reason, rule.goals[0]))
    if rule.names is None:
        return as_either(results[0])
    return as_either(Results(results, rule.request.level, rule.request.joint))


def _with_largest_steps(
    rule: Rule, targets: Sequence[Target], results: list[Result], stopping: bool
) -> list[Result]:
    """The results, in which each curve's largest step has the whole curve's band too.

    A report picks that step because its estimate is the largest, so its own interval would often
    miss.
    """
    largest = {largest_step(steps).name for steps in by_curve(results).values()}
    found = []
    for output, one in enumerate(results):
        if one.name in largest:
            band = rule.interval(output, targets[output], rule.band_level(output), stopping)
            one = replace(one, _trace=replace(one._trace, as_largest=(band.low, band.high)))
        found.append(one)
    return found


def _is_a_stop(reason: str, goal: Goal) -> bool:
    return reason not in _FIXED or goal.threshold is not None


def _runs(rule: Rule, output: int) -> list[tuple[str, Array, Array]]:
    """Each copy in a few hundred points, with a warm-up that was found still in it."""
    series = rule.tally.whole()[rule.tally.target_list.entries[output].outputs[0]]
    factor = max(len(series.values) // 400, 1)
    means = coarsen(series.parts[: series.copies], factor)
    places = rule.tally.dropped + (np.arange(means.shape[1]) + 0.5) * factor * series.block
    titles = rule.chains or [""] * series.copies
    return [(title, places, values) for title, values in zip(titles, means, strict=True)]


def _first(rule: Rule, pace: float | None) -> tuple[int, float | None] | None:
    needed = rule.needs[0]
    return (needed, pace and pace * (needed - rule.used)) if rule.used < needed else None


def _verdict(
    rule: Rule, output: int, subject: Target, interval: Interval, reason: str
) -> str | None:
    if (threshold := rule.goals[output].threshold) is None:
        return None
    # A run that goes on has not had its last look.
    if reason == "running" or subject.counted < rule.fewest(subject):
        return "undecided"
    return thresholds.side_of(interval, subject.estimate, threshold)


def _result(
    rule: Rule,
    output: int,
    subject: Target,
    interval: Interval,
    reason: str,
    pace: float | None,
    fields: _Shared,
) -> Result:
    settings, goal = rule.settings, rule.goals[output]
    series, estimate = subject.series, subject.estimate
    seen, stopping = assess(subject, interval, settings), _is_a_stop(reason, goal)
    found = warnings_for(rule, output, subject, interval, seen.found)
    target, ahead, afresh = goal.target(subject.size), None, None
    met = not goal.exempt and (
        (reason in DONE and not subject.waiver)
        or (
            (reason in (*DONE, *_LAST) or len(rule.goals) > 1)
            and rule.meets(output, subject, interval, stopping=reason not in _FIXED)
        )
    )
    waived = bool(subject.waiver and goal.has_width and not met)
    if (met or waived) and reason in _LAST:
        reason = "width_reached"
    width = interval.width if reason in (*DONE, *_FIXED) else interval.guarded
    unfinished = reason != "side_settled" and not (waived or interval.provisional)
    if unfinished and target < width < math.inf:
        of_itself = goal.relative_width and not goal.width and subject.relative_to is None
        if of_itself and interval.low <= 0 <= interval.high:
            found |= _NEAR_ZERO
        elif totals := totals_needed(rule, output, subject, interval, width, target, seen):
            ahead, afresh = forecast(totals, rule.used, pace), forecast(totals, 0, pace)
    if settings.method == "default" and interval.basis in ("student", "short_path"):
        total = fields["n_total"]
        fields = _Shared(
            method="classical", assume=None, scaling=None, local_runs=None, n_total=total
        )
    now = (series.n, rule.used, estimate, interval.low, interval.high)
    history = (*(row for row in rule.history[output] if row[1] < rule.used), now)
    curve, at = split(rule.names[output]) if settings.curves and rule.names else (None, None)
    result = Result(
        estimate=estimate,
        low=interval.low,
        high=interval.high,
        n=series.n,
        converged=met,
        reason=reason,
        warnings=tuple(found.values()),
        warning_codes=tuple(found),
        confidence_level=rule.stated_level(output),
        curve=curve,
        at=at,
        target_width=target if goal.has_width and not waived else None,
        name=rule.names[output] if rule.names else None,
        warmup=0 if settings.has_gaps else rule.tally.taken - series.n,
        skipped=subject.missing,
        statistic=subject.label,
        threshold=goal.threshold,
        verdict=_verdict(rule, output, subject, interval, reason),
        estimates=rule.tally.own_estimates(output, subject),
        relative=settings.pair == "relative",
        basis=interval.basis,
        standard_error=seen.error,
        effective_samples=seen.effective,
        r_hat=r_hat(series) if rule.chains else None,
        diagnostics=seen.diagnostics,
        forecast=ahead,
        samples_saved=samples_saved(subject, settings.independent),
        _trace=Trace(
            history,
            interval.statistics,
            interval.quantiles,
            seen.deviations,
            afresh,
            runs=_runs(rule, output) if len(rule.goals) <= PICTURED else None,
            cut=rule.tally.dropped + series.skipped,
            first=_first(rule, pace),
            allows_for=allowance(interval, seen.diagnostics),
            memory="long" if seen.memory else "doubted" * (interval.cause == "memory"),
            if_ordinary=width_if_ordinary(rule, output, subject, interval, seen, stopping),
            missing=subject.missing,
            held_by=""
            if met or interval.width > target
            else _held_by(rule, output, subject, interval),
            derived=bool(settings.functions or settings.controls),
            jump=jump_room(rule, subject, _level_of(rule, output, subject, reason)),
            unseen=_unseen(subject, settings, goal.level),
        ),
        **fields,
    )
    if subject.counted >= rule.fewest(subject):
        result = with_outlook(result, series.n)
    result = with_cost_of_jumps(result, could_have_stopped=rule.used > rule.needs[1])
    return with_word_on_jumps(result)


def _level_of(rule: Rule, output: int, subject: Target, reason: str) -> float:
    """The level at which the interval of a result was formed."""
    if reason == "side_settled" and output in rule.settled:
        return rule.early_level(output, subject)
    return rule.level(output)


def _held_by(rule: Rule, output: int, subject: Target, interval: Interval) -> str:
    narrow = "the interval is narrow enough, but"
    if objections := interval.objections or rule.objections(output, stopping=True):
        return f"{narrow} {next(iter(objections.values()))}"
    if subject.counted < (fewest := rule.fewest(subject)) or interval.provisional:
        return f"{narrow} no run stops before {max(fewest, LEAST_INDEPENDENT):,} values"
    if interval.guarded > interval.width:
        return (
            f"{narrow} runs that lack a rare value look that narrow too, so a stop needs a margin"
        )
    return f"{narrow} the run ended before its next check"


def _unseen(subject: Target, settings: Settings, level: float) -> float | None:
    """An outcome this common is missing from n values as often as an interval may miss."""
    n, known = subject.series.n, subject.plain.bounds != UNBOUNDED
    if not 0 < n < FEW or known or not (settings.independent and subject.label == "mean"):
        return None
    return 1 - (1 - level) ** (1 / n)
