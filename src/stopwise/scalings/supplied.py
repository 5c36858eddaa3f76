"""A Z2 whose increments come from the simulator (section 5.2)."""

from dataclasses import dataclass

from .._utils.batch import Array, Indices
from .._utils.jit import inline, kernel
from .base import Compiled, Stops, stop, trace


@inline
def _step(x: Array, i: int, t: int, state: Array, size: int, look: bool) -> float:
    # Equation (pa_var).
    state[0] += x[1, i]
    return state[0]


@kernel
def _trace(x: Array, done: int, state: Array, size: int) -> Array:
    return trace(_step, x, done, state, size)


@kernel
def _stop(x: Array, starts: Indices, first: int, last: int, tolerance: float, size: int) -> Stops:
    return stop(_step, x, starts, first, last, tolerance, size)


@dataclass(frozen=True)
class Supplied(Compiled):
    """Z2 is the sum of the increments that a path with `supplies_z2=True` yields."""

    name = "supplied"
    _tracer, _stopper = staticmethod(_trace), staticmethod(_stop)

    def on_blocks(self, means: Array, block: int) -> Array:
        return means / [[1], [block]]
