"""Sum of squares (section 4.1)."""

from dataclasses import dataclass

from .._utils.batch import Array, Indices
from .base import BuiltIn
from .running import Running


@dataclass(frozen=True)
class SumOfSquares(BuiltIn):
    """Z2 is the sum of squares about the mean. The default for independent values.

    >>> SumOfSquares().start()([1.0, 3.0, 5.0]).tolist()
    [0.0, 2.0, 8.0]
    """

    name = "sum_of_squares"

    def z2(self, runs: Running, at: Indices) -> Array:
        # Equation (ss2), about the first value. As that is a term, at most a factor t cancels.
        gaps = runs.gaps
        squares, sums = runs.total("squares", gaps * gaps)[:, at], runs.total("sums", gaps)[:, at]
        return squares - sums * (sums / runs.t[at])
