"""Build the result from a rule as it stands."""

import math
from typing import Any

import numpy as np

from .._laws import normal_quantile
from ..batch import Array
from ..diagnostics.findings import diagnose, examine, tail_of
from ..diagnostics.forecast import Outlook, forecast
from ..diagnostics.usual import r_hat, standard_error
from ..intervals.base import Interval
from ..record import Diagnostics, Trace
from ..result import Result, Results
from ..series import Series, coarsen
from .rule import PICTURED, Rule
from .runs import compare_runs, transients


def conclude(
    rule: Rule, reason: str, n_total: int, pace: float | None = None, **fields: Any
) -> Result | Results:
    """The result as it stands. `pace` is in seconds for each observation."""
    settings = rule.settings
    fields |= {"method": settings.method, "scaling": settings.scaling}
    fields |= {"local_runs": settings.local_runs, "n_total": n_total}
    outputs = rule.series()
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
            _trace=Trace(first=_first(rule, pace)),
            **fields,
        )
    intervals = [rule.interval(o, series) for o, series in enumerate(outputs)]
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
        _result(rule, o, series, intervals[o], reason, pace, fields)
        for o, series in enumerate(outputs)
    ]
    if rule.names is None:
        return results[0]
    return Results(results, rule.request.level, rule.request.joint)


def _runs(rule: Rule, output: int) -> list[tuple[str, Array, Array]]:
    """Each copy in a few hundred points, with a warm-up that was found still in it."""
    series = rule.tally.whole()[output]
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
    series: Series,
    interval: Interval,
    reason: str,
    pace: float | None,
    fields: dict[str, Any],
) -> Result:
    settings, goal = rule.settings, rule.goals[output]
    diagnostics, found, deviations = Diagnostics(), {}, None
    error = effective = None
    if not math.isnan(series.mean):
        values, extremes = tail_of(series, settings.independent)
        found = examine(series, values, settings.independent, settings.stationary)
        deviations = extremes.deviations
        if error := standard_error(series, settings.independent):
            effective = float(series.n) if settings.independent else series.variance / error**2
        if error and series.length >= (20 if settings.independent else 100):
            of_path = None if settings.independent else effective
            diagnostics = diagnose(series, extremes, interval.memory, of_path)
    if settings.warmup == "auto" or "drift" in found:
        found.pop("transient", None)
    if len(rule.chains) > 1:
        chains = [series.part(index) for index in range(series.copies)]
        if settings.warmup != "auto" and not settings.independent:
            found |= transients(chains, rule.chains)
        found |= compare_runs(chains, rule.chains, settings.independent, len(rule.goals))
    found |= rule.method.caveats(series, interval, found)
    found |= rule.request.slips
    if "constant" in found and rule.names and not goal.exempt:
        found["constant"] += ". If it is meant to be constant, exempt this output"
    target, width = goal.target(series.mean), interval.high - interval.low
    ahead = afresh = None
    if reason not in ("width_reached", "end_of_data"):
        width *= interval.guard
    if math.isfinite(width) and width > target:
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
    now = (series.n, rule.used, series.mean, interval.low, interval.high)
    history = (*(row for row in rule.history[output] if row[1] < rule.used), now)
    return Result(
        estimate=series.mean,
        low=interval.low,
        high=interval.high,
        n=series.n,
        converged=reason == "width_reached" and not goal.exempt,
        reason=reason,
        warnings=tuple(found.values()),
        warning_codes=tuple(found),
        confidence_level=goal.level,
        target_width=target if goal.width or goal.relative_width else None,
        name=rule.names[output] if rule.names else None,
        warmup=rule.tally.taken - series.n,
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
