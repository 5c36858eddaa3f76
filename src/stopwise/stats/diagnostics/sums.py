"""The law of a run's sums over windows, which are wrapped round its end."""

import math

import numpy as np

from ..._utils.batch import Array
from ..series import quartiles

RATE_ERROR = 0.03
"""The standard error of `rate_of` under a heavy tail. For normal values it is 0.02."""


def _windows(values: Array, size: int) -> Array:
    """The centred mean of the window at each start, in units of the largest distance."""
    gaps = values - values[0]
    gaps = (gaps - gaps.sum() / len(gaps)) / (np.abs(gaps).max() or 1)
    if size == 1:
        return gaps
    sums = np.concatenate([gaps, gaps[:size]]).cumsum()
    return (sums[size:] - sums[:-size]) / size


def skewness_of_mean(values: Array, batches: int = 64) -> float:
    """The skewness of the run's mean, from the windows of 1 / `batches` of the run."""
    size = max(len(values) // batches, 1)
    windows = _windows(values, size)
    squares = windows * windows
    return float(squares @ windows / total**1.5 * size**0.5) if (total := squares.sum()) else 0.0


def rate_of(values: Array) -> float:
    """The paper's h, from how the distance between the quartiles shrinks from 1 block to 32.

    That needs no large values, unlike Hill's estimate. It is 0 where ties hide the distance.
    """
    size = min(len(values) // 32, 32)
    short, long = (float(np.ptp(quartiles(_windows(values, x)))) for x in (1, size))
    return 1 + math.log(long / short) / math.log(size) if min(short, long) > 1e-9 else 0.0
