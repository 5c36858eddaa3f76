"""Time-averaged sectioning (section 4.2)."""

from dataclasses import dataclass

from .._utils.batch import Array, Indices
from .._utils.checks import count
from .._utils.jit import inline, kernel
from .base import HEAD, Compiled, Stops, stop, trace


@inline
def _step(x: Array, i: int, t: int, state: Array, size: int, look: bool) -> float:
    # Sectioning theorem. state[HEAD + k] is Z1 of section k less the mean Z1 of all sections.
    mean = 0.0
    for k in range(size):
        mean += (x[k, i] - x[0, i]) / size
    squares = 0.0
    for k in range(size):
        state[HEAD + k] = (state[HEAD + k] if t > 1 else 0.0) + (x[k, i] - x[0, i] - mean)
        squares += state[HEAD + k] ** 2
    state[0] += squares / (size - 1)
    return state[0] / t


@kernel
def _trace(x: Array, done: int, state: Array, size: int) -> Array:
    return trace(_step, x, done, state, size)


@kernel
def _stop(x: Array, starts: Indices, first: int, last: int, tolerance: float, size: int) -> Stops:
    return stop(_step, x, starts, first, last, tolerance, size)


@dataclass(frozen=True)
class Sectioning(Compiled):
    """Run `sections` independent copies. Z2 is the variance of their sums, averaged over time.

    This is the way to spread a path over several workers.
    """

    sections: int = 10
    _tracer, _stopper = staticmethod(_trace), staticmethod(_stop)

    def __post_init__(self) -> None:
        object.__setattr__(self, "sections", count("sections", self.sections, least=2))

    @property
    def name(self) -> str:
        return f"sectioning({self.sections})"

    @property
    def _size(self) -> int:
        return self.sections
