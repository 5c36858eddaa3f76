"""From local runs to an interval. docs/method.md derives it and explains the constants."""

import math
from dataclasses import dataclass
from functools import cached_property
from statistics import NormalDist

import numpy as np

from ..diagnostics.tail import HEAVIEST, Tail
from ..scalings import OverlappingBatchMeans, SumOfSquares
from ..series import Series
from ..sources.values import Array

UNBOUNDED = (-math.inf, math.inf)


@dataclass(frozen=True)
class Constants:
    spread: float
    """Multiplies the spread of the local statistics."""
    caution: float
    """1 inverts the test exactly. More widens the interval where the error shrinks slowly."""
    floor: float
    """The interval is at least this many times as wide as the normal-theory one."""
    side: float
    """Neither side is shorter than this share of the normal-theory half-width."""
    unseen: float
    """How much the heavy side allows for large values that have not occurred yet."""
    freedom: float
    """Degrees of freedom with which the normal quantile is stretched."""


SHUFFLED = Constants(spread=0.615, caution=2.5, floor=1.02, side=0.82, unseen=1.5, freedom=60)
CUT = Constants(spread=0.79, caution=1.8, floor=1.25, side=0.65, unseen=3.0, freedom=16)
FRESH = Constants(spread=0.92, caution=1.0, floor=1.15, side=0.65, unseen=2.0, freedom=16)

LIGHT_SIDE = 0.63
"""Stands in for `side` opposite a tail of infinite variance."""
UNSETTLED = 0.75
"""Past this s / u the inversion explodes. The interval stops growing and carries a warning."""


@dataclass(frozen=True)
class Calibration:
    """Local runs that stopped at the tolerance u: the mean and the s of each."""

    tolerance: float
    means: Array
    errors: Array

    @cached_property
    def usable(self) -> bool:
        return self.tolerance > 0 and bool(np.all(self.errors > 0))

    def statistics(self, estimate: float) -> Array:
        """The omega of Algorithm 1, line 12."""
        return (self.means - estimate) / self.errors

    def quantiles(self, estimate: float, critical: float) -> tuple[float, float]:
        """Those of a two-piece normal law fitted to omega, which are smoother than its own."""
        omega = self.statistics(estimate)
        middle = float(omega.mean())
        below, above = (
            math.sqrt(2 * float(np.mean(side(omega - middle, 0) ** 2)))
            for side in (np.minimum, np.maximum)
        )
        return middle - critical * below, middle + critical * above


def critical_value(level: float, freedom: float) -> float:
    """Student's quantile to first order (Fisher's expansion), which spares loading SciPy."""
    z = -NormalDist().inv_cdf((1 - level) / 2)
    return z * (1 + (z * z + 1) / (4 * freedom))


def standard_error(series: Series, independent: bool) -> float:
    """The normal-theory standard error of the mean, from the block means."""
    scaling = SumOfSquares() if independent else OverlappingBatchMeans()
    return scaling._error(series.values[None])


def invert(
    estimate: float,
    error: float,
    calibration: Calibration,
    standard: float,
    tail: Tail,
    level: float,
    constants: Constants,
) -> tuple[float, float]:
    """The means mu for which (estimate - mu) / error is like the local runs' (mean - mu) / u.

    `standard` is the normal-theory standard error, from which the lower bounds are taken.
    """
    if not 0 < error < calibration.tolerance:  # The run is no steadier than a stretch of it.
        return UNBOUNDED
    # At high levels the misses come from runs in which s / u is low by chance.
    stricter = max(critical_value(level, math.inf) / critical_value(0.95, math.inf), 1) ** 0.5
    ratio = min(error / calibration.tolerance, UNSETTLED)
    scale = error / (1 - ratio) ** (constants.caution * stricter)
    critical = critical_value(level, constants.freedom)
    lower, upper = calibration.quantiles(estimate, constants.spread * critical)
    middle = float(calibration.statistics(estimate).mean())
    normal = critical * standard
    below = max((upper - middle) * scale, constants.floor * normal) + middle * scale
    above = max((middle - lower) * scale, constants.floor * normal) - middle * scale
    heaviness = min(tail.heaviness or 0, HEAVIEST)
    light = heavy = constants.side
    if heaviness > 0.5:
        light = LIGHT_SIDE
        heavy = 1 + constants.unseen * abs(tail.skew) * (heaviness - 0.5) / (1 - heaviness)
    least_below, least_above = (light, heavy) if tail.skew > 0 else (heavy, light)
    return estimate - max(below, least_below * normal), estimate + max(above, least_above * normal)
