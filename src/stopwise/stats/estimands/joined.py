"""The difference of two estimates, from the ends of each one's own interval."""

import math
from dataclasses import dataclass, replace
from typing import Protocol

import numpy as np

from ..intervals.base import Interval
from ..series import UNBOUNDED, Limits, Series, coarsen
from .target import Form, Target


def of_difference(bounds: Limits) -> Limits:
    """The bounds of a - b, if both a and b lie within these."""
    return bounds[0] - bounds[1], bounds[1] - bounds[0]


def joined(
    a: "HasEnds", b: "HasEnds", correlation: float, relative: bool
) -> tuple[float, float, float]:
    """The difference and its two ends, from two things that each have an estimate, low and high.

    This is the method of variance estimates recovery (Zou and Donner, 2008). It needs no density,
    and keeps the skew of each interval.
    """
    if relative and not b.estimate:
        return math.nan, -math.inf, math.inf
    times, unit = (a.estimate / b.estimate, b.estimate) if relative else (1.0, 1.0)
    estimate = (a.estimate - b.estimate) / unit
    if math.isinf(a.high - a.low + b.high - b.low) or (relative and b.low <= 0 <= b.high):
        return estimate, -math.inf, math.inf
    ends = []
    # A low a goes with a high b, unless the two have opposite signs.
    with_low, with_high = (b.high, b.low) if times >= 0 else (b.low, b.high)
    for sign, ours, theirs in ((-1, a.low, with_low), (1, a.high, with_high)):
        x, y = abs(ours - a.estimate), abs(theirs - b.estimate) * times
        if relative:  # Fieller's allowance: the second system is the unit as well.
            unit = math.copysign(abs(theirs), b.estimate)
        ends.append(
            estimate + sign * math.sqrt(max(x * x + y * y - 2 * correlation * x * y, 0)) / unit
        )
    return estimate, min(ends), max(ends)


class HasEnds(Protocol):
    @property
    def estimate(self) -> float: ...
    @property
    def low(self) -> float: ...
    @property
    def high(self) -> float: ...


@dataclass(frozen=True)
class Ends:
    estimate: float
    low: float
    high: float


@dataclass(frozen=True)
class Joined(Target):
    """A difference from each system's own interval. `series` is the first's, for diagnostics."""

    a: Target
    b: Target
    relative: bool

    @property
    def needs_mean(self) -> bool:  # type: ignore[override]
        return self.a.needs_mean

    @property
    def estimate(self) -> float:
        a, b = (Ends(x.estimate, x.estimate, x.estimate) for x in (self.a, self.b))
        return joined(a, b, 0, self.relative)[0]

    @property
    def bounds(self) -> Limits:
        return UNBOUNDED if self.relative else of_difference(self.a.bounds)

    @property
    def least(self) -> int:
        return self.a.least

    @property
    def stops_from(self) -> int:  # type: ignore[override]
        return self.a.stops_from

    @property
    def counted(self) -> float:
        return self.a.counted

    def scaled(self, reach: float) -> float:
        return 0.0  # The first system's error says nothing of the difference's.

    def at_a_stop(self) -> "Joined":
        return replace(self, a=self.a.at_a_stop(), b=self.b.at_a_stop())

    def _correlation(self) -> float:
        """The correlation of batch means, less two standard errors as a guard against luck.

        An interval from bounds allows for values not yet seen, whose pairing is unknown.
        """
        if self.a.aligned or self.b.aligned or self.a.in_windows or not self.a.lines_up:
            return 0.0
        pair = np.array([self.a.series.values, self.b.series.values])
        batches = coarsen(pair, max(pair.shape[1] // 128, 1))
        if self.a.series.is_bounded or not np.ptp(batches, axis=1).all():
            return 0.0
        found = min(max(float(np.corrcoef(batches).flat[1]), -0.99), 0.99)
        return math.tanh(math.atanh(found) - 2 / math.sqrt(batches.shape[1]))

    def solve(self, form: Form) -> Interval:
        one, other = self.a.solve(form), self.b.solve(form)
        own = (
            Ends(self.a.estimate, one.low, one.high),
            Ends(self.b.estimate, other.low, other.high),
        )
        _, low, high = joined(*own, self._correlation(), self.relative)
        # Pairing cancels smooth errors, but one estimate may jump a gap that the other does not.
        jumps = (_one_jump_away(self.a, one), _one_jump_away(self.b, other))
        _, jumped_low, jumped_high = joined(*jumps, 0.0, self.relative)
        low, high = min(low, jumped_low), max(high, jumped_high)
        return replace(
            one,
            low=low,
            high=high,
            floor=0.0,
            at_least=max(x.at_least for x in (one, other)) if high == low else 0.0,
            objections=other.objections | one.objections,
        )


def _one_jump_away(target: Target, interval: Interval) -> Ends:
    """The estimate, less and plus the largest gap on each side of its interval."""
    estimate = target.estimate
    down = target.largest_gap(interval.low, estimate)
    up = target.largest_gap(estimate, interval.high)
    return Ends(estimate, estimate - down, estimate + up)


@dataclass(frozen=True)
class AsShare(Target):
    """The mean of `series` over that of `unit`, from the ends of each one's own interval.

    A ratio has no limits even if its parts have, so this is how their bounds are used.
    """

    unit: Series

    @property
    def estimate(self) -> float:
        return self.series.mean / self.unit.mean if self.unit.mean else math.nan

    @property
    def bounds(self) -> Limits:
        return UNBOUNDED

    def scaled(self, reach: float) -> float:
        return reach / abs(self.unit.mean) if self.unit.mean else 0.0

    def solve(self, form: Form) -> Interval:
        found, unit = form(self.series), form(self.unit)
        if unit.low <= 0 <= unit.high:
            text = "the second system's mean may be 0, so the fraction has no interval yet"
            return Interval(objections={"zero_denominator": text})
        shares = [x / y for x in (found.low, found.high) for y in (unit.low, unit.high)]
        floor, at_least = self.scaled(found.floor), self.scaled(found.at_least)
        return replace(found, low=min(shares), high=max(shares), floor=floor, at_least=at_least)
