"""From local runs to an interval. docs/method.md derives it, and says how the constants were set."""

import math
from dataclasses import dataclass
from functools import cached_property
from statistics import NormalDist

import numpy as np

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
    """No side of the interval is shorter than this many times the normal-theory one."""
    freedom: float
    """Degrees of freedom with which the normal quantile is stretched."""


SHUFFLED = Constants(spread=0.85, caution=1.3, floor=1.03, freedom=60)
CUT = Constants(spread=0.8, caution=1.4, floor=1.15, freedom=16)
FRESH = Constants(spread=1.05, caution=1.0, floor=1.0, freedom=16)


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
    level: float,
    floor: float,
    constants: Constants,
) -> tuple[float, float]:
    """The means mu for which (estimate - mu) / error is like the local runs' (mean - mu) / u."""
    if not (error > 0 and calibration.usable):
        return UNBOUNDED
    slack = 1 - constants.caution * error / calibration.tolerance
    if slack <= 0:  # The whole run is hardly more precise than a short stretch of it.
        return UNBOUNDED
    critical = constants.spread * critical_value(level, constants.freedom)
    lower, upper = calibration.quantiles(estimate, critical)
    return (
        estimate - max(upper * error / slack, floor),
        estimate + max(-lower * error / slack, floor),
    )
