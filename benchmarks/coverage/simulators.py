"""Ordinary simulators: light tails and short memory, but skewed, slow or with two time scales."""

import functools
import math

import numba
import numpy as np

LENGTH = 2**24


@numba.njit
def clinic(rng, n):
    """Three doctors with Erlang consultations, at load 0.8: the wait, and whether it is long."""
    free, now, out = np.zeros(3), 0.0, np.empty((n, 2))
    for i in range(n):
        now += rng.exponential(1 / 2.4)
        doctor = free.argmin()
        begins = max(now, free[doctor])
        free[doctor] = begins + rng.gamma(3.0, 1 / 3)
        out[i, 0], out[i, 1] = begins - now, begins - now > 2
    return out


@numba.njit
def fork_join(rng, n):
    """The time until both halves of a job are done, each in a queue of its own."""
    left = right = 0.0
    out = np.empty((n, 1))
    for i in range(n):
        gap = rng.exponential(1.0)
        left = max(left - gap, 0.0) + rng.exponential(0.7)
        right = max(right - gap, 0.0) + rng.lognormal(-0.7, 0.7)
        out[i, 0] = max(left, right)
    return out


@numba.njit
def warehouse(rng, n):
    """An (s, S) policy with a random lead time: each day's cost, and whether stock ran out."""
    stock, ordered, out = 60, 0, np.empty((n, 2))
    for day in range(n):
        if ordered and rng.random() < 0.4:
            stock, ordered = stock + ordered, 0
        stock -= rng.poisson(4.0)
        cost = 0.1 * max(stock, 0) + 2.0 * max(-stock, 0)
        if stock < 20 and not ordered:
            ordered, cost = 70 - stock, cost + 15
        out[day, 0], out[day, 1] = cost, stock < 0
    return out


@numba.njit
def epidemic(rng, n):
    """Cases among 200 people, of a disease that keeps being brought in but cannot take hold."""
    ill, out = 0, np.empty((n, 1))
    for day in range(n):
        caught = rng.binomial(200 - ill, 0.0005 + 0.16 * ill / 200)
        ill += caught - rng.binomial(ill, 0.2)
        out[day, 0] = ill
    return out


@numba.njit
def banana(rng, n):
    """Random-walk Metropolis on a curved ridge."""
    x = y = 0.0
    out = np.empty((n, 2))
    for i in range(n):
        u, v = x + 0.8 * rng.normal(), y + 0.8 * rng.normal()
        rise = (u * u - x * x) / 2 + (v - u * u / 2) ** 2 - (y - x * x / 2) ** 2
        if rng.exponential() > rise:
            x, y = u, v
        out[i, 0], out[i, 1] = x, y
    return out


@numba.njit
def molecule(rng, n):
    """A bond in a Morse well and a weak trap, under Langevin dynamics: length and energy."""
    length, speed, out = 0.0, 0.0, np.empty((n, 2))
    for i in range(n):
        for _ in range(4):
            pull = math.exp(-length)
            speed += 0.05 * (8 * pull * (pull - 1) - 0.5 * length - 0.5 * speed)
            speed += math.sqrt(0.05) * rng.normal()
            length += 0.05 * speed
        out[i, 0] = length
        out[i, 1] = 4 * (1 - math.exp(-length)) ** 2 + length**2 / 4 + speed**2 / 2
    return out


@numba.njit
def descent(rng, n):
    """Least squares by stochastic gradients of a constant step: the slope, and each step's loss."""
    slope, out = 1.0, np.empty((n, 2))
    for i in range(n):
        x = rng.normal()
        residual = (slope - 1) * x - rng.normal()
        slope -= 0.05 * residual * x
        out[i, 0], out[i, 1] = slope, residual**2
    return out


_COLUMNS = {
    clinic: ("the clinic's wait", "the clinic's long waits"),
    fork_join: ("the fork-join queue",),
    warehouse: ("the warehouse's cost", "the warehouse's shortages"),
    epidemic: ("the epidemic",),
    banana: ("the chain's first coordinate", "the chain's second coordinate"),
    molecule: ("the molecule's length", "the molecule's energy"),
    descent: ("SGD's slope", "SGD's loss"),
}
OUTPUTS = [(simulator, k) for simulator, names in _COLUMNS.items() for k in range(len(names))]
NAMES = [name for names in _COLUMNS.values() for name in names]


@functools.lru_cache(maxsize=1)
def long_run(index: int) -> np.ndarray:
    """One output in its steady state. Its own mean stands for the truth."""
    simulator, column = OUTPUTS[index]
    return simulator(np.random.default_rng(1), LENGTH + 10_000)[10_000:, column].copy()
