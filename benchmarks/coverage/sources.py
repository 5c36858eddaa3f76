"""Sources for the studies that are not among the built-in models."""

import itertools
from typing import Any

import numba
import numpy as np
from scipy.signal import lfilter
from scipy.special import zeta

import stopwise
from stopwise import models


def mapped(model: Any, change: Any) -> Any:
    """A path with `change(rng, values)` applied to its values."""

    def values(rng):
        run = model.start(rng.spawn(1)[0])
        pieces = (run.take(4096) for _ in itertools.count()) if hasattr(run, "take") else run
        return (change(rng, piece) for piece in pieces)

    return stopwise.path(values)


def in_noise(hurst: float, sd: float) -> Any:
    return mapped(models.fgn(hurst), lambda rng, x: x + sd * rng.normal(size=len(x)))


def on_off(alpha: float) -> tuple[Any, float]:
    """1 for ceil(Pareto(alpha)) steps, then 0 for geometric(1/4) steps; and the mean."""

    def values(rng):
        while True:
            ons, offs = np.ceil(1 + rng.pareto(alpha, 1024)), rng.geometric(0.25, 1024)
            lengths = np.minimum(np.stack([ons, offs], 1).ravel(), 2**25)  # Past every budget.
            yield np.repeat(np.arange(2048) % 2 == 0, lengths.astype(int))

    on = 1 + float(zeta(alpha))
    return stopwise.path(values), on / (on + 4)


def filtered(coefficients: list[float], noise: Any = None) -> Any:
    """An autoregression with mean 0, in steady state. `noise(rng, n)` is normal by default."""
    draw = noise or (lambda rng, n: rng.normal(size=n))
    poles = [1, *(-c for c in coefficients)]

    def values(rng):
        _, state = lfilter([1], poles, draw(rng, 4096), zi=np.zeros(len(coefficients)))
        while True:
            some, state = lfilter([1], poles, draw(rng, 2048), zi=state)
            yield some

    return stopwise.path(values)


def two_states(leave_0: float, leave_1: float) -> Any:
    """A Markov chain on 0 and 1, with these chances of leaving each."""

    def values(rng):
        state = int(rng.random() < leave_0 / (leave_0 + leave_1))
        while True:
            states = (state + np.arange(64)) % 2
            yield np.repeat(states, rng.geometric(np.where(states, leave_1, leave_0)))

    return stopwise.path(values)


@numba.njit
def _waits(steps: np.ndarray, wait: float) -> np.ndarray:
    waits = np.empty(len(steps))
    for i in range(len(steps)):
        waits[i] = wait = max(wait + steps[i], 0.0)
    return waits


def queue(load: float, services: Any) -> Any:
    """Waits in a single-server queue with Poisson arrivals, at any load."""

    def waits(rng):
        last = 0.0
        while True:
            values = _waits(services(rng, 4096) - rng.exponential(1 / load, 4096), last)
            last = values[-1]
            yield values

    return stopwise.path(waits)


@numba.njit
def _metropolis(steps: np.ndarray, exponentials: np.ndarray, x: float) -> np.ndarray:
    chain = np.empty(len(steps))
    for i in range(len(steps)):
        y = x + steps[i]
        if exponentials[i] > 3 * (np.log1p(y * y / 5) - np.log1p(x * x / 5)):
            x = y
        chain[i] = x
    return chain


def metropolis(power: int) -> Any:
    """This power of a random-walk Metropolis chain on Student's t(5)."""

    def values(rng):
        x = 0.0
        while True:
            chain = _metropolis(2 * rng.normal(size=4096), rng.exponential(size=4096), x)
            x = chain[-1]
            yield chain**power

    return stopwise.path(values)
