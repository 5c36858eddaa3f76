"""How far a run has shown that it is the classical case.

Each test gives a doubt: 0 for positive evidence, 1 for none, and a straight line between, so that
no interval jumps. Each statistic settles as the run grows, on one side of its line or the other.
"""

import math
from dataclasses import dataclass

import numpy as np

from ..batch import Array
from ..diagnostics import tail
from ..series import Series
from .spectra import family
from .spectrum import Fit

FINITE_VARIANCE, _FOURTH_MOMENT = (0.35, 0.55), (0.2, 0.35)
"""Where doubt begins and is full, in Hill's estimate: about the critical values 1/2 and 1/4."""


def between(x: float, none: float, full: float) -> float:
    return min(max((x - none) / (full - none), 0.0), 1.0)


@dataclass(frozen=True)
class Doubt:
    tail: float = 0.0
    skew: float = 0.0
    memory: float = 0.0
    limit: float = math.inf
    """The most by which doubt of the memory alone widens a side. The spectrum has allowed for most
    of that, and local runs that are hardly longer than the memory overrate the rest."""

    @property
    def of_shape(self) -> float:
        return 1 - (1 - self.tail) * (1 - self.skew)

    @property
    def overall(self) -> float:
        return 1 - (1 - self.of_shape) * (1 - self.memory)


def excursion_doubt(series: Series) -> float:
    return between(tail.of_excursions(series).heaviness or 0.0, *FINITE_VARIANCE)


def tail_doubt_of_path(series: Series, effective: float) -> float:
    """Single values need a tail index above 4, and sums over excursions one above 2.

    A value x may start an excursion that lasts x steps and sums to x squared (section 5.3). Hill's
    estimate is off by about 1 / log(n) in a short run. Symmetric values get the benefit of that,
    and those as skewed as exponential ones have it counted against them if they also cluster.

    Even bounded values may last very long. But up to a thousand effective samples or so the
    excursions of any slow path look heavy, so their test comes in from there.
    """
    sums = between(math.log(effective), math.log(1000), math.log(4000))
    if sums:
        sums *= excursion_doubt(series)
    values = tail.measure(series, independent=False)
    if not values.wide:
        return sums
    excuse = max(1 / math.log(series.n / values.count) - _FOURTH_MOMENT[0], 0)
    if excuse:
        of_values = skewness_of_mean(series.values, len(series.values)) * math.sqrt(series.n)
        gaps = (series.values - series.mean) / values.deviations[0]
        clustered = between(float(gaps[1:] @ gaps[:-1] / (gaps @ gaps)), 0.1, 0.3)
        excuse *= 1 - 2 * between(abs(of_values), 1, 2) * clustered
    return max(between(values.wide - excuse, *_FOURTH_MOMENT), sums)


def skew_doubt(skewness: float) -> float:
    """The mean must be nearly normal. A skewness of 0.1 moves 0.5% of the misses to one side."""
    return between(abs(skewness), 0.1, 0.3)


def memory_doubts(whole: Fit, early: Fit | None) -> tuple[float, float]:
    """The doubt that the spectrum has levelled off, and the strict doubt.

    A run tends to stop when its slowest swings happen to be small, so its first half must vouch
    too. The strict doubt also counts the runs that are too short to tell.
    """
    if early is None:
        return 1.0, 1.0
    spectra = family()
    seen = spectra.lingers & (spectra.corner >= 128)
    doubt = max(whole.chance(seen), early.chance(seen & (spectra.memory > 0)))
    strict = max(whole.chance(spectra.lingers), early.chance(spectra.lingers))
    return between(doubt, 0.1, 0.4), between(strict, 0.1, 0.4)


def skewness_of_mean(values: Array, batches: int = 64) -> float:
    """From the sums of all windows of 1 / `batches` of the run, wrapped round its end."""
    size = max(len(values) // batches, 1)
    centred = values - values.mean()
    sums = np.cumsum(np.concatenate([centred, centred[:size]])) / (np.ptp(values) or 1)
    windows = sums[size:] - sums[:-size]
    squares = windows * windows
    return float(squares @ windows / total**1.5 * size**0.5) if (total := squares.sum()) else 0.0
