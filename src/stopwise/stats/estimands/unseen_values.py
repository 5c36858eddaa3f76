"""Where a series cannot show its own error: rounding, known bounds, and variation taken away.

Pairing or a control can take away all the variation that a run has met, and still leave some that
is rare. So while the remainder has hardly varied, its interval allows for one more value on the
scale of the raw ones. Known bounds give such a value to whatever is worked out from an output.
"""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..._utils.batch import Array
from ..._utils.checks import figure
from ..diagnostics.standard_error import standard_error
from ..intervals.objections import FEWEST_EVENTS
from ..series import Series, Unseen, quartiles
from ..summary import HIGH, LOW, MEAN, SQUARES
from .blocks import OfBlocks, with_means

ROUNDING = 2.0**-46
"""64 units in the last place: what a short calculation loses, as a share of its inputs."""
HARDLY = 1e-3
"""As a share of the distance between the raw quartiles. Numbers are often printed this roughly."""


def without_rounding(series: Series, noise: float = 0.0, precision: float = ROUNDING) -> Series:
    """If most values are one number but for rounding, the series in which they are that number.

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
    """With room for a value at each finite bound."""
    (low, high), mean = series.bounds, series.mean
    if math.isnan(mean) or (math.isinf(low) and math.isinf(high)):
        return series
    below, above = (x * series.share if x < math.inf else 0.0 for x in (mean - low, high - mean))
    return replace(series, unseen=Unseen(max(below, 0), max(above, 0), high - low < math.inf))


def added(first: Unseen | None, second: Unseen | None) -> Unseen | None:
    if not (first and second):
        return first or second
    sides = (first.below + second.below, first.above + second.above)
    return Unseen(*sides, first.is_whole or second.is_whole, first.warning or second.warning)


def as_remainder(
    series: Series,
    raw: Sequence[Series],
    independent: bool,
    unit: float = 1.0,
    residuals: Array | None = None,
) -> Series:
    """The series that pairing left of the `raw` ones, which are divided by `unit` in it.

    If controls left it, `residuals` has each block's distance from what they explain.
    """
    if (independent and series.is_bounded) or math.isnan(series.mean):
        return series
    series = without_rounding(series, rounding_of(*raw) / unit)
    gaps = series.values - series.middle if residuals is None else residuals
    moved = np.abs(gaps) > HARDLY * max(np.ptp(quartiles(x.values)) for x in raw) / unit
    events = int(np.count_nonzero(moved if independent else np.diff(moved, prepend=False) & moved))
    # A run with a few events understates them too, so the allowance fades only after that.
    weight = min(2 - events / FEWEST_EVENTS, 1)
    if weight <= 0 or 2 * np.count_nonzero(moved) >= len(moved):
        return series
    widest = max(raw, key=lambda x: _one_more(x, independent))
    if not (margin := weight * _one_more(widest, independent) / unit):
        return series
    what = "the controls have explained the output"
    if residuals is None:
        middle = figure(series.middle, 6 if abs(series.middle) > np.abs(gaps).max() else 2)
        what = f"the difference has been {middle}"
    times = f"all but {events} time{'s' * (events > 1)}" if events else "every time"
    warning = (
        f"{what} {times} so far, so the run says little of how it may vary. The interval allows "
        "for a rare change as large as the range of the values themselves, and for none larger"
    )
    return replace(series, unseen=added(series.unseen, Unseen(margin, margin, True, warning)))


def _one_more(series: Series, independent: bool) -> float:
    """How far its mean moves if one independent value moves by their whole range."""
    span, count = series.range[1] - series.range[0], series.n / series.grain
    if span and not independent and (error := standard_error(series, False)):
        count = min(count, series.variance / error**2)
    return span / count
