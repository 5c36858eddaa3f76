"""The interval for any target, from a method that knows only means."""

import math
from dataclasses import replace

from ..series import Series, Target
from .base import Interval, Method


def interval_of(
    target: Target, method: Method, level: float, output: int = 0, stopping: bool = True
) -> Interval:
    def of_mean(series: Series) -> Interval:
        if series.length < method.least or math.isnan(series.mean):
            return Interval()
        found = method.interval(series, level, output, stopping)
        if series.range == (0, 1) and series.is_two_valued and math.isfinite(found.width):
            return replace(found, low=max(found.low, 0.0), high=min(found.high, 1.0))
        return found

    if target.series.n < target.least:
        text = (
            f"{target.series.n:,} values leave too few in the tail for the {target.label}: an "
            f"interval needs at least {target.least:,}"
        )
        return Interval(objections={"too_short": text})
    return target.solve(of_mean)
