"""Several outputs, stochastic gradients, differences and ratios."""

from itertools import accumulate

import numba
import numpy as np
from loky import get_reusable_executor

import stopwise
from stopwise import models

from ..pages import table
from .cases import BUDGET, sampler, seed_for
from .default_rule import cell
from .sources import metropolis

ROOT = np.array([1.0, -2.0, 0.5])


def _three(rng, n):
    return {
        "normal": rng.normal(size=n),
        "exponential": rng.exponential(size=n),
        "Pareto": 1 + rng.pareto(1.5, n),
    }


def _three_paths(rng):
    sources = {"M/G/1": models.mg1(), "AR": models.ar1(), "fractional": models.fgn(0.7)}
    takes = {name: sampler(source, int(rng.integers(2**48))) for name, source in sources.items()}
    while True:
        yield {name: take(4096) for name, take in takes.items()}


def _regression(bend: float):
    @numba.njit
    def gradient(theta, rng):
        x = np.empty(3)
        residual = -rng.standard_t(1.5)
        for i in range(3):
            x[i] = rng.standard_normal()
            residual += x[i] * (theta[i] - ROOT[i])
        return x * (residual + bend * np.tanh(residual))

    return models.stochastic_gradient(gradient, np.zeros(3), step=0.2)


def _cycles(rng, n):
    length = rng.exponential(size=n)
    return length * (1 + rng.pareto(1.5, n)), length


def _time_weighted(rng):
    take = sampler(models.ar1(0.9), int(rng.integers(2**48)))
    while True:  # Weighting N(0, v) by exp(0.2 x) moves its mean to 0.2 v.
        x = take(4096)
        yield x * np.exp(0.2 * x), np.exp(0.2 * x)


def _weighted(rng, max_samples):
    """The second moment of the normal law, from draws of twice its spread."""
    x = np.random.default_rng(rng).normal(0, 2, 2000)
    return stopwise.interval(x * x, weights=np.exp(-3 * x * x / 8), independent=True)


def _timed(rng, max_samples):
    rng = np.random.default_rng(rng)
    ups = rng.random(5000) < 1 / 3
    lengths = np.array([*accumulate(ups, lambda x, up: x + 1 if up or not x else x - 1, initial=0)])
    stays = rng.exponential(np.where(lengths, 1 / 1.5, 2))
    return stopwise.interval(lengths, times=np.cumsum(stays) - stays)


def _chains(rng, max_samples):
    return stopwise.interval(
        [sampler(metropolis(1), 4 * rng + i)(1000) for i in range(4)], chains=True
    )


def outputs() -> str:
    run, compare, ratio = stopwise.run, stopwise.compare, stopwise.ratio
    root = {f"theta[{i}]": value for i, value in enumerate(ROOT)}
    busy, calm = models.mg1(load=0.6), models.mg1(load=0.5)
    heavy, lighter = models.pareto(1.5), models.pareto(2)
    trials = [
        (
            "three independent outputs: normal, exponential, Pareto(1.5)",
            150,
            run,
            [stopwise.iid(_three)],
            {"width": {"normal": 0.02, "exponential": 0.02, "Pareto": 0.5}},
            {"normal": 0, "exponential": 1, "Pareto": 3},
        ),
        (
            "three paths: M/G/1, AR(1) 0.9, fractional noise H 0.7",
            150,
            run,
            [stopwise.path(_three_paths)],
            {"width": {"M/G/1": 0.2, "AR": 0.3, "fractional": 0.25}},
            {"M/G/1": 2 / 3, "AR": 0, "fractional": 0},
        ),
        (
            "SGD, least squares, 3 coefficients, t(1.5) errors",
            100,
            run,
            [_regression(0.0)],
            {"width": 0.5},
            root,
        ),
        (
            "the same with a nonlinear gradient, r + tanh r",
            100,
            run,
            [_regression(1.0)],
            {"width": 0.5},
            root,
        ),
        (
            "`compare`: M/G/1 at loads 0.6 and 0.5, common numbers",
            150,
            compare,
            [busy, calm],
            {"width": 0.07},
            busy.mean - calm.mean,
        ),
        (
            "`compare`: Pareto(1.5) and Pareto(2), separate streams",
            150,
            compare,
            [heavy, lighter],
            {"width": 0.4, "common_random_numbers": False},
            1.0,
        ),
        (
            "`ratio`: cycles with Pareto(1.5) reward rates",
            150,
            ratio,
            [stopwise.iid(_cycles)],
            {"width": 0.5},
            3.0,
        ),
        (
            "`ratio`: a time-weighted AR(1) path",
            150,
            ratio,
            [stopwise.path(_time_weighted)],
            {"width": 0.3},
            0.2 / 0.19,
        ),
        ("`weights=`: importance weights, 2,000 draws", 1000, _weighted, [], {}, 1.0),
        ("`times=`: M/M/1 length at load 0.5, 5,000 events", 1000, _timed, [], {}, 1.0),
        ("`chains=True`: four Metropolis chains of 1,000", 1000, _chains, [], {}, 0.0),
    ]
    rows = []
    for name, runs, function, sources, options, mean in trials:

        def experiment(seed, function=function, sources=sources, options=options):
            return function(*sources, rng=seed, max_samples=BUDGET, **options)

        study = stopwise.study(
            experiment, mean=mean, runs=runs, rng=seed_for(name), executor=get_reusable_executor()
        )
        rows.append([name, f"{runs:,}", cell(study)])
    return table(["Case", "Runs", "Coverage"], rows)
