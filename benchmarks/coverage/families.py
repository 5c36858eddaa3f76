"""Cases drawn at random, so that no rule can be fitted to them.

A family draws its parameters, a unit, an offset and a sign. Its widths are set from pilot runs of
the source alone: multiples of the typical error of a mean of `size` values.
"""

import math
from dataclasses import replace
from typing import Any

import numpy as np
import scipy.stats

import stopwise
from stopwise import models

from ..pages import short, table
from .cases import Case, sampler, seed_for
from .sources import filtered, in_noise, mapped, on_off, queue, two_states

Drawn = tuple[str, Any, float, int]
"""A name, a source, its mean, and the size that sets its narrowest width."""


def _log_uniform(rng, low: float, high: float) -> float:
    return float(f"{math.exp(rng.uniform(math.log(low), math.log(high))):.3g}")


def heavy_draws(rng) -> Drawn:
    alpha, up = round(rng.uniform(1.3, 2.5), 2), round(rng.uniform(0.5, 1), 2)

    def draw(rng, n):
        return rng.pareto(alpha, n) * np.where(rng.random(n) < up, 1, -1)

    return f"Lomax({alpha}), {up:.0%} upward", stopwise.iid(draw), (2 * up - 1) / (alpha - 1), 8000


def rare_claims(rng) -> Drawn:
    chance, kind = _log_uniform(rng, 0.003, 0.3), rng.random()
    size = scipy.stats.lomax(shape := round(rng.uniform(1.5, 3), 2))
    if kind < 0.4:
        size = scipy.stats.lognorm(shape := round(rng.uniform(0.5, 1.8), 2))

    def draw(rng, n):
        values, hit = np.zeros(n), rng.random(n) < chance
        values[hit] = size.rvs(np.count_nonzero(hit), random_state=rng)
        return values

    name = f"{size.dist.name}({shape}) with chance {chance}"
    return name, stopwise.iid(draw), chance * size.mean(), round(300 / chance)


def heavy_paths(rng) -> Drawn:
    alpha, phi = round(rng.uniform(1.35, 2.5), 2), round(rng.uniform(-0.5, 0.9), 2)
    source = models.ar1(phi, models.stable(min(alpha, 2), round(rng.uniform(0, 1), 2)))
    if alpha > 1.9:
        source = models.ar1(phi, "pareto", alpha)
    return f"AR(1) {phi}, index {alpha}", source, source.mean, 8000


def queues(rng) -> Drawn:
    load, kind = round(rng.uniform(0.3, 0.85), 2), rng.random()
    if kind < 0.5:
        source = models.mg1(load, alpha := round(rng.uniform(2.5, 4), 2))
        return f"load {load}, Pareto({alpha})", source, source.mean, 16_000
    sigma = round(rng.uniform(0.3, 1.2), 2)
    source = queue(load, lambda rng, n: rng.lognormal(-(sigma**2) / 2, sigma, n))
    mean = load * math.exp(sigma**2) / (2 * (1 - load))
    return f"load {load}, lognormal({sigma})", source, mean, 32_000


def long_memory(rng) -> Drawn:
    if rng.random() < 0.3:
        alpha = round(rng.uniform(1.5, 1.95), 2)
        return f"on for Pareto({alpha})", *on_off(alpha), 16_000
    hurst, sd = round(rng.uniform(0.55, 0.85), 2), round(rng.uniform(0, 1.5), 1)
    return f"H {hurst}, white noise {sd}", in_noise(hurst, sd), 0.0, 2000


def slow_mixing(rng) -> Drawn:
    time, kind = _log_uniform(rng, 2, 200), rng.random()
    if kind < 0.4:
        share = round(rng.uniform(0.05, 0.5), 2)
        source = two_states(share / time, (1 - share) / time)
        return f"{share} ones, time {time}", source, share, round(400 * time)
    shape = _log_uniform(rng, 0.1, 10)
    source = filtered([1 - 1 / time], lambda rng, n: rng.gamma(shape, size=n) - shape)
    return f"gamma({shape}) noise, time {time}", source, 0.0, round(400 * time)


def finite_variance(rng) -> Drawn:
    """For few replications."""
    law = [
        scipy.stats.gamma(_log_uniform(rng, 0.3, 10)),
        scipy.stats.lognorm(_log_uniform(rng, 0.2, 1.1)),
        scipy.stats.weibull_min(_log_uniform(rng, 0.6, 4)),
        scipy.stats.t(_log_uniform(rng, 2.5, 10)),
        scipy.stats.lomax(_log_uniform(rng, 2.8, 8)),
        scipy.stats.poisson(_log_uniform(rng, 0.2, 5)),
        scipy.stats.beta(_log_uniform(rng, 0.3, 3), _log_uniform(rng, 0.3, 3)),
    ][rng.integers(7)]
    source = models.distribution(law)
    return source.label, source, source.mean, 150


LONG = [heavy_draws, rare_claims, heavy_paths, queues, long_memory, slow_mixing]


def draw_case(family, *purpose: object) -> Case:
    rng = np.random.default_rng(seed_for(family.__name__, *purpose))
    name, source, mean, size = family(rng)
    errors = [
        sampler(source, int(seed))(size).mean() - mean for seed in rng.integers(2**31, size=100)
    ]
    unit, offset = 10 ** rng.uniform(-6, 6) * rng.choice([-1, 1]), rng.normal(0, 100)
    width = 6 * abs(unit) * float(np.median(np.abs(errors)))  # For normal errors, a 95% interval.
    if source.independent:
        moved = replace(source, draw=lambda rng, n: unit * (source.draw(rng, n) + offset))
    else:
        moved = mapped(source, lambda rng, x: unit * (x + offset))
    return Case(name, moved, width, unit * (mean + offset), (2.5 * width, 1.6 * width, width))


def summary(families, purpose: str, cases: int, runs: int, **options: Any) -> str:
    rows = []
    for family in families:
        drawn = [draw_case(family, purpose, index) for index in range(cases)]
        ladders = [list(case.ladder(purpose, runs, **options).values()) for case in drawn]
        coverage = np.array([[study.coverage for study in ladder] for ladder in ladders])
        worst = int(coverage.min(axis=1).argmin())
        samples = np.median([[study.samples_median for study in x] for x in ladders], axis=0)
        cells = [
            f"{c:.3f} ({short(n)})" for c, n in zip(coverage.mean(axis=0), samples, strict=True)
        ]
        lowest = f"{coverage.min():.3f}: {drawn[worst].name}"
        rows.append([family.__name__.replace("_", " ").capitalize(), *cells, lowest])
    return table(["Family", "Widest", "Middle", "Narrowest", "Lowest"], rows)
