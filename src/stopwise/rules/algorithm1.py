"""Algorithm 1 and the oracle rule, as printed. They look at every value, and depend on the unit."""

import math
from dataclasses import dataclass

import numpy as np

from .._utils.batch import Array
from .._utils.checks import count, number
from ..stats.intervals.subsampling import empirical_ranks


@dataclass(frozen=True)
class Oracle:
    """The rule of section 3.2, for known quantiles `lower` and `upper` of the terminal statistic.

    It stops at the first n > width**-nu, and at least `min_samples`, at which
    (upper - lower) * sqrt(Z2) / n < width.

    >>> method = Oracle(-1.96, 1.96)
    """

    lower: float
    upper: float
    nu: float = 1.0
    min_samples: int = 2

    def __post_init__(self) -> None:
        number("upper", self.upper, above=number("lower", self.lower))
        number("nu", self.nu, above=0)
        count("min_samples", self.min_samples)


@dataclass(frozen=True)
class Algorithm1:
    """Algorithm 1 as printed. It often stops after one local run; see docs/method.md.

    Local runs stop at the tolerance width**r, no run stops before its tolerance**-nu, and `c_min`
    is the lower bound on c. The theorem needs nu < 1 / (1 - h), for which nu < 2 is enough when
    h is 1/2 or more.

    >>> method = Algorithm1(r=0.8, nu=1.9, c_min=0.5)
    """

    r: float = 0.5
    nu: float = 1.0
    c_min: float = 0.5

    def __post_init__(self) -> None:
        number("r", self.r, 0, 1)
        number("nu", self.nu, above=0)
        number("c_min", self.c_min, above=0)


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
