"""The cases. The constants were fitted on BENCHMARK, TUNING and their like, with other seeds."""

import math
import zlib
from dataclasses import dataclass
from typing import Any

import numba
import numpy as np
import scipy.integrate
import scipy.stats
from loky import get_reusable_executor
from scipy.signal import lfilter

import stopwise
from stopwise import models
from stopwise.sources.seeds import Seeds


@dataclass(frozen=True)
class Case:
    name: str
    source: Any
    width: float
    target: float | None = None
    known_mean: float | None = None

    @property
    def mean(self) -> float:
        return self.source.mean if self.known_mean is None else self.known_mean

    def study(self, purpose: str, runs: int, **options: Any) -> stopwise.Study:
        """Each purpose has seeds of its own, derived from its name."""
        options = {"width": self.width, "max_samples": 1e8} | options
        seed = seed_for(purpose, self.name)
        return stopwise.study(self.source, mean=self.mean, runs=runs, rng=seed, **options)


def seed_for(*words: object) -> int:
    return zlib.crc32(repr(words).encode())


def on_all_cores(function: Any, purpose: object, runs: int) -> list[Any]:
    """`function(seed)` for this purpose's seeds."""
    seeds = range(seed_for(purpose), seed_for(purpose) + runs)
    return list(get_reusable_executor().map(function, seeds, chunksize=5))


def sampler(source: Any, seed: int) -> Any:
    """A function that gives the next n values of one run."""
    cursor = source.open(Seeds(seed))

    def take(n: int) -> np.ndarray:
        pieces = []
        while n:
            pieces.append(cursor.read(n).data[0, 0])
            n -= len(pieces[-1])
        return np.concatenate(pieces)

    return take


BENCHMARK = NORMAL, EXPONENTIAL, BERNOULLI, LOGNORMAL, PARETO, AR_PARETO, MG1, MM1, AR, FGN, SA = [
    Case("normal(0, 1)", models.normal(), 0.03, 22e3),
    Case("exponential(1)", models.exponential(), 0.03, 25e3),
    Case("Bernoulli(0.001)", models.bernoulli(), 0.0002, 600e3),
    Case("lognormal(0, 2)", models.lognormal(), 0.6, 350e3),
    Case("Pareto(1.5)", models.pareto(), 0.25, 250e3),
    Case("AR(1) 0.5, Pareto(1.5) noise", models.moving_average(), 0.5, 350e3),
    Case("M/G/1, load 0.5, Pareto(3)", models.mg1(), 0.1, 150e3),
    Case("M/M/1, load 0.9", models.mm1(), 2, 450e3),
    Case("AR(1) 0.995", models.ar1(0.995), 1.5, 600e3),
    Case("fractional noise, H 0.8", models.fgn(), 0.6, 100e3),
    Case("stochastic approximation", models.stochastic_approximation(), 0.25, 800e3),
]


def mapped(model: Any, change: Any) -> Any:
    """A built-in path with `change(rng, values)` applied to its values."""

    def values(rng):
        run = model.start(rng.spawn(1)[0])
        while True:
            yield change(rng, run.take(2048))

    return stopwise.path(values)


def _in_noise(hurst: float, sd: float) -> Any:
    return mapped(models.fgn(hurst), lambda rng, x: x + sd * rng.normal(size=len(x)))


def _jumps(rng, n):
    return rng.normal(size=n) + 30 * rng.exponential(size=n) * (rng.random(n) < 0.005)


def _heavy_jumps(rng, n):
    return rng.exponential(size=n) + 10 * rng.pareto(1.5, n) * (rng.random(n) < 0.01)


def _capped(rng, n):
    return np.minimum(1 + rng.pareto(1.2, n), 1000)


TUNING = [
    Case("Pareto(1.3)", models.pareto(1.3), 1.3),
    Case("Pareto(2)", models.pareto(2), 0.08),
    Case("Pareto(1.2), capped at 1,000", stopwise.iid(_capped), 0.4, None, 6 - 5 * 1000**-0.2),
    Case("stable(1.5), skewed", models.stable(1.5, 1), 0.25),
    Case("the same, as a path", models.ar1(0, models.stable(1.5, 1)), 0.25),
    Case("noise, and 0.5% exponential jumps", stopwise.iid(_jumps), 0.05, None, 0.15),
    Case("noise, and 1% Lomax(1.5) jumps", stopwise.iid(_heavy_jumps), 0.12, None, 1.2),
    Case("normal(0, 1), as a path", models.ar1(0), 0.03),
    Case("M/G/1, load 0.5, Pareto(2.5)", models.mg1(0.5, 2.5), 0.4),
    Case("fractional noise, H 0.65", models.fgn(0.65), 0.15),
    Case("fractional noise, H 0.9", models.fgn(0.9), 1.7),
    Case("H 0.8, plus white noise of sd 1.5", _in_noise(0.8, 1.5), 0.7, None, 0.0),
    Case("H 0.85, plus white noise of sd 3", _in_noise(0.85, 3), 1.0, None, 0.0),
    Case("H 0.85, plus white noise of sd 8", _in_noise(0.85, 8), 0.75, None, 0.0),
]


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


def _two_states(rng):
    state = int(rng.random() < 0.2)
    while True:  # Stays in state 0 for 200 steps on average, and in state 1 for 50.
        states = (state + np.arange(64)) % 2
        yield np.repeat(states, rng.geometric(np.where(states, 0.02, 0.005)))


def _volatile(rng):
    state = [0.95 * rng.normal(0, 0.3 / math.sqrt(1 - 0.95**2))]
    while True:
        log_scale, state = lfilter([0.3], [1, -0.95], rng.normal(size=4096), zi=state)
        yield np.exp(log_scale) * rng.normal(size=4096)


def _claims(rng, n):
    return (rng.random(n) < 0.05) * rng.pareto(1.8, n)


def _limited_claims(rng, n):
    return (rng.random(n) < 0.1) * np.minimum(rng.lognormal(0, 2, n), 200)


_LIMITED_MEAN = 0.1 * scipy.integrate.quad(scipy.stats.lognorm(2).sf, 0, 200)[0]


@numba.njit
def _metropolis(steps: np.ndarray, exponentials: np.ndarray, x: float) -> np.ndarray:
    chain = np.empty(len(steps))
    for i in range(len(steps)):
        y = x + steps[i]
        if exponentials[i] > 3 * (np.log1p(y * y / 5) - np.log1p(x * x / 5)):
            x = y
        chain[i] = x
    return chain


def _squared_chain(rng):
    x = 0.0
    while True:
        chain = _metropolis(2 * rng.normal(size=4096), rng.exponential(size=4096), x)
        x = chain[-1]
        yield chain**2


_LONG_WAITS = mapped(models.mm1(0.8), lambda rng, waits: waits > 15)
_ARRIVALS = mapped(models.fgn(0.75), lambda rng, x: rng.poisson(np.exp(x / 2)))

HELD_OUT = [
    Case("Student t(1.5)", models.student_t(1.5), 0.3),
    Case(
        "minus Pareto(1.6)",
        stopwise.iid(lambda rng, n: -1 - rng.pareto(1.6, n)),
        0.25,
        None,
        -8 / 3,
    ),
    Case("Poisson(0.05)", stopwise.iid(lambda rng, n: rng.poisson(0.05, n)), 0.005, None, 0.05),
    Case("Zipf(2.7), discrete", models.distribution(scipy.stats.zipf(2.7)), 0.1),
    Case("Weibull(0.3)", models.distribution(scipy.stats.weibull_min(0.3)), 1.0),
    Case("5% claims, Lomax(1.8)", stopwise.iid(_claims), 0.015, None, 0.05 / 0.8),
    Case("AR(1) -0.7, t(1.7) noise", models.ar1(-0.7, "student_t", 1.7), 0.1),
    Case("M/D/1, load 0.8", queue(0.8, lambda rng, n: np.ones(n)), 0.3, None, 2.0),
    Case(
        "M/G/1, load 0.7, lognormal",
        queue(0.7, lambda rng, n: rng.lognormal(-0.5, 1, n)),
        0.6,
        None,
        0.7 * math.e / 0.6,
    ),
    Case("two-state Markov chain", stopwise.path(_two_states), 0.04, None, 0.2),
    Case("stochastic volatility", stopwise.path(_volatile), 0.06, None, 0.0),
    Case("fractional noise, H 0.72", models.fgn(0.72), 0.25),
    Case("Frechet(1.7)", models.distribution(scipy.stats.invweibull(1.7)), 0.2),
    Case("10% claims, lognormal to 200", stopwise.iid(_limited_claims), 0.1, None, _LIMITED_MEAN),
    Case("Metropolis on t(5), squared", stopwise.path(_squared_chain), 0.3, None, 5 / 3),
    Case("M/M/1, load 0.8, wait over 15", _LONG_WAITS, 0.03, None, 0.8 * math.exp(-3)),
    Case("Poisson counts, rate with H 0.75", _ARRIVALS, 0.2, None, math.exp(1 / 8)),
]
