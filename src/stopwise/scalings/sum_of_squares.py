"""Sum of squares (section 4.1)."""

from dataclasses import dataclass

from .._utils.batch import Array, Indices
from .._utils.jit import inline, kernel
from .base import Compiled, Stops, stop, trace


@inline
def _step(x: Array, i: int, t: int, state: Array, size: int, look: bool) -> float:
    # Equation (ss2), about the first value. As that is a term, at most a factor t cancels.
    if t == 1:
        state[0] = x[0, i]
    gap = x[0, i] - state[0]
    state[1] += gap
    state[2] += gap * gap
    return state[2] - state[1] * (state[1] / t) if look else 0.0


@kernel
def _trace(x: Array, done: int, state: Array, size: int) -> Array:
    return trace(_step, x, done, state, size)


@kernel
def _stop(x: Array, starts: Indices, first: int, last: int, tolerance: float, size: int) -> Stops:
    return stop(_step, x, starts, first, last, tolerance, size)


@dataclass(frozen=True)
class SumOfSquares(Compiled):
    """Z2 is the sum of squares about the mean. The default for independent values.

    >>> SumOfSquares().start()([1.0, 3.0, 5.0]).tolist()
    [0.0, 2.0, 8.0]
    """

    name = "sum_of_squares"
    _tracer, _stopper = staticmethod(_trace), staticmethod(_stop)
