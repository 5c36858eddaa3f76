"""Counts on a grid that is logarithmic about a centre, and the quantiles that they bound.

A bin is 1/128 of its distance from the centre, so the grid is finest at the quantile under any unit
or offset. Each bin keeps its least and its greatest value. So bounds round outward, and atoms are
exact.
"""

from functools import cached_property
from typing import Any

import numpy as np

from .._jit import kernel
from ..batch import Array

WEIGHT, LEAST, MOST = range(3)
_STEPS, _BELOW, _ABOVE = 128, 40, 24
"""Bins in an octave, and octaves below and above the scale."""
_SIDE = _STEPS * (_BELOW + _ABOVE)


def empty() -> Array:
    return np.tile([0.0, np.inf, -np.inf], (2 * _SIDE, 1))


@kernel
def count(bins: Array, values: Array, weights: Array, centre: float, scale: float) -> None:
    """`weights` is empty if there are none."""
    inverse = 1 / scale
    for i in range(len(values)):
        x = values[i]
        # The exponent and the first seven bits of the mantissa.
        leading: Any = np.float64(abs(x - centre) * inverse).view(np.int64) >> 45
        step = min(max(leading - (1023 - _BELOW) * _STEPS, 0), _SIDE - 1)
        above = np.int64(x > centre)
        k = _SIDE - 1 + above + (2 * above - 1) * step
        bins[k, WEIGHT] += weights[i] if len(weights) else 1.0
        bins[k, LEAST], bins[k, MOST] = min(bins[k, LEAST], x), max(bins[k, MOST], x)


def filled(bins: Array) -> Array:
    return bins[bins[:, WEIGHT] > 0]


class Ordered:
    """A law with finitely many values."""

    def __init__(self, values: Array, weights: Array | None, kind: Any = None) -> None:
        if weights is None:
            self.values, self.totals = np.sort(values), np.arange(1.0, len(values) + 1)
        else:
            order = np.argsort(values, kind=kind)
            self.values, self.totals = values[order], np.cumsum(weights[order])

    def quantile(self, p: float) -> float:
        """The least value at which the distribution function reaches p."""
        index = np.searchsorted(self.totals, p * self.totals[-1] * (1 - 1e-13))
        return float(self.values[min(index, len(self.values) - 1)])

    def share(self, x: float) -> float:
        """Of the values that are at most x."""
        index = np.searchsorted(self.values, x, "right")
        return float(self.totals[index - 1] / self.totals[-1]) if index else 0.0


class Law:
    """The values so far: as they are, and rounded down and up."""

    def __init__(self, bins: Array | None = None, exact: Ordered | None = None) -> None:
        self._bins, self._exact = bins, exact

    def _at(self, low: float) -> Ordered:
        """With each bin's weight at one place in it: this share of the way down from its top."""
        if self._exact is not None:
            return self._exact
        assert self._bins is not None
        weights, least, most = self._bins.T
        places = least if low == 1 else most - low * (most - least)
        return Ordered(places, weights, "stable")  # The bins come in sorted stretches.

    @cached_property
    def middle(self) -> Ordered:
        return self._at(0.5)

    @cached_property
    def down(self) -> Ordered:
        return self._at(1)

    @cached_property
    def up(self) -> Ordered:
        return self._at(0)
