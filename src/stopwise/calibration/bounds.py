"""From local runs to an interval. docs/method.md derives it and explains the constants."""

import math
from dataclasses import dataclass
from functools import cached_property
from statistics import NormalDist

import numpy as np

from ..batch import Array
from ..diagnostics.tail import HEAVIEST, Tail
from ..scalings import OverlappingBatchMeans, SumOfSquares
from ..series import Series


@dataclass(frozen=True)
class Constants:
    """Each side is `local` times the local runs' own, plus `normal` times the normal-theory one."""

    local: float
    normal: float
    unseen: float
    """How far the interval moves towards a heavy tail, for large values that have not occurred."""
    least: float
    """Neither side is shorter than this share of the normal-theory one."""
    freedom: float
    """Degrees of freedom with which the normal quantile is stretched."""
    memory: float = 0.0
    """The power of the memory ratio by which the interval widens."""
    short: float = 0.0
    """The interval from n values widens by exp(short / n)."""
    inverts: bool = False
    """Whether to allow for the estimate's own error in the local statistics."""


SHUFFLED = Constants(local=0.75, normal=0.58, unseen=0.7, least=0.65, freedom=60)
CUT = Constants(local=0.4, normal=0.68, unseen=1.0, least=0.77, freedom=16, memory=0.82, short=670)
FRESH = Constants(
    local=0.8, normal=0.17, unseen=0.1, least=0.85, freedom=16, short=400, inverts=True
)

LIGHT, HEAVY = 0.2, 0.35
"""Independent values go over to the local runs' interval as 1 / (tail index) crosses this range."""
FORGETFUL = 0.71
"""A memory ratio up to this widens nothing. It is below 1 since stops favour a low reading."""
FARTHEST = 6.0
"""Caps a side from cut local runs, in normal-theory sides: one huge value enters it squared."""
UNSETTLED = 0.75
"""Past this s / u the run is hardly steadier than a local run."""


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
    return scaling.error(series.values[None])


def sides(
    estimate: float,
    error: float,
    standard: float,
    calibration: Calibration,
    *,
    tail: Tail,
    memory: float | None,
    length: int,
    level: float,
    constants: Constants,
) -> tuple[float, float]:
    """How far the interval reaches below and above the estimate.

    `error` is the run's s, and `standard` its normal-theory standard error. `memory` is the memory
    ratio, or None for values whose local runs were cut from reorderings.
    """
    critical = critical_value(level, constants.freedom)
    normal = critical * standard
    lower, upper = calibration.quantiles(estimate, critical)
    local = error * np.array([upper, -lower])
    if constants.inverts:
        local /= 1 - min(error / calibration.tolerance, UNSETTLED)
    else:
        local = np.minimum(local, FARTHEST * normal)
    heaviness = min(tail.extreme_heaviness, HEAVIEST)
    towards = np.array([-1.0, 1.0])
    reach = constants.local * local
    reach += normal * (constants.normal + towards * constants.unseen * tail.skew * heaviness)
    if memory is None:
        # A light tail makes the local runs far more skewed than the whole run, so they mislead.
        tame = normal * (1 + towards * min(max(tail.skewness, -0.3), 0.3))
        reach = tame + min(max((heaviness - LIGHT) / (HEAVY - LIGHT), 0), 1) * (reach - tame)
    else:
        # At high levels the misses come from runs in which the memory reads low by chance.
        stricter = max(critical_value(level, math.inf) / critical_value(0.95, math.inf), 1) ** 0.5
        reach *= max(memory / FORGETFUL, 1) ** (constants.memory * stricter)
    reach = np.maximum(reach * math.exp(constants.short / length), constants.least * normal)
    below, above = reach * max(2 * normal / reach.sum(), 1)
    return float(below), float(above)
