"""The built-in models, with their parameters drawn at random."""

from collections.abc import Callable
from typing import Any

import numpy as np

import stopwise
from stopwise import models
from stopwise.sources.seeds import Seeds

from .outcomes import HEAVY_QUEUE, Study, judged
from .pools import Generator, log_uniform, pick
from .questions import LEVELS

BUDGET = 200_000
PILOT = 2**11
"""The width is a multiple of the spread of the means of runs that are this long."""

Model = tuple[stopwise.Source, Any, str | None]
"""A source, a true statement of it or None, and the known failure that it is open to or None."""


def _power_tail(rng: Generator) -> Model:
    index = round(rng.uniform(1.3, 4), 2)
    lighter = min(index, 1.95)
    return pick(
        rng,
        [
            (models.pareto(index), stopwise.TailIndex(index), None),
            (models.student_t(index), stopwise.TailIndex(index, "both"), None),
            (models.stable(lighter, round(rng.random(), 1)), f"tail={lighter},both", None),
        ],
    )


def _skewed(rng: Generator) -> Model:
    if rng.random() < 0.5:
        return models.bernoulli(log_uniform(rng, 0.003, 0.3)), "ordinary", None
    return models.lognormal(0, log_uniform(rng, 0.5, 2)), None, None


def _queue(rng: Generator) -> Model:
    load, waiting = round(rng.uniform(0.2, 0.9), 2), pick(rng, (0, 0, 30))
    if rng.random() < 0.5:
        return models.mm1(load, waiting), "ordinary", None
    index = round(rng.uniform(2.4, 5), 1)
    known = HEAVY_QUEUE if index <= 2.5 else None
    return models.mg1(load, index, waiting), stopwise.ServiceTail(index), known


def _linear(rng: Generator) -> Model:
    phi, index = round(rng.uniform(-0.5, 0.97), 2), round(rng.uniform(1.4, 3), 1)
    if rng.random() < 0.5:
        return models.ar1(phi, pick(rng, ("normal", "exponential"))), "ordinary", None
    return models.moving_average(abs(phi), alpha=index), stopwise.TailIndex(index), None


def _long_memory(rng: Generator) -> Model:
    hurst = round(rng.uniform(0.55, 0.88), 2)
    return models.fgn(hurst), stopwise.Hurst(hurst), None


def _approximation(rng: Generator) -> Model:
    slope, noise = log_uniform(rng, 0.05, 1.9), pick(rng, ("normal", "pareto"))
    return models.stochastic_approximation(slope, noise=noise), None, None


FAMILIES: list[Callable[[Generator], Model]] = [
    _power_tail,
    _skewed,
    _queue,
    _linear,
    _long_memory,
    _approximation,
]


def _spread_of_pilots(source: stopwise.Source) -> float:
    """The distance between the 10% and the 90% points of the pilots' means."""
    means = []
    for seed in range(60):
        cursor, values = source.open(Seeds(seed)), []
        while len(values) < PILOT:
            values += cursor.read(PILOT - len(values)).data[0, 0].tolist()
        means.append(np.mean(values))
    return float(np.ptp(np.quantile(means, [0.1, 0.9])))


def built_in_model(rng: Generator) -> Study:
    source, statement, known = pick(rng, FAMILIES)(rng)
    width = float(f"{_spread_of_pilots(source) * log_uniform(rng, 1, 8):.2g}")
    options = {"width": width, "confidence_level": pick(rng, LEVELS), "max_samples": BUDGET}
    if statement and rng.random() < 0.4:
        options["assume"] = statement
    return Study(
        f"run: {source.label}; " + ", ".join(f"{key}={value}" for key, value in options.items()),
        lambda seed: stopwise.run(source, rng=seed, **options),
        lambda one: judged([one], [source.mean]),
        options["confidence_level"],
        excuse=lambda n: known,
    )
