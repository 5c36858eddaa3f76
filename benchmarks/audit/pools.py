"""Models that are drawn at random from everyday parts.

A model is a stored pool of outputs, with a row for each scenario. A replication draws one column,
so the scenarios share their random numbers, and every true value is that of the pool.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from scipy import stats

import stopwise

SIZE = 200_000
SCENARIOS = 3
"""The baseline, the change, and twice the change."""

Generator = np.random.Generator


@dataclass(frozen=True)
class Pool:
    words: tuple[str, ...]
    """How it was made, part by part."""
    values: np.ndarray
    """By scenario and replication. NaN is a missing value."""
    driver: np.ndarray
    """The random input, which can serve as a control."""
    rarest: float = 1.0
    """The chance of the rarest jump in its values, or of two that multiply each other."""
    is_light: bool = True
    """Whether docs/assuming.md would call it ordinary."""
    tail_index: float | None = None

    def __str__(self) -> str:
        return ", ".join(self.words)

    def then(self, words: str, values: np.ndarray, chance: float = 1.0) -> "Pool":
        """The pool with one more part, which jumps with this chance."""
        rarest = min(self.rarest, chance)
        return replace(self, words=(*self.words, words), values=values, rarest=rarest)

    @property
    def spread(self) -> float:
        """The largest standard deviation among the scenarios."""
        return float(np.nanstd(self.values, axis=1).max())

    def level(self, share: float) -> float:
        """The value that the baseline exceeds this often."""
        return float(np.nanquantile(self.values[0], 1 - share))

    def draws(self, scenario: int) -> stopwise.Source:
        return stopwise.iid(partial(_draws, self.values[scenario]))

    def path(self, scenario: int, stay: float) -> stopwise.Source:
        """One long run, which keeps its last column with the chance `stay`."""
        return stopwise.path(partial(_path, self.values[scenario], stay))


def _draws(values: np.ndarray, rng: Generator, n: int) -> np.ndarray:
    return values[rng.integers(SIZE, size=n)]


def _path(values: np.ndarray, stay: float, rng: Generator):
    while True:
        yield np.repeat(_draws(values, rng, 512), rng.geometric(1 - stay, 512))


def log_uniform(rng: Generator, low: float, high: float) -> float:
    """A number of two digits, with every order of magnitude equally likely."""
    return float(f"{np.exp(rng.uniform(np.log(low), np.log(high))):.2g}")


def pick(rng: Generator, choices):
    return choices[rng.integers(len(choices))]


def _input(rng: Generator) -> Pool:
    """Positive values, before any change or part."""
    terms, sigma = int(log_uniform(rng, 1, 30)), log_uniform(rng, 0.2, 1.3)
    shape, index = log_uniform(rng, 0.6, 3), log_uniform(rng, 2.2, 6)
    inputs = {
        "normal": lambda: np.abs(rng.normal(5, 1, SIZE)),
        "uniform": lambda: rng.random(SIZE),
        f"sum of {terms} exponentials": lambda: rng.gamma(terms, size=SIZE),
        f"largest of {terms} exponentials": lambda: rng.exponential(size=(terms, SIZE)).max(axis=0),
        f"lognormal({sigma})": lambda: rng.lognormal(0, sigma, SIZE),
        f"Weibull({shape})": lambda: rng.weibull(shape, SIZE),
        f"Pareto({index})": lambda: 1 + rng.pareto(index, SIZE),
    }
    name = pick(rng, list(inputs))
    driver = inputs[name]()
    is_pareto = name.startswith("Pareto")
    is_light = not (is_pareto or (name.startswith("lognormal") and sigma > 1))
    return Pool((name,), driver, driver, is_light=is_light, tail_index=index if is_pareto else None)


def _fee(rng: Generator, pool: Pool) -> Pool:
    share, size = log_uniform(rng, 0.03, 0.5), log_uniform(rng, 1, 20)
    fees = size * pool.spread * (pool.values > pool.level(share))
    return pool.then(f"a fee of {size} sd on the top {share}", pool.values + fees, share)


def _barrier(rng: Generator, pool: Pool) -> Pool:
    share = log_uniform(rng, 0.03, 0.5)
    values = np.where(pool.values > pool.level(share), 0.0, pool.values)
    return pool.then(f"0 on the top {share}", values, share)


def _cap(rng: Generator, pool: Pool) -> Pool:
    share = log_uniform(rng, 0.01, 0.5)
    return pool.then(f"a cap on the top {share}", np.minimum(pool.values, pool.level(share)))


def _shortage(rng: Generator, pool: Pool) -> Pool:
    share = log_uniform(rng, 0.03, 0.7)
    values = np.maximum(pool.values - pool.level(share), 0)
    return pool.then(f"the excess of the top {share}", values, share)


def _deadline(rng: Generator, pool: Pool) -> Pool:
    share = log_uniform(rng, 0.02, 0.5)
    return pool.then(
        f"1 on the top {share}, else 0", 1.0 * (pool.values > pool.level(share)), share
    )


def _count(rng: Generator, pool: Pool) -> Pool:
    mean = log_uniform(rng, 0.1, 30)
    rates = np.abs(pool.values) * mean / np.abs(pool.values[0]).mean()
    counts = _poisson_quantile(rng.random(SIZE), rates)
    return pool.then(f"a Poisson count of mean {mean}", counts, 1 - np.exp(-mean))


def _poisson_quantile(shares: np.ndarray, rates: np.ndarray) -> np.ndarray:
    """By a search that is far quicker than SciPy's. Past a rate of 50 the count is normal."""
    small = np.minimum(rates, 50)
    chance, counts = np.exp(-small), np.zeros(rates.shape)
    total = chance.copy()
    for k in range(1, 100):
        counts += total < shares
        chance *= small / k
        total += chance
    normal = np.round(rates + np.sqrt(rates) * stats.norm.ppf(shares))
    return np.where(rates > 50, normal, counts)


def _mixture(rng: Generator, pool: Pool) -> Pool:
    share, times = log_uniform(rng, 0.05, 0.5), log_uniform(rng, 1.5, 10)
    values = pool.values * np.where(rng.random(SIZE) < share, times, 1)
    return pool.then(f"{times} times as much on {share} of days", values, share * pool.rarest)


def _rare_event(rng: Generator, pool: Pool) -> Pool:
    share, size = log_uniform(rng, 0.003, 0.05), log_uniform(rng, 2, 20)
    values = pool.values + size * pool.spread * (rng.random(SIZE) < share)
    return pool.then(f"{size} sd more on {share} of days", values, share)


def _own_noise(rng: Generator, pool: Pool) -> Pool:
    size = log_uniform(rng, 0.01, 1)
    noise = rng.normal(0, size * pool.spread, pool.values.shape)
    return pool.then(f"noise of {size} sd in each scenario", pool.values + noise)


PARTS: list[Callable[[Generator, Pool], Pool]] = [
    _fee,
    _fee,
    _barrier,
    _cap,
    _shortage,
    _deadline,
    _count,
    _mixture,
    _rare_event,
    _own_noise,
]


def draw_pool(rng: Generator) -> Pool:
    """An input, a small or a large change to it, up to three parts, and a unit."""
    pool = _input(rng)
    change = pick(rng, (1, -1)) * log_uniform(rng, 0.002, 0.3)
    factors = 1 + change * np.arange(SCENARIOS)[:, None]
    pool = pool.then(f"changed by {change:+}", factors * pool.values)
    for _ in range(pick(rng, (0, 1, 1, 1, 2, 2, 3))):
        longer = pick(rng, PARTS)(rng, pool)
        if np.ptp(longer.values, axis=1).all():
            pool = longer
    unit = pick(rng, (1, 1, -1)) * log_uniform(rng, 1e-3, 1e4)
    return pool.then(f"times {unit:g}", unit * pool.values)


def with_gaps(rng: Generator, pool: Pool) -> Pool:
    """The pool with missing values, which fall on the same days or on days of their own."""
    share, is_shared = log_uniform(rng, 0.02, 0.6), rng.random() < 0.5
    missing = rng.random(SIZE if is_shared else pool.values.shape) < share
    words = f"missing on {share} of days" + (" in all scenarios" if is_shared else "")
    return pool.then(words, np.where(missing, np.nan, pool.values), pool.rarest * (1 - share))
