"""The README's sweep against the usual ways of choosing its counts, and emcee's walkers."""

import functools

import numba
import numpy as np
from scipy import stats

import stopwise

from ..pages import short, table
from .cases import on_all_cores

GRID = [{"gap": gap, "nurses": nurses} for gap in (3.5, 4, 5, 6) for nurses in (3, 4)]
DAYS, RUNS = 200_000, 150


@numba.njit
def _mean_waits(rng, gap, nurses):
    """The README's clinic."""
    means = np.empty(DAYS)
    for day in range(DAYS):
        free, now, waited = np.zeros(nurses), 0.0, 0.0
        for _ in range(200):
            now += rng.exponential(gap)
            first = free.argmin()
            waited += max(free[first] - now, 0.0)
            free[first] = max(free[first], now) + rng.exponential(10.0)
        means[day] = waited / 200
    return means


@functools.cache
def days(gap: float, nurses: int) -> np.ndarray:
    """A replication draws one of these, so that its mean is known exactly."""
    return _mean_waits(np.random.default_rng(0), float(gap), nurses)


def clinic(gap: float, nurses: int) -> stopwise.Source:
    stored = days(gap, nurses)
    return stopwise.replications(lambda rng: stored[rng.integers(DAYS)])


def _student(values: np.ndarray, share: float | None) -> tuple[float, float, int]:
    """On all the values or, from the fifth on, as soon as the half width is within this share."""
    n = np.arange(1, len(values) + 1)[4:]
    means = np.cumsum(values)[4:] / n
    variances = (np.cumsum(values**2)[4:] - n * means**2) / (n - 1)
    halves = _quantiles(len(values)) * np.sqrt(variances / n)
    stop = -1 if share is None else np.append(halves[:-1] <= share * means[:-1], True).argmax()
    return means[stop] - halves[stop], means[stop] + halves[stop], n[stop]


@functools.cache
def _quantiles(n: int) -> np.ndarray:
    return stats.t.ppf(0.975, np.arange(4, n))


def _trial(share: float, seed: int) -> list[list[tuple[float, float, int]]]:
    def student(n: int, share: float | None) -> list[tuple[float, float, int]]:
        return [_student(rng.choice(days(**point), n), share) for point in GRID]

    def ours(**options: str) -> list[tuple[float, float, int]]:
        found = stopwise.sweep(clinic, GRID, relative_half_width=share, rng=seed, **options)
        return [(x.low, x.high, x.n_total) for x in found.results]

    rng = np.random.default_rng(seed)
    hardest = max(int((1.96 * stats.variation(days(**point)) / share) ** 2) for point in GRID)
    return [
        ours(),
        ours(assume="ordinary"),
        student(10 * hardest, share),
        student(30, None),
        student(hardest, None),
    ]


def gain() -> str:
    names = ["stopwise", 'stopwise, `assume="ordinary"`', "Student's rule"]
    names += ["30 days in each scenario", "What the hardest scenario needs, in each"]
    rows, shares = [[name] for name in names], (0.3, 0.2, 0.1)
    truth = np.array([days(**point).mean() for point in GRID])
    for share in shares:
        trials = np.array(on_all_cores(functools.partial(_trial, share), ("gain", share), RUNS))
        for row, (low, high, n) in zip(rows, trials.transpose(1, 3, 0, 2), strict=True):
            covered, total = ((low < truth) & (truth < high)).mean(), np.median(n.sum(axis=1))
            reached = np.median(high - low, axis=0) / (2 * truth)
            row.append(f"{covered:.3f}, within {reached.max():.0%} ({short(total)})")
    return table(["Rule", *(f"Asked for {x:.0%}" for x in shares)], rows)


def _log_density(x: np.ndarray) -> np.ndarray:
    """Two correlated normals, and a gamma(3) between them."""
    gamma = 2 * np.log(np.abs(x[:, 1])) - np.where(x[:, 1] > 0, x[:, 1], np.inf)
    return gamma - (x[:, 0] ** 2 + (x[:, 2] - x[:, 0]) ** 2) / 2


def _ensemble(seed: int) -> list[bool]:
    import emcee

    rng, covered = np.random.default_rng(seed), []
    start = np.c_[(x := rng.normal(size=16)), rng.gamma(3, size=16), rng.normal(x)]
    sampler = emcee.EnsembleSampler(16, 3, _log_density, vectorize=True)
    state = emcee.State(start, random_state=np.random.RandomState(seed % 2**32).get_state())
    laws = (stats.norm(), stats.gamma(3), stats.norm(0, 2**0.5))
    for steps in (500, 1500):
        state = sampler.run_mcmc(state, steps)
        for assume in (None, "ordinary"):
            for statistic in (stopwise.Mean(), stopwise.Quantile(0.9)):
                found = stopwise.interval(sampler, statistic=statistic, assume=assume, joint=False)
                for one, law in zip(found.values(), laws, strict=True):
                    truth = law.mean() if one.statistic == "mean" else law.ppf(0.9)
                    covered.append(one.low < truth < one.high)
    return covered


def ensembles() -> str:
    covered = np.reshape(on_all_cores(_ensemble, "ensembles", 200), (-1, 2, 4, 3)).mean(axis=(0, 3))
    rows = [[n, *(f"{x:.3f}" for x in row)] for n, row in zip((500, 2000), covered, strict=True)]
    return table(["Steps", "Mean", "Quantile 0.9", "Mean, assumed", "Quantile, assumed"], rows)
