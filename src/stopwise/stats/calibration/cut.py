"""Local runs cut from the main run. They cost no simulation; the paper does not prove them."""

import functools
import math

import numpy as np

from ..._utils.batch import Array, Indices
from ...scalings.base import BaseScaling
from ..series import Series, centre, coarsen
from .local_runs import LocalRuns, local_tolerance

MOST_STRETCHES, MOST_OF_A_PATH = 128, 32
"""A summary has 4,096 blocks or more, and a local run needs 32, or enough to outlast the memory."""
STEPS = 48
"""Blocks are merged until a typical local run has between this many and twice as many."""
SHUFFLES = 8
"""Independent blocks are cut from this many reorderings."""
PILOTS = 96
EARLY = 3
"""A local run may stop this many times sooner than a typical one."""
SLOWEST = 0.9
"""The largest h that is taken at its word. Blocks shorter than the correlation time read near 1."""


def cut_local_runs(series: Series, scaling: BaseScaling, shuffled: bool) -> tuple[LocalRuns, float]:
    """Runs about as long as the square root of the main one, and its s at the same resolution."""
    if series.copies > scaling.sections:
        series = series.averaged()
    most = MOST_STRETCHES if shuffled else MOST_OF_A_PATH
    stretches = round(min(math.sqrt(series.length), len(series.values) / 16, most))
    factor = max(series.parts.shape[1] // (stretches * STEPS), 1)
    x = scaling.on_blocks(coarsen(series.parts, factor), series.block * factor)
    total = x.shape[1]
    typical = total // stretches
    # The run is wrapped round its end, so that no local run is lost for being long.
    laps = np.take(x, _order(total, SHUFFLES * shuffled), axis=1)
    span = laps.shape[1] - total
    tolerance = local_tolerance(scaling.errors(laps, _spread(span, PILOTS), typical))
    if not tolerance > 0:
        return LocalRuns(0.0, np.empty(0), np.empty(0), stretches), scaling.error(x)
    starts = _spread(span, max(5 * stretches, 400 if shuffled else 160))
    lengths, errors = scaling.stop(laps, starts, max(typical // EARLY, 12), total, tolerance)
    means = _means(laps[: series.copies], centre(x[: series.copies]).mean(), starts, lengths)
    return LocalRuns(tolerance, means, errors, stretches), scaling.error(x)


def least_error(runs: LocalRuns, h: float) -> float:
    """The s of a typical run `EARLY` times as long as the main one, if it shrinks at the rate h.

    A main run with a smaller s would stop sooner than any local run may, so they say nothing of it.
    """
    return float(runs.tolerance * (EARLY * runs.independent) ** (min(h, SLOWEST) - 1))


def _spread(span: int, number: int) -> Indices:
    return np.arange(number, dtype=np.int64) * span // number


def _means(copies: Array, middle: float, starts: Indices, lengths: Indices) -> Array:
    sums = np.zeros(copies.shape[1] + 1)
    np.cumsum((copies - middle).mean(axis=0), out=sums[1:])
    return middle + (sums[starts + lengths] - sums[starts]) / lengths


@functools.lru_cache(maxsize=16)
def _order(total: int, shuffles: int) -> Indices:
    if not shuffles:
        return np.tile(np.arange(total), 2)
    # A fixed design, so that the same values always give the same interval. RandomState's stream
    # is frozen across NumPy versions.
    rng = np.random.RandomState(total)
    return np.concatenate([rng.permutation(total) for _ in range(shuffles + 1)])
