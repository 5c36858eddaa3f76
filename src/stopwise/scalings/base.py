"""The scaling protocol, and what the compiled scalings share.

A compiled scaling is one function, `step(x, i, t, state, size, look)`. It takes in `x[:, i]` as
value number t and, if `look`, returns Z2(t). `state` starts with HEAD zeros; a scaling that needs
the history of Z1 keeps Z1(t) at `state[HEAD + t]`. `size` is its number of batches or sections.
Each scaling wraps `trace` and `stop` round its own step, since Numba cannot cache a kernel that is
handed a function.
"""

import abc
from collections.abc import Callable
from typing import Any, ClassVar, Protocol, runtime_checkable

import numpy as np

from .._utils.batch import Array, Indices
from .._utils.errors import InputError
from .._utils.jit import inline

Stops = tuple[Indices, Array]
"""The length of each local run, and its s."""
HEAD = 8


@runtime_checkable
class Scaling(Protocol):
    """What a scaling of your own needs.

    Z2 must be 0 or more, ignore a constant added to the values, and grow by a**2 when they are
    multiplied by a. The default rule hands it means of equal blocks in place of single values.
    """

    @property
    def name(self) -> str: ...

    def start(self) -> Callable[[Array], Any]:
        """Begin a run. The function returned takes the next values and gives Z2 after each."""
        ...


@inline
def trace(step: Callable[..., float], x: Array, done: int, state: Array, size: int) -> Array:
    z2 = np.empty(x.shape[1])
    for i in range(len(z2)):
        z2[i] = max(step(x, i, done + i + 1, state, size, True), 0.0)
    return z2


@inline
def stop(
    step: Callable[..., float],
    x: Array,
    starts: Indices,
    first: int,
    last: int,
    tolerance: float,
    size: int,
) -> Stops:
    # Equation (stop1) with c = 1, looked at about as often as the main run is.
    lengths, errors = np.empty(len(starts), np.int64), np.empty(len(starts))
    state = np.zeros(HEAD + last + 2 + size)
    for j in range(len(starts)):
        for k in range(HEAD + 1):
            state[k] = 0.0
        t, z2, look = 0, 0.0, first
        while t < last:
            t += 1
            z2 = step(x, starts[j] + t - 1, t, state, size, t == look)
            if t == look:
                if 0 < z2 < (tolerance * t) ** 2:
                    break
                look = min(t + max(t // 6, 1), last)
        lengths[j], errors[j] = t, np.sqrt(max(z2, 0.0)) / t
    return lengths, errors


@inline
def remember(x: Array, i: int, t: int, state: Array) -> None:
    """Extend the history of Z1, taken about the first value so that a large mean cannot cancel."""
    if t == 1:
        state[0] = x[0, i]
    state[HEAD + t] = state[HEAD + t - 1] + (x[0, i] - state[0])


class BaseScaling(abc.ABC):
    """A scaling as the rules use it, on arrays indexed by part and step."""

    sections = 1

    @property
    @abc.abstractmethod
    def name(self) -> str: ...

    @abc.abstractmethod
    def start(self) -> Callable[[Array], Array]: ...

    @abc.abstractmethod
    def stop(self, x: Array, starts: Indices, first: int, last: int, tolerance: float) -> Stops:
        """From each start, the first length in [first, last] with 0 < s < tolerance, and its s."""

    def errors(self, x: Array, starts: Indices, length: int) -> Array:
        """s = sqrt(Z2) / length for the stretches at these starts."""
        return self.stop(x, starts, length, length, 0.0)[1]

    def error(self, x: Array) -> float:
        return float(self.errors(x, np.zeros(1, np.int64), x.shape[1])[0])

    def on_blocks(self, means: Array, block: int) -> Array:
        """What to feed the scaling in place of blocks with these means."""
        return means


class Compiled(BaseScaling):
    _tracer: ClassVar[Callable[..., Array]]
    _stopper: ClassVar[Callable[..., Stops]]
    _keeps_history = False

    @property
    def _size(self) -> int:
        return 0

    def start(self) -> Callable[[Array], Array]:
        done, state = 0, np.zeros(HEAD + 2 + self._size)

        def extend(values: Array) -> Array:
            nonlocal done, state
            x = np.require(np.atleast_2d(values), np.float64, ["C", "W"])
            if self._keeps_history and len(state) < HEAD + done + x.shape[1] + 2:
                state = np.concatenate([state, np.zeros(len(state) + x.shape[1])])
            z2 = self._tracer(x, done, state, self._size)
            done += x.shape[1]
            return z2

        return extend

    def stop(self, x: Array, starts: Indices, first: int, last: int, tolerance: float) -> Stops:
        return self._stopper(np.ascontiguousarray(x), starts, first, last, tolerance, self._size)


class Custom(BaseScaling):
    """A user's scaling."""

    def __init__(self, scaling: Scaling) -> None:
        self.scaling = scaling

    @property
    def name(self) -> str:
        return str(self.scaling.name)

    def start(self) -> Callable[[Array], Array]:
        inner = self.scaling.start()

        def extend(x: Array) -> Array:
            z2 = np.asarray(inner(x[0].copy()), dtype=float)
            if z2.shape != x[0].shape or not np.all(z2 >= 0):
                raise InputError(
                    f"the scaling {self.name!r} must give one Z2, 0 or more, after each value; "
                    f"for {x.shape[1]} values it gave shape {z2.shape} or a negative or NaN entry"
                )
            return z2

        return extend

    def stop(self, x: Array, starts: Indices, first: int, last: int, tolerance: float) -> Stops:
        lengths, errors = np.empty(len(starts), np.int64), np.empty(len(starts))
        for j, begin in enumerate(starts):
            extend, z2, t = self.start(), np.empty(0), first
            while True:
                if t > len(z2):
                    more = x[:, begin + len(z2) : begin + min(2 * t, last)]
                    z2 = np.concatenate([z2, extend(more)])
                if t == last or 0 < z2[t - 1] < (tolerance * t) ** 2:
                    break
                t = min(t + max(t // 6, 1), last)
            lengths[j], errors[j] = t, np.sqrt(z2[t - 1]) / t
        return lengths, errors
