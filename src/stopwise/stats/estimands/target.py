"""One thing that is estimated, and its interval from a method that knows only means."""

import math
from collections.abc import Callable
from dataclasses import KW_ONLY, dataclass, replace

from ..diagnostics.findings import Findings
from ..intervals.base import Interval, Method
from ..series import Limits, Series, Unseen, beyond, further

Form = Callable[[Series], Interval]
"""A way to form the interval for a mean."""


@dataclass(frozen=True)
class Target:
    """One thing that is estimated, and the series whose mean carries its error.

    This class is for the mean itself. `plain` is the output that it comes from.
    """

    series: Series
    plain: Series
    label: str
    _: KW_ONLY
    relative_to: float | None = None
    """What a relative width is a fraction of, if not the estimate."""
    waiver: Findings | None = None
    """A warning that says why the values themselves, such as equal pairs, need reach no width."""
    missing: int = 0
    """Values that were left out."""
    aligned: Series | None = None
    """If some were: a series with the same mean and error, and an entry for every replication."""
    in_windows: Series | None = None
    """For a mean on a simulated clock: its series by window, which lines up with another run's."""
    lines_up: bool = True
    """False if entry k of its series is from another time than entry k of another run's."""
    limits_if_binary: Limits = (0.0, 1.0)
    """Where its interval is cut, if every value so far is 0 or 1."""
    needs_mean = True
    stops_from = 0
    """The fewest values on which it may stop a run, unless they have bounds."""

    @property
    def estimate(self) -> float:
        return self.series.mean

    @property
    def size(self) -> float:
        return self.estimate if self.relative_to is None else self.relative_to

    @property
    def bounds(self) -> Limits:
        """The limits of the true value."""
        return self.plain.bounds

    @property
    def least(self) -> int:
        """The fewest observations that it needs, whatever the method."""
        return 0

    @property
    def counted(self) -> float:
        """How many of each copy's values count towards `min_samples`."""
        return self.series.length

    def scaled(self, reach: float) -> float:
        """An error of the series' mean, as one of the estimate."""
        return reach

    def solve(self, form: Form) -> Interval:
        """The target's interval, given a way to form one for a mean."""
        return form(self.series)

    def at_a_stop(self) -> "Target":
        """The target as it is for an interval that may end the run."""
        return self

    def largest_gap(self, low: float, high: float) -> float:
        """The longest jump that the estimate makes on its way from `low` to `high`.

        A mean moves smoothly. A quantile jumps from one value of the output to the next.
        """
        return 0.0


def _room(series: Series, allows_jumps: bool) -> Unseen | None:
    """The value that has not occurred, for which an interval must have room."""
    return further(series.unseen, series.jump) if allows_jumps else series.unseen


def reach_of_jump(target: Target, level: float) -> tuple[float, float] | None:
    """What allowing for jumps adds, in squares, to the lower and to the upper side."""
    series = target.series
    if not series.jump:
        return None
    below, above = series.jump.reach(level)
    had_below, had_above = series.unseen.reach(level) if series.unseen else (0.0, 0.0)
    return beyond(below, had_below), beyond(above, had_above)


def floor_of(target: Target, method: Method, level: float, allows_jumps: bool = False) -> float:
    """Nearly the least width of its interval, and quick to find."""
    if math.isnan(target.series.mean):
        return 0.0
    unseen = _room(target.series, allows_jumps)
    least = sum(unseen.reach(level)) if unseen else 0.0
    return target.scaled(max(method.floor(target.series, level), least))


def _with_unseen(found: Interval, series: Series, unseen: Unseen | None, level: float) -> Interval:
    """What is unseen is independent of what was seen, so the two errors add in squares."""
    if not unseen:
        return found
    mean, (below, above) = series.mean, unseen.reach(level)
    if unseen.is_whole:
        rest = {code: text for code, text in found.objections.items() if code != "rare_events"}
        found = replace(found, objections=rest)
        if series.range[0] == series.range[1]:
            found = replace(found, low=mean, high=mean, floor=0.0, basis="unseen_value")
    cause = found.cause
    if below + above > found.width:
        cause = "unseen" if series.unseen else "jump"
    return replace(
        found,
        low=mean - math.hypot(mean - found.low, below),
        high=mean + math.hypot(found.high - mean, above),
        floor=max(found.floor, below + above),
        cause=cause,
    )


def interval_of(
    target: Target,
    method: Method,
    level: float,
    output: int = 0,
    stopping: bool = True,
    allows_jumps: bool = False,
) -> Interval:
    """A target's interval, within its bounds and with room for what has not occurred."""

    def of_mean(series: Series) -> Interval:
        if series.length < method.least or math.isnan(series.mean):
            return Interval()
        found = method.interval(series, level, output, stopping)
        found = _with_unseen(found, series, _room(series, allows_jumps), level)
        if series.range == (0, 1) and series.is_two_valued and math.isfinite(found.width):
            least, most = target.limits_if_binary
            return replace(found, low=max(found.low, least), high=min(found.high, most))
        return found

    if target.series.n < target.least:
        text = (
            f"{target.series.n:,} values leave too few in the tail for the {target.label}: an "
            f"interval needs at least {target.least:,}"
        )
        return Interval(objections={"too_short": text})
    if stopping:
        target = target.at_a_stop()
    found = target.solve(of_mean)
    least, most = target.bounds
    early = stopping and target.series.n < target.stops_from and not target.series.unseen
    if early and found.basis not in (None, "student"):
        text = f"no run stops on a {target.label} before {target.stops_from} values"
        found = replace(found, objections={"too_short": text} | found.objections)
    # Controls can take a whole interval past a bound, and cutting it would leave nothing.
    if found.basis is None or found.low > most or found.high < least:
        return found
    return replace(found, low=max(found.low, least), high=min(found.high, most))
