"""The targets that `solve` is given, and the call that an interval makes on one."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

from .._utils.checks import listing, show
from .._utils.errors import InputError
from .._utils.keys import Key
from ..results.limit import Call, Limit
from ..stats.diagnostics.dependence import trend
from ..stats.estimands.target import Target, interval_of
from ..stats.intervals.base import Interval
from ..stats.series import Limits, Unseen
from .request import Numbers, Request
from .rule import Rule

TOO_LITTLE_VARIATION = {"constant", "rare_events"}


@dataclass(frozen=True, kw_only=True)
class Question:
    """What `solve` is asked, before the names of the outputs are known."""

    at_most: Numbers
    at_least: Numbers
    tolerance: Numbers

    @property
    def threshold(self) -> Numbers:
        """A threshold for each row that has a limit, so that its result has a verdict."""
        given = [x for x in (self.at_most, self.at_least) if x is not None]
        if isinstance(self.at_most, Mapping) and isinstance(self.at_least, Mapping):
            return {**self.at_least, **self.at_most}
        return given[0]

    def limits_for(self, keys: Sequence[Key], statistics: Sequence[str]) -> list[Limit]:
        """The limits on the rows that have these keys and statistics."""
        tolerances = _for_each(self.tolerance, keys)
        limits = []
        for option, numbers in (("at_most", self.at_most), ("at_least", self.at_least)):
            _require_names(option, numbers, keys)
            rows = zip(keys, statistics, _for_each(numbers, keys), tolerances, strict=True)
            for key, statistic, value, tolerance in rows:
                if value is None:
                    continue
                if tolerance is None:
                    raise InputError(f"{show(key.name)} has a target; give it a tolerance too")
                limit = Limit(
                    name=key.name,
                    statistic=statistic,
                    value=value,
                    is_upper=option == "at_most",
                    tolerance=tolerance,
                )
                limits.append(limit)
        return limits


def _for_each(numbers: Numbers, keys: Sequence[Key]) -> list[float | None]:
    """The number for each row. Names are matched as those of thresholds are."""
    request = Request(None, None, confidence_level=0.95, threshold=numbers)
    return [goal.threshold for goal in request.goals(keys)]


def _require_names(option: str, numbers: Numbers, keys: Sequence[Key]) -> None:
    if len(keys) > 1 and isinstance(numbers, float):
        names = [key.name for key in keys]
        raise InputError(
            f"there are several outputs: {listing(names)}. Name the one that the target is for, "
            f"as in {option}={{{names[0]!r}: {numbers:g}}} "
            f"(--{option.replace('_', '-')} NAME={numbers:g})"
        )


def interval_for(rule: Rule, row: int, level: float, nearby: Limits | None) -> Interval:
    """A row's interval, with everything that speaks against a call among its objections.

    A mean that has hardly varied has no interval of its own. `nearby` is the range of the output
    across the boundary, if it varied there. The interval then has room for such a value.
    """
    found, target = rule.interval(row, level), rule.targets[row]
    if nearby and may_borrow_a_range(rule, row) and _has_hardly_varied(target, found):
        found = interval_of(_with_room_for(target, nearby), rule.method, level, row)
        found = replace(found, provisional=True)
    objections = found.objections | rule.estimates.objections(row, stopping=True)
    if not rule.settings.independent and trend(rule.estimates.plain_of(row).values):
        objections["drift"] = "the run has not settled"
    return replace(found, objections=objections)


def may_borrow_a_range(rule: Rule, row: int) -> bool:
    """Whether a row is a plain mean of independent values, which one more moves by little."""
    return rule.settings.independent and type(rule.targets[row]) is Target


def _has_hardly_varied(target: Target, interval: Interval) -> bool:
    least, most = target.series.range
    is_objected_to = bool(TOO_LITTLE_VARIATION & set(interval.objections))
    return (least == most or is_objected_to) and not target.series.is_bounded


def _with_room_for(target: Target, nearby: Limits) -> Target:
    series = target.series
    least, most = min(nearby[0], series.range[0]), max(nearby[1], series.range[1])
    unseen = Unseen(below=(series.mean - least) / series.n, above=(most - series.mean) / series.n)
    return replace(target, series=replace(series, unseen=unseen))


def call_for(limit: Limit, estimate: float, interval: Interval) -> Call | None:
    """The call that an interval makes. None if more observations will narrow it to one.

    The side is that of the estimate. It is sure once the interval reaches no further than the
    tolerance into the other side.
    """
    if math.isnan(estimate) or "too_short" in interval.objections:
        return None
    meets = limit.excess(estimate) <= 0
    guess = Call(meets=meets, is_sure=False, estimate=estimate)
    if interval.objections or interval.basis is None:
        return guess
    below, above = interval.guarded_sides(estimate)
    ends = estimate - below, estimate + above
    best, worst = sorted(map(limit.excess, ends))
    overlap = worst if meets else -best
    if overlap <= limit.tolerance:
        return replace(guess, is_sure=True, low=ends[0], high=ends[1])
    return guess if math.isinf(overlap) or interval.provisional else None
