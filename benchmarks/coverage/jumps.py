"""Pairs that hide a rare jump, and small samples at high levels."""

import functools

import numpy as np

import stopwise
from stopwise._utils.batch import Batch
from stopwise.stats.intervals import unseen
from stopwise.stats.series import Series
from stopwise.stats.summary import summarise

from ..pages import short, table
from .cases import on_all_cores, seed_for

RUNS, POOL, SHARES, BUDGET = 200, 400_000, (0.4, 0.1, 0.03), 20_000
"""The shares are half widths, in standard deviations of one system."""


def _fee(rng, fee, per_hour):
    hours = rng.gamma(25, 0.3, POOL)
    return [per_hour * hours * speed + fee * (hours > 8 * speed) for speed in (1.01, 1)]


def _barrier(rng):
    """A call that is lost if the stock passes 130 at the end of any of 12 months."""
    shocks, months = rng.normal(size=(POOL, 12)).cumsum(axis=1), np.arange(1, 13) / 12
    stocks = (100 * np.exp(x * shocks / 12**0.5 - x * x / 2 * months) for x in (0.204, 0.2))
    return [np.maximum(x[:, -1] - 100, 0) * (x.max(axis=1) < 130) for x in stocks]


def _queue(rng):
    """The mean wait of 50 customers at load 0.8."""
    waits, totals = np.zeros((2, 2, POOL))
    for _ in range(50):
        service, gap = rng.exponential(size=(2, POOL))
        waits = np.maximum(waits + 0.8 * service / [[1.05], [1]] - gap, 0)
        totals += waits
    return totals / 50


MODELS = {
    "An overtime fee, and a change of 1%": functools.partial(_fee, fee=500, per_hour=100),
    "A fee that is nearly all of the output": functools.partial(_fee, fee=500, per_hour=2),
    "A barrier option, 2% more volatile": _barrier,
    "A queue, 5% faster: no jump": _queue,
}


@functools.cache
def _pool(name: str) -> np.ndarray:
    """Stored pairs, the changed system first. Runs draw from these, so each truth is exact."""
    return np.array(MODELS[name](np.random.default_rng(seed_for(name))))


def _draws(values, rng, n):
    return values[rng.integers(POOL, size=n)]


def _linked(values, rng):
    """One long run, in which each value stays for two steps on average."""
    while True:
        yield np.repeat(_draws(values, rng, 512), rng.geometric(0.5, 512))


def _difference(way: str, pool: np.ndarray, **options) -> stopwise.Result:
    a, b = (stopwise.iid(functools.partial(_draws, values)) for values in pool)
    options |= {"min_samples": 20, "max_samples": BUDGET}
    if way == "sweep":
        return stopwise.sweep({"a": a, "b": b}, baseline="b", **options).differences.results[0]
    if way == "paths":
        a, b = (stopwise.path(functools.partial(_linked, values)) for values in pool)
        options["min_samples"] = None
    more = {"ordinary": {"assume": "ordinary"}, "classical": {"method": "classical"}}
    return stopwise.compare(a, b, **options, **more.get(way, {}))


def _trial(name: str, way: str, seed: int) -> list[list[float]]:
    pool = _pool(name)
    truth = pool[0].mean() - pool[1].mean()
    requests = [{"half_width": share * pool[1].std()} for share in SHARES]
    if way not in ("sweep", "paths"):
        requests.append({"threshold": 0})
    results = (_difference(way, pool, rng=seed, **request) for request in requests)
    return [[one.low <= truth <= one.high, one.n] for one in results]


def jumps() -> str:
    rows = []
    for place, name in enumerate(MODELS):
        for way in ("compare", "ordinary", "classical", *["sweep", "paths"] * (place == 0)):
            found = np.array(on_all_cores(functools.partial(_trial, name, way), (name, way), RUNS))
            cells = [
                f"{held.mean():.3f} ({short(np.median(n))})" for held, n in found.transpose(1, 2, 0)
            ]
            rows.append([name * (way == "compare"), way, *cells, *[""] * (4 - len(cells))])
    return table(["Model", "Way", *(f"Within {x} sd" for x in SHARES), "A verdict"], rows)


LEVELS, SAMPLES = (0.95, 0.99, 0.999, 0.9999), 200_000
LAWS = {
    "Normal": (lambda rng, shape: rng.normal(size=shape), 0),
    "Poisson(3)": (lambda rng, shape: rng.poisson(3, shape).astype(float), 3),
    "Exponential": (lambda rng, shape: rng.exponential(size=shape), 1),
    "Lognormal(0, 1)": (lambda rng, shape: rng.lognormal(size=shape), np.exp(0.5)),
}


def _misses(name: str, n: int, seed: int) -> np.ndarray:
    """At each level, in a twentieth of the samples. Under 256 values the sides are the interval."""
    (draw, mean), misses = LAWS[name], np.zeros(len(LEVELS))
    samples = draw(np.random.default_rng(seed), (SAMPLES // 20, n))
    errors = samples.std(axis=1, ddof=1) / n**0.5
    for values in samples[np.abs(samples.mean(axis=1) - mean) > errors]:  # No side is shorter.
        series = Series(summarise(Batch(None, values[None, None]), 1).data[0], 1, n)
        lean = unseen.lean_of(series)
        for place, level in enumerate(LEVELS):
            below, above = unseen.sides(series, level, lean)
            if -below <= mean - series.mean <= above:
                break
            misses[place] += 1
    return misses


def high_levels() -> str:
    rows = []
    for name in LAWS:
        for n in (20, 50):
            misses = sum(on_all_cores(functools.partial(_misses, name, n), (name, n), 20))
            rows.append([name * (n == 20), n, *(f"{1 - x / SAMPLES:.5f}" for x in misses)])
    return table(["Values", "n", *map(str, LEVELS)], rows)


def _band(name: str, runs: int, steps: int, seed: int) -> list[bool]:
    draw, mean = LAWS[name]
    band = stopwise.interval(draw(np.random.default_rng(seed), (runs, steps)), curves=True)
    return [all(x.low <= mean <= x.high for x in band.values()), "heavy" in " ".join(band.warnings)]


def short_bands() -> str:
    rows, shapes = [], ((20, 50), (20, 365), (30, 24))
    for name in LAWS:
        trials = (functools.partial(_band, name, *shape) for shape in shapes)
        found = (np.mean(on_all_cores(x, (name, x.args), RUNS), axis=0) for x in trials)
        rows.append([name, *(f"{held:.3f}, {warned:.0%}" for held, warned in found)])
    return table(["Values", *(f"{n} runs of {steps} steps" for n, steps in shapes)], rows)


def _stated(index: float, seed: int) -> list[list[float]]:
    source, found = stopwise.models.pareto(index), []
    for assume in (stopwise.TailIndex(index), None):
        for share in (0.3, 0.15, 0.07):
            width = share * source.mean * (2.2 / index) ** 1.5
            one = stopwise.run(source, half_width=width, assume=assume, min_samples=20, rng=seed)
            found.append([one.low <= source.mean <= one.high, one.n])
    return found


def finite_variance() -> str:
    rows = []
    for index in (2.2, 3):
        found = np.array(on_all_cores(functools.partial(_stated, index), ("stated", index), 400))
        cells = [
            f"{held.mean():.3f} ({short(np.median(n))})" for held, n in found.transpose(1, 2, 0)
        ]
        rows += [[f"Pareto({index})", f"`tail={index}`", *cells[:3]], ["", "none", *cells[3:]]]
    return table(["Case", "Statement", "Widest", "Middle", "Narrowest"], rows)
