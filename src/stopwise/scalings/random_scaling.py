"""Time-averaged random scaling (section 4.2)."""

from dataclasses import dataclass

from .._utils.batch import Array, Indices
from .._utils.jit import inline, kernel
from .base import Compiled, Stops, stop, trace


@inline
def _step(x: Array, i: int, t: int, state: Array, size: int, look: bool) -> float:
    # Random scaling. With the bridge D(s) = Z1(s) - s M, state holds the first value, M about it,
    # the sum of D(s)^2, the sum of s D(s), and the sum of Z2 so far. D(t) is 0.
    if t == 1:
        state[0] = x[0, i]
    move = (x[0, i] - state[0] - state[1]) / t
    squares = (t - 1.0) * t * (2.0 * t - 1.0) / 6.0
    state[1] += move
    state[2] += move * (move * squares - 2.0 * state[3])
    state[3] -= move * squares
    state[4] += state[2] / t
    return state[4] / t


@kernel
def _trace(x: Array, done: int, state: Array, size: int) -> Array:
    return trace(_step, x, done, state, size)


@kernel
def _stop(x: Array, starts: Indices, first: int, last: int, tolerance: float, size: int) -> Stops:
    return stop(_step, x, starts, first, last, tolerance, size)


@dataclass(frozen=True)
class RandomScaling(Compiled):
    """Z2 is the mean square of the bridge of Z1, averaged over time."""

    name = "random_scaling"
    _tracer, _stopper = staticmethod(_trace), staticmethod(_stop)
