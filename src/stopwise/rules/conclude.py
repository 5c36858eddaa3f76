"""Build the result from a rule as it stands."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from .._laws import normal_quantile
from ..batch import Array
from ..diagnostics.findings import diagnose, examine, relevant, tail_of
from ..diagnostics.forecast import Outlook, forecast
from ..diagnostics.usual import r_hat, standard_error
from ..intervals.base import Interval
from ..record import DONE, Diagnostics, Trace
from ..result import Result, Results
from ..series import Target, coarsen
from . import sides
from .rule import PICTURED, Rule
from .runs import compare_runs, transients


def conclude(
    rule: Rule, reason: str, n_total: int, pace: float | None = None, **fields: Any
) -> Result | Results:
    """The result as it stands. `pace` is in seconds for each observation."""
    settings = rule.settings
    fields |= {"method": settings.method, "scaling": settings.scaling}
    fields |= {"local_runs": settings.local_runs, "n_total": n_total}
    outputs = rule.targets()
    if not outputs:
        width = rule.request.width
        return Result(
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
    settled = rule.settled if reason == "side_settled" else {}
    intervals = [
        settled.get(o)
        or rule.interval(o, target, stopping=reason in DONE or goal.threshold is not None)
        for o, (goal, target) in enumerate(zip(rule.goals, outputs, strict=True))
    ]
    if (
        reason == "end_of_data"
        and not all(goal.exempt for goal in rule.goals)
        and all(
            goal.exempt or rule.meets(o, outputs[o], intervals[o], stopping=False)
            for o, goal in enumerate(rule.goals)
        )
    ):
        reason = "width_reached"
    results = [
        _result(rule, o, target, intervals[o], reason, pace, fields)
        for o, target in enumerate(outputs)
    ]
    if rule.names is None:
        return results[0]
    return Results(results, rule.request.level, rule.request.joint)


def _runs(rule: Rule, output: int) -> list[tuple[str, Array, Array]]:
    """Each copy in a few hundred points, with a warm-up that was found still in it."""
    series = rule.tally.whole()[output // len(rule.tally.statistics)]
    factor = max(len(series.values) // 400, 1)
    means = coarsen(series.parts[: series.copies], factor)
    places = rule.tally.dropped + (np.arange(means.shape[1]) + 0.5) * factor * series.block
    titles = rule.chains or [""] * series.copies
    return [(title, places, values) for title, values in zip(titles, means, strict=True)]


def _first(rule: Rule, pace: float | None) -> tuple[int, float | None] | None:
    needed = rule.needs[0]
    return (needed, pace and pace * (needed - rule.used)) if rule.used < needed else None


def _result(
    rule: Rule,
    output: int,
    subject: Target,
    interval: Interval,
    reason: str,
    pace: float | None,
    fields: dict[str, Any],
) -> Result:
    settings, goal = rule.settings, rule.goals[output]
    series, plain, estimate = subject.series, subject.plain, subject.estimate
    diagnostics, found, deviations = Diagnostics(), {}, None
    error = effective = None
    if not math.isnan(series.mean):
        _, extremes = tails = tail_of(plain, settings.independent)
        found = examine(plain, tails, settings.independent, settings.stationary)
        deviations = extremes.deviations
        if error := standard_error(series, settings.independent):
            effective = float(series.n) if settings.independent else series.variance / error**2
        if error and series.length >= (20 if settings.independent else 100):
            of_path = None if settings.independent else effective
            diagnostics = diagnose(series, extremes, interval.memory, of_path)
            if not subject.needs_mean:
                diagnostics = replace(diagnostics, rate=0.5 - interval.memory)
        error = (subject.scaled(error) or None) if error else error
    found = relevant(found, subject.needs_mean, settings.warmup == "auto")
    if len(rule.chains) > 1:
        if settings.warmup != "auto" and not settings.independent:
            found |= transients([plain.part(k) for k in range(plain.copies)], rule.chains)
        chains = [series.part(k) for k in range(series.copies)]
        found |= compare_runs(chains, rule.chains, settings.independent, len(rule.goals))
    found |= rule.method.caveats(series, interval, found)
    if subject.label != "mean" and "too_short" in interval.objections:
        found["too_short"] = interval.objections["too_short"]
    found |= rule.request.slips
    if "constant" in found and rule.names and not goal.exempt:
        found["constant"] += ". If it is meant to be constant, exempt this output"
    target, width = goal.target(estimate), interval.high - interval.low
    ahead = afresh = None
    if reason not in ("width_reached", "end_of_data"):
        width = (interval if reason in DONE else rule.interval(output, subject)).guarded
    verdict = None if goal.threshold is None else "undecided"
    # A run that goes on has not had its last look.
    if (
        goal.threshold is not None
        and reason != "running"
        and subject.counted >= settings.min_samples
    ):
        verdict = sides.side_of(interval, estimate, goal.threshold)
    if reason != "side_settled" and math.isfinite(width) and width > target:
        if goal.relative_width and not goal.width and interval.low <= 0 <= interval.high:
            found["mean_near_zero"] = (
                "the interval holds 0, and a relative width is never reached if the mean is 0. "
                "Give an absolute width as well"
            )
        elif target and error and effective:
            is_default, rate = settings.method == "default", diagnostics.rate or 0.5
            outlook = Outlook(
                width=width,
                usual=2 * normal_quantile((1 - goal.level) / 2) * error if is_default else width,
                effective=effective,
                independent=settings.independent,
                rate=rate,
                classical=not is_default or (rate == 0.5 and settings.stationary),
            )
            least = settings.min_samples * settings.copies
            totals = [max(rule.used * times, least) for times in outlook.growth(target)]
            ahead, afresh = forecast(totals, rule.used, pace), forecast(totals, 0, pace)
    now = (series.n, rule.used, estimate, interval.low, interval.high)
    history = (*(row for row in rule.history[output] if row[1] < rule.used), now)
    return Result(
        estimate=estimate,
        low=interval.low,
        high=interval.high,
        n=series.n,
        converged=reason in DONE and not goal.exempt,
        reason=reason,
        warnings=tuple(found.values()),
        warning_codes=tuple(found),
        confidence_level=goal.level,
        target_width=target if goal.has_width else None,
        name=rule.names[output] if rule.names else None,
        warmup=rule.tally.taken - series.n,
        statistic=subject.label,
        threshold=goal.threshold,
        verdict=verdict,
        estimates=rule.tally.own_estimates(output, subject),
        relative=settings.pair == "relative",
        basis=interval.basis,
        standard_error=error,
        effective_samples=effective,
        r_hat=r_hat(series) if rule.chains else None,
        diagnostics=diagnostics,
        forecast=ahead,
        _trace=Trace(
            history,
            interval.statistics,
            interval.quantiles,
            deviations,
            afresh,
            runs=_runs(rule, output) if len(rule.goals) <= PICTURED else None,
            cut=rule.tally.dropped + series.skipped,
            first=_first(rule, pace),
            allows_for=interval.allows_for,
        ),
        **fields,
    )
