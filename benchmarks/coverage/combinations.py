"""Options in pairs, each pair on an input that is hard for it."""

import functools
import math
from collections.abc import Callable
from typing import Any

import numpy as np
from loky import get_reusable_executor
from scipy.stats import norm

import stopwise
from stopwise import FunctionOfMeans, StandardDeviation, Variance, models

from ..pages import table
from .cases import sampler, seed_for
from .default_rule import cell

RUNS, SIZES = 400, {"min_samples": 20, "max_samples": 20_000}
RARE, LOW, LOAD = 0.03, 0.02, 0.8


def _cost(fee, chance, loss, rng, n):
    return fee + rng.exponential(10, n) + loss * (rng.random(n) < chance)


def _paired(chance, loss, width, seed):
    a, b = (stopwise.iid(functools.partial(_cost, *x, loss)) for x in ((0.3, 0), (0.1, chance)))
    return stopwise.compare(a, b, width=width, rng=seed, **SIZES)


def _call(rng, n):
    stock = 100 * np.exp(rng.normal(-0.02, 0.2, n))
    return {"y": np.maximum(stock - 70, 0), "stock": stock}


def _call_price() -> float:
    d = (math.log(100 / 70) + 0.02) / 0.2
    return 100 * norm.cdf(d) - 70 * norm.cdf(d - 0.2)


def _scores(rng, n):
    c, own, fails = rng.random((3, n))
    return {"y": np.where(fails < RARE, LOW, 0.9 + 0.05 * c + 0.05 * own), "c": c}


def _score(rng, n):
    return _scores(rng, n)["y"]


def _lognormal(rng, n):
    return rng.lognormal(size=n)


def _stopped(draw, options, width, seed):
    found = stopwise.run(stopwise.iid(draw), width=width, rng=seed, **SIZES, **options)
    return found["y"] if "controls" in options else found


def _squared(y):
    return y * y


def _tilted(n, seed):
    x = np.random.default_rng(seed).normal(size=n)
    return stopwise.interval(x, weights=np.exp(2 * x), independent=True, statistic=Variance())


def _ordinary_sd(n, seed):
    values = _lognormal(np.random.default_rng(seed), n)
    options = {"assume": "ordinary", "independent": True}
    return stopwise.interval(values, statistic=StandardDeviation(), **options)


def _opposite_signs(n, seed):
    a, b = np.random.default_rng(seed).normal([[-1], [1]], [[0.1], [2]], (2, n))
    return stopwise.compare(a, b, relative=True, independent=True, assume="ordinary")


def _started_empty(n, seed):
    seeds = np.random.default_rng(seed).integers(2**32, size=20)
    waits = np.concatenate([sampler(models.mm1(LOAD), int(each))(n) for each in seeds])
    return stopwise.interval(waits, clusters=np.arange(len(waits)) // n, warmup="auto")


def _ladder(name: str, experiment: Callable[..., Any], true: float, rungs: tuple) -> dict:
    return {
        rung: stopwise.study(
            functools.partial(experiment, rung),
            mean=true,
            runs=RUNS,
            rng=seed_for(name, rung),
            executor=get_reusable_executor(),
        )
        for rung in rungs
    }


def combinations() -> str:
    partial, bounded = functools.partial, {"bounds": (0, 1)}
    score = (1 - RARE) * 0.95 + RARE * LOW
    square = (1 - RARE) * (0.95**2 + 2 * 0.05**2 / 12) + RARE * LOW**2
    ordinary_sd = {"assume": "ordinary", "statistic": StandardDeviation()}
    cases = [
        ("Pairs that differ by a constant", partial(_paired, 0, 0), 0.2, (8, 2, 0.5)),
        ("The same, and by 30 in 1%", partial(_paired, 0.01, 30), -0.1, (8, 2, 0.5)),
        ("The same, and by 1,000 in 1%", partial(_paired, 0.01, 1000), -9.8, (8, 2, 0.5)),
        (
            "A call deep in the money, the stock as control",
            partial(_stopped, _call, {"controls": {"stock": 100}}),
            _call_price(),
            (4, 1, 0.25),
        ),
        (
            "Scores, bounds and a control",
            partial(_stopped, _scores, bounded | {"controls": {"c": 0.5}}),
            score,
            (0.16, 0.08, 0.04),
        ),
        (
            "Scores, bounds and the square of the mean",
            partial(_stopped, _score, bounded | {"statistic": FunctionOfMeans(_squared)}),
            score**2,
            (0.32, 0.16, 0.08),
        ),
        (
            "Scores, bounds and the variance",
            partial(_stopped, _score, bounded | {"statistic": Variance()}),
            square - score**2,
            (0.16, 0.08, 0.04),
        ),
        (
            "sd of lognormal(0, 1), assuming ordinary",
            partial(_stopped, _lognormal, ordinary_sd),
            math.sqrt((math.e - 1) * math.e),
            (4, 2, 1),
        ),
    ]
    rows = []
    for case in cases:
        ladder = _ladder(*case)
        cells = [f"{width:g}: {cell(study)}" for width, study in ladder.items()]
        rows.append([case[0], *cells, f"{max(x.silent_misses for x in ladder.values()):.1%}"])
    return table(["Case", "Widest", "Middle", "Narrowest", "Silent misses"], rows)


def combinations_in_hand() -> str:
    sd, wait = math.sqrt((math.e - 1) * math.e), LOAD / (1 - LOAD)
    cases = [
        ("Variance of a normal, weighted by exp(2x)", _tilted, 1.0, (200, 2000, 20_000)),
        ("sd of lognormal(0, 1), assuming ordinary", _ordinary_sd, sd, (30, 100, 1000)),
        (
            "Relative difference of -1 from 1, assuming ordinary",
            _opposite_signs,
            -2.0,
            (30, 100, 1000),
        ),
        ("20 clusters of M/M/1 waits, automatic warm-up", _started_empty, wait, (100, 400, 1600)),
    ]
    rows = []
    for case in cases:
        ladder = _ladder(*case).items()
        rows.append([case[0], *(f"{n:,}: {x.coverage:.3f}, {x.warned:.0%}" for n, x in ladder)])
    return table(["Case", "Fewest", "Middle", "Most"], rows)
