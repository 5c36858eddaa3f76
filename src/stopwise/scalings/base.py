"""The scaling protocol, and what the built-in scalings share."""

import abc
import functools
from collections.abc import Callable
from typing import Any, Protocol, runtime_checkable

import numpy as np

from .._utils.batch import Array, Indices
from .._utils.errors import InputError
from .running import Running

Stops = tuple[Indices, Array]
"""The length of each local run, and its s."""

ROUND = 8
"""Looks that are worked out together. A typical local run takes about this many."""

STEPS = 2**12
"""One run is worked out this many steps at a time, which keeps the arrays small."""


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


@functools.lru_cache(maxsize=64)
def looks_between(first: int, last: int) -> Indices:
    """The lengths at which a local run may stop: about as often as the main run may."""
    looks = [min(first, last)]
    while looks[-1] < last:
        looks.append(min(looks[-1] + max(looks[-1] // 6, 1), last))
    return np.array(looks)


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
        """The first length in [first, last] with 0 < s < tolerance, and its s, from each start."""

    def errors(self, x: Array, starts: Indices, length: int) -> Array:
        """s = sqrt(Z2) / length for the stretches at these starts."""
        return self.stop(x, starts, length, length, 0.0)[1]

    def error(self, x: Array) -> float:
        return float(self.errors(x, np.zeros(1, np.int64), x.shape[1])[0])

    def on_blocks(self, means: Array, block: int) -> Array:
        """What to feed the scaling in place of blocks with these means."""
        return means


class BuiltIn(BaseScaling):
    """A scaling that works on many runs at once."""

    @abc.abstractmethod
    def z2(self, runs: Running, at: Indices) -> Array:
        """Each run's Z2 after the new steps with these indices."""

    def start(self) -> Callable[[Array], Array]:
        runs = Running()

        def extend(values: Array) -> Array:
            x = np.atleast_2d(np.asarray(values, float))[:, None]
            pieces = [np.empty(0)]
            for begin in range(0, x.shape[2], STEPS):
                runs.advance(x[:, :, begin : begin + STEPS])
                pieces.append(self.z2(runs, np.arange(len(runs.t)))[0])
            return np.maximum(np.concatenate(pieces), 0)

        return extend

    def at_lengths(self, stretches: Array, lengths: Indices) -> Array:
        """Z2 by run and length, for stretches that are indexed by part, run and step."""
        runs = Running()
        runs.advance(stretches)
        return np.maximum(self.z2(runs, lengths - 1), 0)

    def error(self, x: Array) -> float:
        return float(np.sqrt(self.at_lengths(x[:, None], np.array([x.shape[1]]))[0, 0])) / len(x[0])

    def stop(self, x: Array, starts: Indices, first: int, last: int, tolerance: float) -> Stops:
        # Equation (stop1) with c = 1. Each round goes further, with the runs that have not stopped.
        lengths, errors = np.empty(len(starts), np.int64), np.empty(len(starts))
        going, looks = np.arange(len(starts)), looks_between(first, last)
        while len(going):
            now, looks = looks[:ROUND], looks[ROUND:]
            windows = np.lib.stride_tricks.sliding_window_view(x, int(now[-1]), axis=1)
            z2 = self.at_lengths(windows[:, starts[going]], now)
            stops = (z2 > 0) & (z2 < (tolerance * now) ** 2)
            stops[:, -1] |= not len(looks)
            look = stops.argmax(axis=1)
            lengths[going] = now[look]
            errors[going] = np.sqrt(z2[np.arange(len(going)), look]) / now[look]
            going = going[~stops.any(axis=1)]
        return lengths, errors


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
