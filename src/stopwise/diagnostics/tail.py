"""How heavy the tail is: of single values, and of their sums over whole excursions."""

import math
from dataclasses import dataclass

import numpy as np

from ..batch import Array
from ..series import Series, quartiles

HEAVIEST = 0.8
"""A 1 / (tail index) above this is too near 1, where the mean ceases to exist, to trust."""
FEW = 32
"""How many of the largest deviations stand for the far end of the tail."""
_KEPT = 1024


@dataclass(frozen=True)
class Tail:
    deviations: Array
    """The largest distances from the middle of the run, in falling order."""
    heaviness: float | None = None
    """Hill's estimate of 1 / (tail index). None if the extremes are too few or too tied."""
    count: int = 0
    """How many deviations the estimate rests on."""
    wide: float = 0.0
    """Hill's estimate from all of those. In a path the farthest few may be one excursion."""

    @property
    def too_few(self) -> bool:
        """Whether the estimate is missing for want of values, as in rare claims, not for ties."""
        return not self.count and 2 * len(np.unique(self.deviations)) > len(self.deviations)

    @property
    def too_heavy(self) -> bool:
        """Whether it is past `HEAVIEST` by a standard error: the test for excursions."""
        return bool(self.heaviness and self.heaviness > HEAVIEST * (1 + self.count**-0.5))

    @property
    def mean_in_doubt(self) -> bool:
        """Whether the index is near 1, or a one-sided test at 1% cannot rule 1 out.

        It can if the far end is too light by three standard errors, as under a cap.
        """
        if self.heaviness is None:
            return False
        ends = _hill(self.deviations, min(FEW, len(self.deviations) - 1), 3) < 1 - 3 / FEW**0.5
        return not ends and self.heaviness > min(HEAVIEST, max(1 - 2.33 / self.count**0.5, 0.6))


def _hill(deviations: Array, count: int, steps: int) -> float:
    """0 if the values take fewer distinct steps than this down to the threshold."""
    logs = np.log(deviations[: count + 1] / deviations[count])
    return float(logs[:-1].mean()) if np.count_nonzero(np.diff(logs) < -1e-9) >= steps else 0.0


def _falling(deviations: Array) -> Array:
    ordered = np.sort(deviations)[::-1][:_KEPT]
    return ordered[ordered > 0]


def measure(series: Series, independent: bool) -> Tail:
    """The tail of single values, from each block's largest. A path's come in fewer clusters."""
    low, high = series.extremes
    every = np.maximum(high - series.middle, series.middle - low)
    deviations, number = _falling(every), int(np.count_nonzero(every))
    k = min(int(series.n ** (2 / 3) / 2), 512 if independent else 128, number // 8)
    if k < 20:
        return Tail(deviations)
    # A gap between ordinary values and a cluster of outliers inflates the wide estimate alone.
    heaviness = min(wide := _hill(deviations, k, 8), 2 * _hill(deviations, k // 4, 1))
    return Tail(deviations, heaviness if heaviness > 1e-3 else None, k, wide)


def of_excursions(series: Series) -> Tail:
    """The tail of the sums over unbroken stretches of outlying blocks.

    This is the index that decides the rate. In a queue it is half that of the service times. A
    block at a bound of the output is as far out as a block can be, however many tie with it.
    """
    values = series.values
    at_bound = np.minimum(values - values.min(), values.max() - values) <= 1e-9 * np.ptp(values)
    gaps = values - (series.mean if 4 * np.count_nonzero(at_bound) > len(values) else series.middle)
    sides = np.sign(gaps) * (at_bound | (np.abs(gaps) > quartiles(np.abs(gaps))[1]))
    starts = np.flatnonzero(np.diff(sides, prepend=2))
    sums = _falling(np.abs(np.add.reduceat(gaps * np.abs(sides), starts)) * series.block)
    k = min(round(1.5 * math.sqrt(len(sums))), len(sums) // 4)
    return Tail(sums, _hill(sums, k, 8) or None, k) if k >= 10 else Tail(sums)
