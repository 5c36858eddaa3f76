"""Overlapping batch means on a circle. This scaling is ours, not the paper's."""

from dataclasses import dataclass

from .._utils.batch import Array, Indices
from .._utils.checks import count
from .._utils.jit import inline, kernel
from .base import HEAD, Compiled, Stops, remember, stop, trace

OVERLAP = 3
"""How many windows each value lies in."""


@inline
def _step(x: Array, i: int, t: int, state: Array, size: int, look: bool) -> float:
    remember(x, i, t, state)
    if not look:
        return 0.0
    windows, total = OVERLAP * size, state[HEAD + t]
    mean, spacing = total / t, t / windows
    squares = weight = 0.0
    for k in range(windows):
        # a and b are floor(k t / windows); the small addend guards against rounding error.
        a = int(k * spacing + 0.5 / windows)
        b = int((k + OVERLAP) * spacing + 0.5 / windows)
        end = state[HEAD + b] if b <= t else total + state[HEAD + b - t]
        squares += (end - state[HEAD + a] - (b - a) * mean) ** 2
        weight += (b - a) * (t - b + a)
    return squares * t * t / weight if weight else 0.0


@kernel
def _trace(x: Array, done: int, state: Array, size: int) -> Array:
    return trace(_step, x, done, state, size)


@kernel
def _stop(x: Array, starts: Indices, first: int, last: int, tolerance: float, size: int) -> Stops:
    return stop(_step, x, starts, first, last, tolerance, size)


@dataclass(frozen=True)
class OverlappingBatchMeans(Compiled):
    """Z2 comes from sums over windows of 1/`batches` of the run, wrapped round its end.

    The default for paths. It is not averaged over time, so it answers to a large value at once.
    For uncorrelated values its expectation is n times their variance.
    """

    batches: int = 12
    _tracer, _stopper = staticmethod(_trace), staticmethod(_stop)
    _keeps_history = True

    def __post_init__(self) -> None:
        object.__setattr__(self, "batches", count("batches", self.batches, least=2))

    @property
    def name(self) -> str:
        return f"overlapping_batch_means({self.batches})"

    @property
    def _size(self) -> int:
        return self.batches
