"""Quantiles of the normal and Student laws. SciPy has them, but is slow to load."""

import math
from statistics import NormalDist


def normal_quantile(tail: float) -> float:
    """The value that is exceeded with this probability."""
    return -NormalDist().inv_cdf(tail)


def student_quantile(tail: float, freedom: float) -> float:
    """By Wallace's (1959) transformation, within 1% from 8 degrees of freedom.

    >>> round(student_quantile(0.025, 10), 2)
    2.23
    """
    return math.sqrt(freedom * math.expm1(normal_quantile(tail) ** 2 / (freedom - 0.5)))
