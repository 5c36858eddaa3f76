"""Algorithm 1 and the oracle rule, as printed. They look at every value, and depend on the unit."""

import math

import numpy as np

from .._utils.batch import Array
from ..stats.intervals.subsampling import empirical_ranks


def least_length(tolerance: float, nu: float) -> int:
    """The first n with n > tolerance**-nu."""
    if -nu * math.log(tolerance) > 43:
        return 2**62
    return math.floor(tolerance**-nu) + 1


class LocalStatistics:
    """Lines 10 to 17 of Algorithm 1, without working out the quantiles at every n.

    Each omega is linear in the main estimate, and adding d local runs moves an order statistic by
    at most d ranks. So the last sorted omegas bound c from below, and they are sorted again only
    at an n where that bound allows a stop.
    """

    def __init__(self, level: float, c_min: float) -> None:
        self.level, self.c_min = level, c_min
        self.runs = np.empty((3, 64))  # For each run: the n at which it ended, its mean, 1 / its s.
        self.total = 0
        self.sorted, self.sorted_at, self.tilt = np.empty(0), 0.0, 0.0

    def add(self, n: int, mean: float, error: float) -> None:
        if self.total == self.runs.shape[1]:
            self.runs = np.concatenate([self.runs, self.runs], axis=1)
        # A statistic with a zero denominator is defined to be zero (section 3.2).
        self.runs[:, self.total] = n, mean, 1 / error if error else 0.0
        self.total += 1

    def completed(self, n: Array | int) -> Array:
        return np.searchsorted(self.runs[0, : self.total], n, "right").astype(float)

    def quantiles(self, n: int, estimate: float) -> tuple[float, float]:
        _, means, slopes = self.runs[:, : int(self.completed(n))]
        self.sorted, self.sorted_at = np.sort((means - estimate) * slopes), estimate
        self.tilt = float(np.ptp(slopes))
        low, high = empirical_ranks(len(means), self.level)
        return float(self.sorted[low]), float(self.sorted[high])

    def _least_c(self, completed: Array, estimates: Array) -> Array:
        known, tail = len(self.sorted), (1 - self.level) / 2
        if not known:
            return np.full(len(completed), self.c_min)
        rank = (
            np.floor(tail * completed).astype(int) + 1
        )  # At or past the true rank, from each end.
        inner = np.minimum(rank, known - 1)
        gap = self.sorted[known - 1 - inner] - self.sorted[inner]
        gap = gap * (1 - 1e-9) - self.tilt * np.abs(estimates - self.sorted_at)
        return np.maximum(np.where(rank < known, gap, 0.0), self.c_min)

    def first_stop(self, n: Array, estimates: Array, errors: Array, width: float) -> int | None:
        """The first position in these arrays at which Algorithm 1 stops."""
        completed = self.completed(n)
        open_ = np.flatnonzero((completed > 0) & (errors < width / self.c_min))
        while len(open_):
            near, far = open_[:1024], open_[1024:]
            near = near[errors[near] < width / self._least_c(completed[near], estimates[near])]
            if len(near):
                i = int(near[0])
                lower, upper = self.quantiles(int(n[i]), estimates[i])
                if errors[i] < width / max(self.c_min, upper - lower):
                    return i
            open_ = far if len(near) <= 1 else open_[np.searchsorted(open_, near[1]) :]
        return None
