"""Gaffke's (2005) bound for the mean of independent values that cannot pass a known limit.

The limit is added to the values, and all get uniformly random weights. The bound is a quantile of
that weighted mean.
"""

import math

import numpy as np

from ..._utils.batch import Array
from ..._utils.quantiles import beta_quantile, normal_quantile
from ..series import Series

EXACT_UP_TO = 256
"""The exact law costs the square of this. Beyond it a saddlepoint is within 0.5% of a side."""


def reach(series: Series, sign: int, tail: float) -> float:
    """How far the bound lies from the mean: above it if `sign` is 1, and below if it is -1."""
    gap, other = (sign * (x - series.mean) for x in series.limits[::-sign])
    if math.isinf(gap) or gap <= 0:
        return max(gap, 0.0)
    least, most = series.range
    if series.grain == 1 and least == most:
        return -gap * math.expm1(math.log(tail) / series.n)
    if series.is_two_valued and series.range == series.limits:
        return _clopper_pearson(series.n, -other / (gap - other), tail) * (gap - other)
    # A block stands in for its values, and the one that is added holds the limit once.
    points = np.append(sign * (series.parts[: series.copies] - series.mean), gap / series.block)
    top = float(points.max())
    quantile = _exact if len(points) <= EXACT_UP_TO else _saddlepoint
    return min(max(quantile(points / top, tail), 0.0) * top, gap)


def _clopper_pearson(n: int, share: float, tail: float) -> float:
    """The bound for values of just two kinds, whose weighted mean has a beta distribution."""
    count = round(n * share)
    return beta_quantile(tail, count + 1, n - count, upper=True) - share


def _exact(points: Array, tail: float) -> float:
    """The weighted mean's density is the B-spline on the points (Curry and Schoenberg, 1966)."""
    from scipy.interpolate import BSpline
    from scipy.optimize import brentq

    degree, least = len(points) - 1, float(points.min())
    knots = np.concatenate([np.full(degree, least - 1), np.sort(points), np.full(degree, 2.0)])
    above = BSpline.construct_fast(knots, np.repeat([1.0, 0.0], degree), degree)

    def excess(x: float) -> float:  # At either end the spline has repeated knots.
        return (1.0 if x <= least else 0.0 if x >= 1 else float(above(x))) - tail

    return float(brentq(excess, least, 1, xtol=1e-13))


def _saddlepoint(points: Array, tail: float) -> float:
    """The bound by Barndorff-Nielsen's r*.

    Each tilt of the weights gives a mean, and its normal score.
    """
    from scipy.optimize import brentq

    def tilted(log_odds: float) -> tuple[float, float]:
        tilt = 1 / (1 + math.exp(-log_odds))
        weights = 1 / (1 - tilt * points)
        mean = float(weights @ points / weights.sum())
        steps = tilt * (points - mean) / (1 - tilt * mean)
        root = math.sqrt(2 * float(np.log1p(-steps).sum()))
        return mean, root + math.log(float(np.linalg.norm(steps / (1 - steps))) / root) / root

    score, least = normal_quantile(tail), math.log(0.01 / float(np.linalg.norm(points)))
    if tilted(least)[1] >= score:
        return tilted(least)[0]
    return tilted(brentq(lambda x: tilted(x)[1] - score, least, 30, xtol=1e-6))[0]
