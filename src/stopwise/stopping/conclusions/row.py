"""Build the result of one row."""

import math
from dataclasses import replace
from typing import TypedDict

from ..._utils.batch import Array
from ..._utils.checks import figure
from ...results.amend import amend
from ...results.fields import DONE, GIVEN_UP, Trace
from ...results.result import Result
from ...stats.diagnostics.forecast import forecast
from ...stats.diagnostics.standard_error import r_hat
from ...stats.estimands import FunctionOfDifferences
from ...stats.estimands.function import UserFunction
from ...stats.intervals.normal_theory import LEAST_INDEPENDENT
from ...stats.series import UNBOUNDED
from .. import thresholds
from ..history import PICTURED
from ..rule import Rule
from ..settings import Settings
from .assess import allowance, assess, samples_saved, totals_needed, width_if_ordinary
from .jumps import jump_room, with_cost_of_jumps, with_word_on_jumps
from .verdicts import with_outlook
from .warnings import warnings_for

_FIXED_LENGTH = ("end_of_data", "source_ended")
"""The reasons for which the data set the length, and not the rule or a budget."""
_LAST_LOOK = (*_FIXED_LENGTH, "max_samples", "max_time", *GIVEN_UP)
"""The reasons for which the end of the run is one more look at the width."""
FEW_VALUES = 300
"""From this many values on, an outcome that has not occurred is rarer than 1%."""
TRACE_POINTS = 400
"""About how many points show a run in its picture."""
SMALL_BASELINE = 4
"""A difference this many times its baseline needs 16 times the samples that its own size asks."""
_NEVER_RECORDED = {
    "constant": "it has not been recorded, which is no evidence of precision: a rare event may not "
    "have happened yet. Check its spelling in outputs, or exempt it"
}
_NEAR_ZERO = {
    "mean_near_zero": "the interval holds 0, and a relative width is never reached if the mean is "
    "0. Give an absolute width as well"
}


class Provenance(TypedDict):
    method: str
    assume: str | None
    scaling: str | None
    local_runs: str | None


_STUDENTS = Provenance(method="classical", assume=None, scaling=None, local_runs=None)


def provenance(settings: Settings) -> Provenance:
    """The fields of a result that say how its interval was formed."""
    return Provenance(
        method=settings.method,
        assume=settings.assume,
        scaling=settings.scaling,
        local_runs=settings.local_runs,
    )


def first_interval(rule: Rule, pace: float | None) -> tuple[int, float | None] | None:
    """The samples that a first interval needs, and the seconds to go. None once it has them."""
    needed = rule.needs[0]
    if rule.used >= needed:
        return None
    return needed, pace and pace * (needed - rule.used)


class RowConclusion:
    """One row of a rule, as it stands when the run ends for `reason`."""

    def __init__(self, rule: Rule, row: int, reason: str, pace: float | None) -> None:
        self.rule = rule
        self.row = row
        self.pace = pace
        self.target = rule.targets[row]
        self.goal = rule.goals[row]
        self.wanted_width = self.goal.target(self.target.size)
        has_fixed_length = reason in _FIXED_LENGTH or rule.request.asks_nothing
        self.is_a_stop = not has_fixed_length or self.goal.threshold is not None
        """Whether the values may have had a say in the run's length."""
        self.is_settled = reason == "side_settled" and row in rule.settled
        if self.is_settled:
            self.interval = rule.settled[row]
        else:
            self.interval = rule.interval(row, stopping=self.is_a_stop)
        self.seen = assess(self.target, self.interval, rule.settings)
        self.met = self._has_met_its_goal(reason)
        self.is_waived = bool(self.target.waiver) and self.goal.has_width and not self.met
        self.reason = reason
        if (self.met or self.is_waived) and reason in _LAST_LOOK:
            self.reason = "width_reached"

    def _has_met_its_goal(self, reason: str) -> bool:
        if self.goal.exempt:
            return False
        if reason in DONE and not self.target.waiver:
            return True
        may_be_judged = reason in (*DONE, *_LAST_LOOK) or len(self.rule.goals) > 1
        stopping = reason not in _FIXED_LENGTH
        return may_be_judged and self.rule.meets(self.row, self.interval, stopping)

    def result(self, n_total: int) -> Result:
        rule, target = self.rule, self.target
        result = self._with_forecast(self._plain_result(n_total))
        if target.counted >= rule.fewest(target):
            result = with_outlook(result, target.series.n)
        result = with_cost_of_jumps(result, could_have_stopped=rule.used > rule.needs[1])
        return self._on_clock(with_word_on_jumps(result))

    def _on_clock(self, result: Result) -> Result:
        """The result of an event simulation in its own terms: records and simulated time."""
        clock = self.rule.estimates.on_clock(self.row)
        if clock is None:
            return result
        result = replace(
            result,
            statistic=clock.label,
            n=clock.n,
            warmup=clock.n_with_warmup - clock.n if clock.warmup_time else 0,
            simulated_time=clock.simulated_time,
            warmup_time=clock.warmup_time,
            _trace=replace(result._trace, cut=clock.warmup_time),
        )
        return result if clock.was_recorded else amend(result, _NEVER_RECORDED)

    def _plain_result(self, n_total: int) -> Result:
        rule, target, interval, seen = self.rule, self.target, self.interval, self.seen
        settings, key = rule.settings, rule.estimates.keys[self.row]
        warnings = warnings_for(rule, self.row, interval, seen.found)
        is_students = settings.method == "default" and interval.basis in ("student", "short_path")
        has_target = self.goal.has_width and not self.is_waived
        return Result(
            estimate=target.estimate,
            low=interval.low,
            high=interval.high,
            n=target.series.n,
            n_total=n_total,
            converged=self.met,
            reason=self.reason,
            warnings=tuple(warnings.values()),
            warning_codes=tuple(warnings),
            confidence_level=rule.stated_level(self.row),
            curve=None if key.step is None else key.output,
            at=key.step,
            target_width=self.wanted_width if has_target else None,
            name=key.name,
            warmup=0 if settings.has_gaps else rule.tally.taken - target.series.n,
            skipped=target.missing,
            statistic=target.label,
            threshold=self.goal.threshold,
            verdict=self._verdict(),
            estimates=rule.estimates.own_estimates(self.row),
            relative=settings.pair == "relative",
            basis=interval.basis,
            standard_error=seen.error,
            effective_samples=seen.effective,
            r_hat=r_hat(target.series) if rule.chains else None,
            diagnostics=seen.diagnostics,
            samples_saved=samples_saved(target, settings.independent),
            _trace=self._trace(),
            **(_STUDENTS if is_students else provenance(settings)),
        )

    def _with_forecast(self, result: Result) -> Result:
        """The result with a forecast if it is too wide, or with why there can be none."""
        interval = self.interval
        width = interval.width if self.reason in (*DONE, *_FIXED_LENGTH) else interval.guarded
        if self.reason == "side_settled" or self.is_waived or interval.provisional:
            return result
        if not self.wanted_width < width < math.inf:
            return result
        if self._is_relative_to_itself() and interval.low <= 0 <= interval.high:
            return amend(result, _NEAR_ZERO)
        result = amend(result, self._if_baseline_is_small())
        totals = totals_needed(self.rule, self.row, interval, width, self.wanted_width, self.seen)
        if not totals:
            return result
        trace = replace(result._trace, afresh=forecast(totals, 0, self.pace))
        return replace(result, forecast=forecast(totals, self.rule.used, self.pace), _trace=trace)

    def _if_baseline_is_small(self) -> dict[str, str]:
        """A warning if its only width is a fraction of a baseline that is small beside it."""
        baseline, difference = self.target.relative_to, abs(self.target.estimate)
        if self.goal.width or not baseline or difference < SMALL_BASELINE * abs(baseline):
            return {}
        half_width = self.interval.width / 2
        if half_width > difference / 2 or "drift" in self.seen.found:
            return {}  # The difference itself is not known yet.
        return {
            "baseline_near_zero": "a relative width is a fraction of the baseline's estimate, "
            f"{figure(baseline, 3)}, which is near 0 beside the difference. The difference itself "
            f"is already known to {figure(100 * half_width / difference, 2)}%. Give an absolute "
            f"width as well, such as half_width={figure(half_width, 1)}"
        }

    def _is_relative_to_itself(self) -> bool:
        """Whether its only width is a fraction of its own estimate."""
        only_relative = bool(self.goal.relative_width) and not self.goal.width
        return only_relative and self.target.relative_to is None

    def _verdict(self) -> str | None:
        if self.goal.threshold is None:
            return None
        had_last_look = self.reason != "running"
        if not had_last_look or self.target.counted < self.rule.fewest(self.target):
            return "undecided"
        return thresholds.side_of(self.interval, self.target.estimate, self.goal.threshold)

    def _trace(self) -> Trace:
        rule, row, target, interval = self.rule, self.row, self.target, self.interval
        statistic = rule.estimates.entries[row].statistic
        now = (target.series.n, rule.used, target.estimate, interval.low, interval.high)
        level = rule.early_level(row) if self.is_settled else rule.level(row)
        return Trace(
            history=(*rule.history.before(row, rule.used), now),
            statistics=interval.statistics,
            quantiles=interval.quantiles,
            deviations=self.seen.deviations,
            runs=self._runs() if len(rule.goals) <= PICTURED else None,
            single_runs=rule.estimates.single_runs(row),
            traced=self._traced(),
            cut=rule.tally.dropped + target.series.skipped,
            first=first_interval(rule, self.pace),
            allows_for=allowance(interval, self.seen.diagnostics),
            memory=self._memory(),
            if_ordinary=width_if_ordinary(rule, row, interval, self.seen, self.is_a_stop),
            missing=target.missing,
            held_by=self._held_by(),
            of_differences=isinstance(statistic, FunctionOfDifferences),
            derived=bool(rule.settings.functions or rule.settings.controls),
            jump=jump_room(rule, target, level),
            unseen=self._commonest_unseen(),
        )

    def _runs(self) -> list[tuple[str, Array, Array]]:
        """Each copy in a few hundred points, with a warm-up that was found still in it."""
        places, means = self.rule.estimates.trace(self.row, TRACE_POINTS)
        titles = self.rule.chains or [""] * len(means)
        return [(title, places, values) for title, values in zip(titles, means, strict=True)]

    def _traced(self) -> str | None:
        entry, names = self.rule.estimates.entries[self.row], self.rule.tally.names
        if not (names and isinstance(entry.statistic, UserFunction)):
            return None
        return names[entry.outputs[0]]

    def _memory(self) -> str:
        if self.seen.memory:
            return "long"
        return "doubted" if self.interval.cause == "memory" else ""

    def _held_by(self) -> str:
        """Why it has not met its goal, if its interval is narrow enough. Otherwise empty."""
        interval = self.interval
        if self.met or interval.width > self.wanted_width:
            return ""
        narrow = "the interval is narrow enough, but"
        objections = interval.objections or self.rule.estimates.objections(self.row, stopping=True)
        if objections:
            return f"{narrow} {next(iter(objections.values()))}"
        fewest = self.rule.fewest(self.target)
        if self.target.counted < fewest or interval.provisional:
            return f"{narrow} no run stops before {max(fewest, LEAST_INDEPENDENT):,} values"
        if interval.guarded > interval.width:
            margin = "runs that lack a rare value look that narrow too, so a stop needs a margin"
            return f"{narrow} {margin}"
        return f"{narrow} the run ended before its next check"

    def _commonest_unseen(self) -> float | None:
        """The chance of an outcome that n values lack as often as an interval may miss."""
        n = self.target.series.n
        is_plain_mean = self.rule.settings.independent and self.target.label == "mean"
        if not (0 < n < FEW_VALUES and is_plain_mean and self.target.plain.bounds == UNBOUNDED):
            return None
        return 1 - (1 - self.goal.level) ** (1 / n)
