"""Single-server queues with Poisson arrivals (section 5.3). The output is the wait in queue."""

import functools
import math

import numpy as np

from .._utils.batch import Array
from .._utils.checks import count, number
from ..sources.base import Source
from ..sources.path import Path, Stepper


def _lindley(steps: Array, wait: float) -> tuple[Array, float]:
    """The waits, and the next one. Each is the rise of the summed steps from their least so far."""
    sums = np.empty(len(steps) + 1)
    sums[0] = -wait
    np.cumsum(steps, out=sums[1:])
    least = np.fmin.accumulate(sums)
    sums[0] = 0.0
    sums -= least
    return sums[:-1], float(sums[-1])


class _Queue(Stepper):
    def __init__(
        self, load: float, alpha: float | None, waiting: int, rng: np.random.Generator
    ) -> None:
        self.load, self.alpha, self.rng = load, alpha, rng
        self.state = float(self._services(rng.standard_exponential(waiting)).sum())

    def _services(self, exponentials: Array) -> Array:
        if self.alpha is None:
            return exponentials
        return np.exp(exponentials / self.alpha + math.log1p(-1 / self.alpha))

    def take(self, n: int) -> Array:
        services, gaps = self.rng.standard_exponential((n, 2)).T
        waits, self.state = _lindley(self._services(services) - gaps / self.load, self.state)
        return waits


def _queue(load: float, alpha: float | None, waiting: int) -> Source:
    load = number("load (at 1 or above the queue has no steady state)", load, 0, 1)
    waiting = count("waiting", waiting, least=0)
    second_moment = 2.0 if alpha is None else (alpha - 1) ** 2 / (alpha * (alpha - 2))
    service = "mm1(" if alpha is None else f"mg1(alpha={alpha}, "
    return Path(
        start=functools.partial(_Queue, load, alpha, waiting),
        label=f"{service}load={load}, waiting={waiting})",
        label_is_complete=True,
        mean=load * second_moment / (2 * (1 - load)),  # Pollaczek and Khinchine
    )


def mg1(load: float = 0.5, alpha: float = 3.0, waiting: int = 0) -> Source:
    """Waits in an M/G/1 queue with Pareto service of mean 1, and `waiting` there at the start."""
    return _queue(
        load, number("alpha (at 2 or below the mean wait is infinite)", alpha, 2), waiting
    )


def mm1(load: float = 0.9, waiting: int = 0) -> Source:
    """Waits in an M/M/1 queue with service of mean 1, and `waiting` there at the start."""
    return _queue(load, None, waiting)
