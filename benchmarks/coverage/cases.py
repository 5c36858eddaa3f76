"""The named cases."""

import math
import zlib
from dataclasses import dataclass
from typing import Any

import numpy as np
import scipy.integrate
import scipy.stats
from loky import get_reusable_executor
from scipy.signal import lfilter

import stopwise
from stopwise import models
from stopwise.sources.seeds import Seeds

from .sources import in_noise, mapped, metropolis, on_off, queue, two_states

BUDGET = 4e6


@dataclass(frozen=True)
class Case:
    name: str
    source: Any
    width: float
    known_mean: float | None = None
    rungs: tuple[float, ...] = ()

    @property
    def mean(self) -> float:
        return self.source.mean if self.known_mean is None else self.known_mean

    def study(self, purpose: str, runs: int, **options: Any) -> Any:
        """Each purpose has seeds of its own, derived from its name."""
        options = {
            "width": self.width,
            "max_samples": BUDGET,
            "executor": get_reusable_executor(),
        } | options
        seed = seed_for(purpose, self.name)
        return stopwise.study(self.source, mean=self.mean, runs=runs, rng=seed, **options)

    def ladder(self, purpose: str, runs: int, **options: Any) -> stopwise.Ladder:
        widths = self.rungs or (4 * self.width, 2 * self.width, self.width)
        return self.study(purpose, runs, **{"width": None, "widths": widths} | options)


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
    Case("normal(0, 1)", models.normal(), 0.03),
    Case("exponential(1)", models.exponential(), 0.03),
    Case("Bernoulli(0.001)", models.bernoulli(), 0.0002),
    Case("lognormal(0, 2)", models.lognormal(), 0.6),
    Case("Pareto(1.5)", models.pareto(), 0.25),
    Case("AR(1) 0.5, Pareto(1.5) noise", models.moving_average(), 0.5),
    Case("M/G/1, load 0.5, Pareto(3)", models.mg1(), 0.1),
    Case("M/M/1, load 0.9", models.mm1(), 2),
    Case("AR(1) 0.995", models.ar1(0.995), 1.5),
    Case("fractional noise, H 0.8", models.fgn(), 0.6),
    Case("stochastic approximation", models.stochastic_approximation(), 0.25),
]


def _heavy_jumps(rng, n):
    return rng.exponential(size=n) + 10 * rng.pareto(1.5, n) * (rng.random(n) < 0.01)


def _on_off(alpha: float, widths: tuple[float, ...]) -> Case:
    source, mean = on_off(alpha)
    return Case(f"on for Pareto({alpha}) steps, then off", source, widths[-1], mean, widths)


def _rungs(name: str, source: Any, *widths: float, mean: float | None = None) -> Case:
    return Case(name, source, widths[-1], mean, widths)


QUEUE = _rungs("M/G/1, load 0.5, Pareto(2.5)", models.mg1(0.5, 2.5), 0.4, 0.28, 0.2)
HARD = [
    QUEUE,
    _rungs("M/G/1, load 0.5, Pareto(2.3)", models.mg1(0.5, 2.3), 1.2, 0.85, 0.6),
    _rungs("M/G/1, load 0.5, Pareto(2.7)", models.mg1(0.5, 2.7), 0.4, 0.2, 0.12),
    _rungs("M/G/1, load 0.5, Pareto(3.5)", models.mg1(0.5, 3.5), 0.2, 0.1, 0.05),
    _rungs("AR(1) 0.5, Pareto(1.4) noise", models.ar1(0.5, "pareto", 1.4), 1.6, 1, 0.6),
    _rungs("Pareto(1.25)", models.pareto(1.25), 3, 2, 1.3),
    _on_off(1.6, (0.08, 0.04, 0.02)),
]

FINEST = [
    _rungs(QUEUE.name, QUEUE.source, 0.14, 0.1),
    _rungs(HARD[1].name, HARD[1].source, 0.45, 0.3),
]

BEYOND = [
    _on_off(1.3, (0.16, 0.11, 0.08)),
    _rungs("H 0.85, plus white noise of sd 3", in_noise(0.85, 3), 1.4, 1, 0.7, mean=0.0),
    _rungs("noise, and 1% Lomax(1.5) jumps", stopwise.iid(_heavy_jumps), 0.5, 0.25, 0.12, mean=1.2),
    _rungs("Pareto(1.15)", models.pareto(1.15), 12, 6, 4),
    _rungs("M/G/1, load 0.5, Pareto(2.15)", models.mg1(0.5, 2.15), 3, 2, 1.4),
]


def _limit(name: str, source: Any, width: float, h: float) -> Case:
    """The error falls like n^(h - 1), so the narrower width takes twice the samples."""
    return _rungs(name, source, width, float(f"{width * 2 ** (h - 1):.3g}"))


LIMIT = [
    _limit("stable(1.25), symmetric", models.stable(1.25), 0.35, 1 / 1.25),
    _limit("stable(1.25), skewed", models.stable(1.25, 1), 0.75, 1 / 1.25),
    _limit(
        "stable(1.25), skewed, as a path", models.ar1(0, models.stable(1.25, 1)), 0.95, 1 / 1.25
    ),
    _limit("stable(1.5), skewed", models.stable(1.5, 1), 0.09, 1 / 1.5),
    _limit("stable(1.5), symmetric, as a path", models.ar1(0, models.stable(1.5)), 0.07, 1 / 1.5),
    _limit("stable(1.9), symmetric", models.stable(1.9), 0.0125, 1 / 1.9),
    _limit("stable(1.9), skewed, as a path", models.ar1(0, models.stable(1.9, 1)), 0.0135, 1 / 1.9),
    _limit("fractional noise, H 0.6", models.fgn(0.6), 0.031, 0.6),
    _limit("fractional noise, H 0.75", models.fgn(0.75), 0.22, 0.75),
    _limit("fractional noise, H 0.9", models.fgn(0.9), 1.28, 0.9),
]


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


_LONG_WAITS = mapped(models.mm1(0.8), lambda rng, waits: waits > 15)
_ARRIVALS = mapped(models.fgn(0.75), lambda rng, x: rng.poisson(np.exp(x / 2)))

HELD_OUT = [
    Case("Student t(1.5)", models.student_t(1.5), 0.3),
    Case(
        "minus Pareto(1.6)",
        stopwise.iid(lambda rng, n: -1 - rng.pareto(1.6, n)),
        0.25,
        -8 / 3,
    ),
    Case("Poisson(0.05)", stopwise.iid(lambda rng, n: rng.poisson(0.05, n)), 0.005, 0.05),
    Case("Zipf(2.7), discrete", models.distribution(scipy.stats.zipf(2.7)), 0.1),
    Case("Weibull(0.3)", models.distribution(scipy.stats.weibull_min(0.3)), 1.0),
    Case("5% claims, Lomax(1.8)", stopwise.iid(_claims), 0.015, 0.05 / 0.8),
    Case("AR(1) -0.7, t(1.7) noise", models.ar1(-0.7, "student_t", 1.7), 0.1),
    Case("M/D/1, load 0.8", queue(0.8, lambda rng, n: np.ones(n)), 0.3, 2.0),
    Case(
        "M/G/1, load 0.7, lognormal",
        queue(0.7, lambda rng, n: rng.lognormal(-0.5, 1, n)),
        0.6,
        0.7 * math.e / 0.6,
    ),
    Case("two-state Markov chain", two_states(0.005, 0.02), 0.04, 0.2),
    Case("stochastic volatility", stopwise.path(_volatile), 0.06, 0.0),
    Case("fractional noise, H 0.72", models.fgn(0.72), 0.25),
    Case("Frechet(1.7)", models.distribution(scipy.stats.invweibull(1.7)), 0.2),
    Case("10% claims, lognormal to 200", stopwise.iid(_limited_claims), 0.1, _LIMITED_MEAN),
    Case("Metropolis on t(5), squared", metropolis(2), 0.3, 5 / 3),
    Case("M/M/1, load 0.8, wait over 15", _LONG_WAITS, 0.03, 0.8 * math.exp(-3)),
    Case("Poisson counts, rate with H 0.75", _ARRIVALS, 0.2, math.exp(1 / 8)),
]
