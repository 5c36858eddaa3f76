"""Time-averaged batch means (section 4.2)."""

from dataclasses import dataclass

from .._utils.batch import Array, Indices
from .._utils.checks import count
from .._utils.jit import inline, kernel
from .base import HEAD, Compiled, Stops, remember, stop, trace


@inline
def _step(x: Array, i: int, t: int, state: Array, size: int, look: bool) -> float:
    # Batch means theorem, with Z1 interpolated linearly between whole steps.
    remember(x, i, t, state)
    share, before, squares = state[HEAD + t] / size, 0.0, 0.0
    for k in range(1, size + 1):
        at = k * t / size
        whole = min(int(at), t - 1)
        left = state[HEAD + whole]
        here = left + (at - whole) * (state[HEAD + whole + 1] - left)
        squares += (here - before - share) ** 2
        before = here
    state[1] += squares / (size - 1)
    return state[1] / t


@kernel
def _trace(x: Array, done: int, state: Array, size: int) -> Array:
    return trace(_step, x, done, state, size)


@kernel
def _stop(x: Array, starts: Indices, first: int, last: int, tolerance: float, size: int) -> Stops:
    return stop(_step, x, starts, first, last, tolerance, size)


@dataclass(frozen=True)
class BatchMeans(Compiled):
    """Z2 is the variance of the sums of `batches` equal batches, averaged over time."""

    batches: int = 10
    _tracer, _stopper = staticmethod(_trace), staticmethod(_stop)
    _keeps_history = True

    def __post_init__(self) -> None:
        object.__setattr__(self, "batches", count("batches", self.batches, least=2))

    @property
    def name(self) -> str:
        return f"batch_means({self.batches})"

    @property
    def _size(self) -> int:
        return self.batches
