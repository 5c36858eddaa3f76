"""How heavy the tail is."""

import numpy as np

from ..series import Series
from ..sources.values import Array

HEAVIEST = 0.8
"""A 1 / (tail index) above this is too near 1, where the mean ceases to exist, to trust."""


def largest_deviations(series: Series) -> Array:
    """Each block's largest distance from the middle of the run, in falling order."""
    low, high = series.extremes
    middle = np.median(series.values)
    distances = np.sort(np.maximum(high - middle, middle - low))[::-1]
    return distances[distances > 0]


def hill(deviations: Array, n: int) -> float | None:
    """Hill's estimate of 1 / (tail index), or None if the extremes are too few or too tied."""
    k = min(int(n ** (2 / 3) / 2), 512, len(deviations) // 8)
    if k < 20 or len(np.unique(deviations[:k])) < 8:
        return None
    logs = np.log(deviations[: k + 1])
    wide, narrow = (float(logs[:j].mean() - logs[j]) for j in (k, k // 4))
    # A gap between ordinary values and a cluster of outliers inflates the wide estimate alone.
    return min(wide, 2 * narrow) or None
