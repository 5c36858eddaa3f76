"""How heavy the tail is, and on which side."""

from dataclasses import dataclass

import numpy as np

from ..series import Series
from ..sources.values import Array

HEAVIEST = 0.8
"""A 1 / (tail index) above this is too near 1, where the mean ceases to exist, to trust."""


@dataclass(frozen=True)
class Tail:
    deviations: Array
    """Each block's largest distance from the middle of the run, in falling order."""
    heaviness: float | None = None
    """Hill's estimate of 1 / (tail index). None if the extremes are too few or too tied."""
    skew: float = 0.0
    """From -1, if all the largest deviations are downward, to 1."""
    count: int = 0
    """How many deviations the estimate rests on."""

    @property
    def mean_in_doubt(self) -> bool:
        """Whether the index is near 1, or a one-sided test at 1% cannot rule 1 out."""
        if self.heaviness is None:
            return False
        return self.heaviness > min(HEAVIEST, max(1 - 2.33 / self.count**0.5, 0.6))


def measure(series: Series) -> Tail:
    low, high = series.extremes
    middle = np.median(series.values)
    up, down = high - middle, middle - low
    deviations = np.sort(np.maximum(up, down))[::-1]
    deviations = deviations[deviations > 0]
    k = min(int(series.n ** (2 / 3) / 2), 512, len(deviations) // 8)
    if k < 20 or np.count_nonzero(np.diff(deviations[:k])) < 8:
        return Tail(deviations)
    logs = np.log(deviations[: k + 1])
    wide, narrow = (float(logs[:j].mean() - logs[j]) for j in (k, k // 4))
    ups, downs = (int(np.count_nonzero(side >= deviations[k])) for side in (up, down))
    # A gap between ordinary values and a cluster of outliers inflates the wide estimate alone.
    return Tail(deviations, min(wide, 2 * narrow) or None, (ups - downs) / (ups + downs), k)
