"""Normal theory for independent values, with room for one value that has not been seen.

Gaffke's (2005) upper bound for the mean of bounded values is a quantile of their mean under
uniformly random weights, with the bound on the values added to them. We have no bound, so we add a
guess at the mean of what lies beyond the largest value. The allowance is of the size of that value
over n, which vanishes beside the standard error if the variance is finite.
"""

import math
from functools import partial

import numpy as np

from ..._utils.batch import Array
from ..._utils.quantiles import normal_quantile, student_quantile
from ..series import Series

HEAVIEST_GUESS = 2 / 3
"""The largest 1 / (tail index) for the guess at the unseen value. It is an index of 1.5."""
USUAL_LEVEL = 0.95
"""Up to this level, the unseen value makes up for a spread that happens to read low."""
VALUES_FOR_A_DEGREE = 4
"""The spread of n exponential values is as uncertain as that of n / 4 normal ones."""


def lean_of(series: Series) -> float:
    """1 / (tail index) of the upper tail, less that of the lower one.

    Student's statistic is safe under symmetric tails, however heavy (Efron, 1969).
    """
    (low, high), (least, most) = series.extremes, series.range
    k = _extremes_used(series)
    return _hill(high - least, k) - _hill(most - low, k)


def _extremes_used(series: Series) -> int:
    return int(min(2 * math.sqrt(series.n / series.grain), 512))


def lean_in_errors(series: Series) -> float:
    """The number of standard errors by which the lean is larger than the guess allows for."""
    count = max(min(_extremes_used(series), len(series.values) // 4), 1)
    return (abs(lean_of(series)) / HEAVIEST_GUESS - 1) * math.sqrt(count)


def is_lopsided(series: Series, lean: float) -> bool:
    """Whether a tail looks heavier than the guess allows for.

    That of a remainder is no heavier than that of its raw values.
    """
    if abs(lean) <= HEAVIEST_GUESS:
        return False
    return not series.raw or any(abs(lean_of(one)) > HEAVIEST_GUESS for one in series.raw)


def sides(series: Series, level: float, lean: float) -> Array:
    """How far the interval reaches below and above the mean, if the tails have this lean."""
    least, most = series.range
    span, n = most - least, series.n / series.grain
    scaled = (series.values - series.mean) / span
    second = series.variance / series.grain / span**2 * (n - 1)
    third = float((scaled * scaled) @ scaled) * (n / len(scaled)) ** 3
    reach = []
    for sign, edge in ((-1, series.mean - least), (1, most - series.mean)):
        # Beyond x, a power tail with Hill's estimate h has the mean x / (1 - h).
        beyond = 1 / (1 - min(max(sign * lean, 0), HEAVIEST_GUESS)) - 1
        bound = partial(_bound, n, second, sign * third, edge / span + beyond)
        side = bound(level)
        if level > USUAL_LEVEL:
            side = max(side, bound(USUAL_LEVEL) * _stretch(n, level))
        reach.append(side)
    return np.array(reach) * span


def _stretch(n: float, level: float) -> float:
    """The least factor by which a side grows from the usual level to this one.

    Far out, nearly every miss is a sample whose spread reads low. Gaffke's bound would meet those
    with a true limit on the values, but our guess shrinks with the spread. Student's t allows for
    that.
    """
    freedom = n / VALUES_FOR_A_DEGREE
    usual = student_quantile((1 - USUAL_LEVEL) / 2, freedom)
    return student_quantile((1 - level) / 2, freedom) / usual


def _hill(distances: Array, most: int) -> float:
    """Hill's estimate, from the largest quarter at most.

    Values at the other end, such as zeros, are no part.
    """
    k = max(min(most, (int(np.count_nonzero(distances)) + 1) // 4), 1)
    largest = np.sort(distances)[-k - 1 :]  # np.partition is ten times slower among ties.
    return float(np.log(largest[1:] / largest[0]).mean()) if largest[0] > 0 else 0.0


def _bound(n: float, second: float, third: float, unseen: float, level: float) -> float:
    """The bound for values with mean 0 and these sums of squares and cubes, and one more value.

    The weighted mean's first three moments are exact. Its quantile is that of the gamma law with
    those moments, by Wilson and Hilferty's formula.
    """
    shift = unseen / (n + 1)
    cubes = third - 3 * shift * second - n * shift**3 + (unseen - shift) ** 3
    variance = (second + n * shift**2 + (unseen - shift) ** 2) / ((n + 1) * (n + 2))
    skewness = 2 * cubes / ((n + 1) * (n + 2) * (n + 3)) / variance**1.5
    z = normal_quantile((1 - level) / 2) - skewness / 6
    bend = max(skewness * z / 6, -1.0)  # At -1 a law that leans the other way has its end.
    z = 6 * bend / skewness if bend == -1 else z
    return max(shift + math.sqrt(variance) * z * (1 + bend + bend * bend / 3), shift)
