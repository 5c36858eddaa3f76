"""How heavy the tail is: of single values, and of their sums over whole excursions."""

import math
from dataclasses import dataclass, replace

import numpy as np

from ..._utils.batch import Array
from ..series import Series, quartiles, remembered

NEARLY_WITHOUT_MEAN = 0.8
"""A 1 / (tail index) above this is too near 1, where the mean ceases to exist, to trust."""
FEW = 32
"""How many of the largest deviations stand for the far end of the tail."""
_KEPT = 1024
_GRID = (1 - np.sqrt(20 / np.arange(0.5, 20))) / 3


@dataclass(frozen=True)
class Tail:
    deviations: Array
    """The largest distances from the middle of the run, in falling order."""
    heaviness: float | None = None
    """Hill's estimate of 1 / (tail index), unless the tail's shape rules so much out. None if the
    extremes are too few or too tied, or if the tail ends."""
    count: int = 0
    """How many deviations the estimate rests on."""
    broad_heaviness: float = 0.0
    """The estimate of 1 / (tail index) before it is held to what the farthest few show. In a path,
    those may all be one excursion."""
    likely: float = math.inf
    """The estimate without the benefit of the doubt, which is about 0 for an exponential tail."""
    balance: float = 0.0
    """From -1 if the farthest values are all low, to 1 if all are high."""
    least: float = math.inf
    """The tail's shape less its standard error. Unlike Hill's estimate, no offset inflates it."""

    @property
    def best_estimate(self) -> float:
        """The estimate of 1 / (tail index) that a result reports. It is 0 for a light tail."""
        return max(min(self.heaviness or 0.0, self.likely), 0.0)

    @property
    def has_too_few_values(self) -> bool:
        """Whether the estimate is missing for want of values, as in rare claims, not for ties."""
        return not self.count and 2 * len(np.unique(self.deviations)) > len(self.deviations)

    @property
    def too_heavy(self) -> bool:
        """Whether it is past `NEARLY_WITHOUT_MEAN` by a standard error: the test for excursions."""
        return bool(
            self.heaviness and self.heaviness > NEARLY_WITHOUT_MEAN * (1 + self.count**-0.5)
        )

    @property
    def mean_in_doubt(self) -> bool:
        """Whether the index is near 1, or a one-sided test at 1% cannot rule 1 out.

        It can if the far end is too light by three standard errors, as under a cap.
        """
        if self.heaviness is None:
            return False
        ends = _hill(self.deviations, min(FEW, len(self.deviations) - 1), 3) < 1 - 3 / FEW**0.5
        return not ends and self.heaviness > min(
            NEARLY_WITHOUT_MEAN, max(1 - 2.33 / self.count**0.5, 0.6)
        )


def _hill(deviations: Array, count: int, steps: int) -> float:
    """0 if the values take fewer distinct steps than this down to the threshold."""
    logs = np.log(deviations[: count + 1] / deviations[count])
    return float(logs[:-1].mean()) if np.count_nonzero(np.diff(logs) < -1e-9) >= steps else 0.0


def _falling(deviations: Array) -> Array:
    if len(deviations) > 2 * _KEPT:
        deviations = np.partition(deviations, [-_KEPT, -_KEPT])[-_KEPT:]
    ordered = np.sort(deviations)[::-1][:_KEPT]
    return ordered[ordered > 0]


def _shape(deviations: Array, count: int) -> tuple[float, float]:
    """The generalised Pareto shape of the excesses, by Zhang and Stephens (2009), and its error.

    It is 0 for an exponential tail and does not depend on where the middle is, unlike Hill's
    estimate, but is several times as noisy. It is infinite where ties hide it.
    """
    excesses = deviations[:count] - deviations[min(count, len(deviations) - 1)]
    if count < 10 or not (quartile := excesses[3 * count // 4]) > 0:
        return math.inf, 0.0
    grid, excesses = 1 + _GRID * excesses[0] / quartile, excesses / excesses[0]
    shapes = np.log1p(-grid[:, None] * excesses).sum(axis=1) / count
    fits = count * (np.log(-grid / shapes) - shapes)
    weights = np.exp(fits - fits.max())
    shape = float(np.log1p(-(weights @ grid) / weights.sum() * excesses).sum() / count)
    return shape, (1 + max(shape, 0)) / math.sqrt(count)


@remembered
def measure(series: Series, independent: bool) -> Tail:
    """The tail of single values, from each block's largest. A path's come in fewer clusters."""
    low, high = series.extremes
    above, below = high - series.middle, series.middle - low
    every = np.maximum(above, below)
    deviations, number = _falling(every), int(np.count_nonzero(every))
    far = deviations[:FEW][-1] if number else np.inf
    up, down = (int(np.count_nonzero(x >= far)) for x in (above, below))
    balance = (up - down) / max(up + down, 1)
    k = min(int(series.n ** (2 / 3) / 2), 512 if independent else 128, number // 8)
    if k < 20:
        return Tail(deviations, balance=balance)
    peaks, count = deviations, k
    if not independent:  # One excursion holds many large values, so each stretch gives one.
        stretches = np.arange(0, len(every), len(every) // 256 or 1)
        peaks = _falling(np.maximum.reduceat(every, stretches))
        count = min(len(peaks) // 2, 128)
    # A gap between ordinary values and a cluster of outliers inflates all but the far end's.
    shape, error = _shape(peaks, count)
    far_shape, far_error = _shape(peaks, min(count, FEW // 2))
    wide = min(_hill(deviations, k, 8), shape + 4 * error, far_shape + 4 * far_error)
    heaviness = min(wide, 2 * _hill(deviations, k // 4, 1))
    likely = min(heaviness, shape + error, far_shape + 3 * far_error)
    estimate = heaviness if heaviness > 1e-3 else None
    return Tail(
        deviations,
        heaviness=estimate,
        count=k,
        broad_heaviness=wide,
        likely=likely,
        balance=balance,
        least=shape - error,
    )


def capped_by_raw_tails(series: Series, independent: bool) -> Tail:
    """The tail of single values. What pairing or controls leave gets none heavier than its inputs'.

    A few jumps among small differences read as a very heavy tail. But no difference is larger than
    the two values together.
    """
    own = measure(series, independent)
    raw = [measure(one, independent) for one in series.raw]
    heaviest = max(raw, key=lambda tail: tail.heaviness or 0.0, default=own)
    if (heaviest.heaviness or 0.0) >= (own.heaviness or 0.0):
        return own
    return replace(heaviest, deviations=own.deviations)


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
