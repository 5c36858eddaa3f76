"""Quantiles of the normal, Student and beta laws. SciPy has them, but is slow to load."""

import math
from statistics import NormalDist


def normal_quantile(tail: float) -> float:
    """The value that is exceeded with this probability."""
    return -NormalDist().inv_cdf(tail)


def student_quantile(tail: float, freedom: float) -> float:
    """A quantile of Student's t, by Wallace's (1959) transformation.

    It is within 1% from 8 degrees of freedom.

    >>> round(student_quantile(0.025, 10), 2)
    2.23
    """
    return math.sqrt(freedom * math.expm1(normal_quantile(tail) ** 2 / (freedom - 0.5)))


def beta_quantile(tail: float, a: float, b: float, upper: bool = False) -> float:
    """The value with this probability below it under the beta law, or above it if `upper`.

    SciPy 1.17's own inverse is far off for some arguments, such as a = 1000 with a very large b.
    So its answer is checked against the distribution function, and found by a search if it fails.
    """
    from scipy import special

    beyond = special.betaincc if upper else special.betainc
    inverse = special.betainccinv if upper else special.betaincinv
    found = float(inverse(a, b, tail))
    if math.isclose(beyond(a, b, found), tail, rel_tol=1e-6):
        return found

    from scipy.optimize import brentq

    log_odds = brentq(lambda x: beyond(a, b, special.expit(x)) - tail, -745, 38, xtol=1e-14)
    return float(special.expit(log_odds))
