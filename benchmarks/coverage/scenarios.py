"""Differences from a baseline, and outputs with gaps, against Student's rule."""

import functools
import math

import numpy as np
from scipy import stats

import stopwise

from ..pages import short, table
from .cases import on_all_cores

RUNS, SHARES = 200, (0.25, 0.15, 0.08)
"""The shares are relative half widths."""


def _skewed(rng, changed):
    z, other = rng.normal(size=2)
    return math.exp(0.8 * z + 0.3 * other if changed else z)


def _seldom(rng, changed):
    return rng.exponential(10) + 30 * (rng.random() < 0.02) * changed


def _gaps(rng, changed):
    u, wait = rng.random(), rng.exponential()
    return wait + u if u < (0.3 if changed else 0.9) else math.nan


def _out_of_step(rng, changed):
    return rng.exponential(8 if changed else 10, 1 + changed)[-1]


CASES = {
    "Lognormal outputs": (_skewed, math.exp(0.5), math.exp(0.365)),
    "A change that matters on 2% of days": (_seldom, 10.0, 10.6),
    "Gaps on 10% of days, against 70%": (_gaps, 1.45, 1.15),
    "Random streams that fall out of step": (_out_of_step, 10.0, 8.0),
}
"""Each model, with the baseline's mean and the other scenario's."""


def _student(model, share: float, seed: int) -> list[float]:
    """From the fifth replication on, once all three intervals are narrow. It pairs whole days."""
    x = np.empty((0, 2))
    while True:
        days = range(len(x), 2 * len(x) + 64)
        x = np.r_[x, [[model(np.random.default_rng([seed, k]), c) for c in (0, 1)] for k in days]]
        each = np.c_[x, x[:, 1] - x[:, 0]]
        n = np.maximum(np.cumsum(~np.isnan(each), axis=0), 2)
        means = np.nancumsum(each, axis=0) / n
        variances = np.maximum(np.nancumsum(each**2, axis=0) - n * means**2, 0) / (n - 1)
        halves = stats.t.ppf(0.975, n - 1) * np.sqrt(variances / n)
        met = (halves <= share * np.abs(means[:, [0, 1, 0]])).all(axis=1) & (n.min(axis=1) >= 5)
        if met.any():
            mean, half = means[k := met.argmax()], halves[k]
            return [*(mean[j] + sign * half[j] for j in (1, 2) for sign in (-1, 1)), k + 1]


def _trial(model, seed: int) -> list[list[list[float]]]:
    def ours(share: float, **options: str) -> list[float]:
        found = stopwise.sweep(
            stopwise.replications(model),
            {"changed": [0, 1]},
            baseline=0,
            relative_half_width=share,
            nan_policy="omit" if model is _gaps else "raise",
            rng=seed,
            **options,
        )
        own, difference = found.results[1], found.differences.results[0]
        return [own.low, own.high, difference.low, difference.high, difference.n]

    return [[ours(x), ours(x, assume="ordinary"), _student(model, x, seed)] for x in SHARES]


def baselines() -> str:
    rows = []
    for name, (model, base, other) in CASES.items():
        trials = np.array(on_all_cores(functools.partial(_trial, model), name, RUNS))
        for k, rule in enumerate(("default", "ordinary", "Student's")):
            cells = []
            for low, high, least, most, n in trials[:, :, k].transpose(1, 2, 0):
                covered = np.mean((least <= other - base) & (other - base <= most))
                own = np.mean((low <= other) & (other <= high))
                cells.append(f"{covered:.3f}, {own:.3f} ({short(np.median(n))})")
            rows.append([name * (not k), rule, *cells])
    return table(["Case", "Rule", *(f"Within {x:.0%}" for x in SHARES)], rows)
