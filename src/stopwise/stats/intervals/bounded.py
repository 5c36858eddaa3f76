"""The interval for independent values whose limits the user knows."""

import math
from dataclasses import dataclass, replace

from ..._utils.quantiles import normal_quantile
from ..diagnostics.findings import Findings, repeats
from ..series import Series
from . import gaffke
from .base import Interval, Method


@dataclass
class Bounded:
    """A side that has a limit gets Gaffke's bound. Any other is left to the `usual` method."""

    usual: Method
    least = 1

    def interval(self, series: Series, level: float, output: int, stopping: bool) -> Interval:
        below, above = (gaffke.reach(series, sign, (1 - level) / 2) for sign in (-1, 1))
        low, high = series.mean - below, series.mean + above
        if series.is_bounded:
            return Interval(
                low,
                high,
                floor=min(self.floor(series, level), high - low),
                at_least=_if_central(series, (above - below) / 2, level) * stopping,
                basis="bounds",
                objections=repeats(series, True),
                cause="limits",
            )
        found = Interval(basis="bounds" if min(below, above) < math.inf else None)
        if series.length >= self.usual.least:
            found = self.usual.interval(series, level, output, stopping)
        return replace(
            found,
            low=found.low if math.isinf(low) else low,
            high=found.high if math.isinf(high) else high,
        )

    def floor(self, series: Series, level: float) -> float:
        if not series.is_bounded:
            return self.usual.floor(series, level)
        usual = 2 * normal_quantile((1 - level) / 2) * math.sqrt(series.variance / series.n)
        return max(usual, (series.limits[1] - series.limits[0]) / (series.n + 1))

    def caveats(self, series: Series, interval: Interval, found: Findings) -> Findings:
        return (
            interval.objections
            if series.is_bounded
            else self.usual.caveats(series, interval, found)
        )


def _if_central(series: Series, shift: float, level: float) -> float:
    """The usual width, had enough values fallen on a limit to move the mean by `shift`.

    A stop picks the runs that lack such values, since those look precise. So it must meet the
    width with the variance that goes with the middle of the interval too.
    """
    gap = abs(series.limits[shift > 0] - series.mean)
    share = abs(shift) / gap if gap else 0.0
    variance = (1 - share) * (series.variance * (1 - 1 / series.n) + share * gap * gap)
    return 2 * normal_quantile((1 - level) / 2) * math.sqrt(variance / series.n)
