"""How heavy the tail is, and on which side."""

from dataclasses import dataclass

import numpy as np

from ..batch import Array
from ..series import Series

HEAVIEST = 0.8
"""A 1 / (tail index) above this is too near 1, where the mean ceases to exist, to trust."""
FEW = 32
"""How many of the largest deviations stand for the far end of the tail."""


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
    extreme_heaviness: float = 0.0
    """The same estimate from the largest few: noisier, but near 0 if the tail ends there."""
    skewness: float = 0.0
    """The skewness of the mean, if the values are independent."""

    @property
    def mean_in_doubt(self) -> bool:
        """Whether the index is near 1, or a one-sided test at 1% cannot rule 1 out."""
        if self.heaviness is None:
            return False
        return self.heaviness > min(HEAVIEST, max(1 - 2.33 / self.count**0.5, 0.6))

    @property
    def ends(self) -> bool:
        """Whether the far end is too light for an index of 1, by three standard errors."""
        return self.extreme_heaviness < 1 - 3 / FEW**0.5


def measure(series: Series) -> Tail:
    low, high = series.extremes
    ordered = np.sort(series.values)  # Several times quicker than np.median.
    middle = (ordered[len(ordered) // 2] + ordered[(len(ordered) - 1) // 2]) / 2
    up, down = high - middle, middle - low
    deviations = np.sort(np.maximum(up, down))[::-1]
    deviations = deviations[deviations > 0]
    if len(deviations) < 2:
        return Tail(deviations)
    k = min(int(series.n ** (2 / 3) / 2), 512, len(deviations) // 8)
    few = min(FEW, len(deviations) - 1)
    logs = np.log(deviations[: max(k, few) + 1])

    def hill(count: int, steps: int) -> float:
        """0 if the values take fewer steps than this down to the threshold."""
        tied = np.count_nonzero(np.diff(logs[: count + 1])) < steps
        return 0.0 if tied else float(logs[:count].mean() - logs[count])

    # A gap between ordinary values and a cluster of outliers inflates the wide estimate alone.
    heaviness = min(hill(k, 8), 2 * hill(k // 4, 0)) if k >= 20 else 0
    ups, downs = (int(np.count_nonzero(side >= deviations[len(logs) - 1])) for side in (up, down))
    skew = (ups - downs) / (ups + downs)
    scaled = (series.values - series.mean) / deviations[0]
    squares = scaled * scaled
    skewness = float((squares * scaled).sum() / total**1.5) if (total := squares.sum()) else 0.0
    return Tail(deviations, heaviness or None, skew, k, hill(few, 3), skewness)
