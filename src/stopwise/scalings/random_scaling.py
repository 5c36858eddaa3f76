"""Time-averaged random scaling (section 4.2)."""

from dataclasses import dataclass

from .._utils.batch import Array, Indices
from .base import BuiltIn
from .running import Running


@dataclass(frozen=True)
class RandomScaling(BuiltIn):
    """Z2 is the mean square of the bridge of Z1, averaged over time."""

    name = "random_scaling"

    def z2(self, runs: Running, at: Indices) -> Array:
        # The bridge is D(s) = Z1(s) - s M for s up to t. Each step moves M, and so every D(s).
        t, gaps = runs.t, runs.gaps
        moves = (gaps - runs.before("mean", runs.total("sums", gaps.copy()) / t)) / t
        shifts = moves * ((t - 1) * t * (2 * t - 1) / 6)
        tilt = runs.before("tilt", runs.total("s D(s)", -shifts))
        squares = runs.total("D(s)^2", moves * (shifts - 2 * tilt))
        return (runs.total("z2", squares / t) / t)[:, at]
