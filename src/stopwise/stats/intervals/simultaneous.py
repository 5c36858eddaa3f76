"""The level for each step at which a band holds for a whole curve."""

import math

import numpy as np

from ..._utils.batch import Array
from ..._utils.quantiles import normal_quantile


def level_for_each_step(means: Array, level: float) -> float:
    """The level that each step needs for the whole curve to hold at `level`.

    `means` is indexed by step and run, with NaN for a missing value.

    The curve can leave the band only at its first step, or between a step that is inside and the
    next. For normal errors that are an angle apart, the chance of the second is at most
    exp(-c**2 / 2) * angle / pi (Hunter, 1976; Efron, 1997), and at most Bonferroni's share.
    """
    present = ~np.isnan(means)
    filled = np.where(present, means - np.fmin.reduce(means, axis=1, keepdims=True), 0.0)
    filled /= np.where((top := filled.max(axis=1, keepdims=True)) > 0, top, 1)
    centres = filled.sum(axis=1, keepdims=True) / np.maximum(present.sum(axis=1, keepdims=True), 1)
    gaps = ((filled - centres) * present)[top[:, 0] > 0]
    if len(gaps) < 2:
        return level
    sizes = np.sqrt(np.einsum("sr,sr->s", gaps, gaps))
    cosines = np.einsum("sr,sr->s", gaps[1:], gaps[:-1]) / (sizes[1:] * sizes[:-1])
    angles, miss = np.arccos(np.minimum(np.abs(cosines), 1)) / math.pi, 1 - level
    each = miss / len(gaps)
    for _ in range(6):  # The ratio of the two chances hardly moves, so this settles at once.
        times = math.exp(-(normal_quantile(each / 2) ** 2) / 2) / each
        each = miss / (1 + float(np.minimum(angles * times, 1).sum()))
    return 1 - each
