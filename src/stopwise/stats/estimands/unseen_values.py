"""Where a series cannot show its own error: rounding, and values at known bounds."""

import math
from dataclasses import replace

import numpy as np

from ..series import Series, Unseen
from ..summary import HIGH, LOW, MEAN, SQUARES
from .blocks import OfBlocks, with_means

ROUNDING = 2.0**-46
"""64 units in the last place: what a short calculation loses, as a share of its inputs."""


def without_rounding(series: Series, noise: float = 0.0, precision: float = ROUNDING) -> Series:
    """The series in which values that are one number but for rounding are that number, if most are.

    `noise` is the rounding of what they were worked out from. Their own is `precision` of them.
    """
    some = np.sort(series.values[:: len(series.values) // 64 + 1])
    middle = float(some[len(some) // 2])
    if not abs(middle) > (noise := max(noise, precision * abs(middle))):
        middle = 0.0
    if 2 * np.count_nonzero(np.abs(some - middle) <= noise) <= len(some) or not noise:
        return series
    own = type(series) is Series or isinstance(series, OfBlocks)
    snapped = series if own else with_means(series.unfolded, [series], OfBlocks)
    blocks = snapped.blocks.copy()
    copies = blocks[: series.copies]
    for field in (MEAN, LOW, HIGH):
        copies[:, :, field][np.abs(copies[:, :, field] - middle) <= noise] = middle
    copies[:, :, SQUARES] *= (copies[:, :, LOW] != middle) | (copies[:, :, HIGH] != middle)
    return replace(snapped, blocks=blocks, bounds=series.bounds, unseen=series.unseen)


def rounding_of(*inputs: Series) -> float:
    return ROUNDING * max(abs(end) for series in inputs for end in series.range)


def within_bounds(series: Series) -> Series:
    """The series with room for a value at each finite bound."""
    (low, high), mean = series.bounds, series.mean
    if math.isnan(mean) or (math.isinf(low) and math.isinf(high)):
        return series
    below, above = (x * series.share if x < math.inf else 0.0 for x in (mean - low, high - mean))
    return replace(series, unseen=Unseen(max(below, 0), max(above, 0), high - low < math.inf))


def added(first: Unseen | None, second: Unseen | None) -> Unseen | None:
    if not (first and second):
        return first or second
    sides = (first.below + second.below, first.above + second.above)
    warned = first if first.warning else second
    return Unseen(*sides, first.is_whole or second.is_whole, warned.warning, warned.events)
