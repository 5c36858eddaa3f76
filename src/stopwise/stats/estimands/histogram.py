"""Counts on a grid that is logarithmic about a centre, and the quantiles that they bound.

A bin is 1/128 of its distance from the centre, so the grid is finest at the quantile under any unit
or offset. It spans every octave that a float has, and holds those that occur. Each bin keeps its
least and its greatest value. So bounds round outward, and atoms are exact.
"""

from functools import cached_property
from typing import Any

import numpy as np

from ..._utils.batch import Array

WEIGHT, LEAST, MOST = range(3)
_STEPS, _OCTAVES = 128, 2048
"""Bins in an octave, and octaves on each side of the centre."""
_EMPTY = (0.0, np.inf, -np.inf)


class Grid:
    def __init__(self, centre: float) -> None:
        self.centre, self.bins = centre, np.empty((0, 3))
        self._places = np.full(2 * _OCTAVES, -_STEPS)
        """For each octave, from the lowest values up: its first row in `bins`, if it has one."""

    @classmethod
    def of(cls, centre: float, bins: Array) -> "Grid":
        """A grid with bins that were filled before, on this grid or another."""
        weights, least, most = np.array(bins.T, order="C")
        return cls(centre).count(least, weights, most)

    def count(self, values: Array, weights: Array | None, tops: Array | None = None) -> "Grid":
        """Add values to the grid.

        With `tops`, each value stands for several that reach up to its top.
        """
        # The sign, the exponent and the first seven bits of the mantissa, as a rising key.
        keys = (values - self.centre).view(np.int64)
        keys >>= 45
        keys ^= (keys >> 63) & 0x3FFFF
        octaves = (keys >> 7) + _OCTAVES
        rows = self._places.take(octaves)
        if rows.min(initial=0) < 0:
            new = np.unique(octaves[rows < 0])
            self._places[new] = len(self.bins) + _STEPS * np.arange(len(new))
            self.bins = np.concatenate([self.bins, np.tile(_EMPTY, (len(new) * _STEPS, 1))])
            rows = self._places.take(octaves)
        keys &= _STEPS - 1
        rows += keys
        np.add.at(self.bins[:, WEIGHT], rows, 1.0 if weights is None else weights)
        np.minimum.at(self.bins[:, LEAST], rows, values)
        np.maximum.at(self.bins[:, MOST], rows, values if tops is None else tops)
        return self

    def filled(self) -> Array:
        """The bins that have weight, in rising order."""
        rows = self._places[self._places >= 0] // _STEPS
        bins = self.bins.reshape(-1, _STEPS, 3)[rows].reshape(-1, 3)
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
        """The fraction of the values that are at most x."""
        index = np.searchsorted(self.values, x, "right")
        return float(self.totals[index - 1] / self.totals[-1]) if index else 0.0


class Law:
    """The values so far: as they are, and rounded down and up."""

    def __init__(self, bins: Array | None = None, exact: Ordered | None = None) -> None:
        self._bins, self._exact = bins, exact

    def _at(self, low: float) -> Ordered:
        """The distribution with each bin's weight this fraction of the way down from its top."""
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
