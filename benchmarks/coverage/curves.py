"""Bands for curves at a stop, beside the sup-t band and Bonferroni's."""

import functools

import numpy as np
from scipy import stats

import stopwise
from stopwise.api.study import _descend
from stopwise.options.declaration import filled
from stopwise.options.groups import RunOptions
from stopwise.stats.intervals.simultaneous import level_for_each_step

from ..pages import short, table
from .cases import on_all_cores

RUNS, POOL, SHARES = 200, 200_000, (0.5, 0.3, 0.18)
"""The shares are full widths, as fractions of the curve's largest value."""


@functools.cache
def _epidemics() -> np.ndarray:
    """Reed and Frost's model: 500 people, one first case, and 1.6 contacts for each."""
    rng, cases, open_ = np.random.default_rng(0), [np.ones(POOL, int)], np.full(POOL, 499)
    for _ in range(29):
        cases.append(rng.binomial(open_, -np.expm1(-1.6 / 500 * cases[-1])))
        open_ = open_ - cases[-1]
    return np.array(cases, float).T.copy()


@functools.cache
def _queues() -> np.ndarray:
    """Every second wait of the first 80, at load 0.9."""
    rng, waits = np.random.default_rng(0), [np.zeros(POOL)]
    for _ in range(79):
        waits.append(
            np.maximum(waits[-1] + rng.exponential(1, POOL) - rng.exponential(1 / 0.9, POOL), 0)
        )
    return np.array(waits[::2]).T.copy()


def _drawn(pool, rng):
    """A replication draws a stored run, so that the mean curve is known exactly."""
    return pool()[rng.integers(POOL)]


def _losses(alpha, rng):
    return ((1 + rng.pareto(alpha, 24)) * (rng.random(24) < 0.5)).cumsum()


def _loss_case(alpha):
    return functools.partial(_losses, alpha), lambda: np.arange(1, 25) * alpha / (alpha - 1) / 2


CASES = {
    "An epidemic that often dies out": (
        functools.partial(_drawn, _epidemics),
        lambda: _epidemics().mean(0),
    ),
    "A queue that starts empty": (functools.partial(_drawn, _queues), lambda: _queues().mean(0)),
    "Cumulative Pareto(2.2) losses": _loss_case(2.2),
    "Cumulative Pareto(1.6) losses": _loss_case(1.6),
}


def _trial(model, truth: np.ndarray, joint: bool, seed: int) -> list[list[float]]:
    widths, options = (
        [x * truth.max() for x in SHARES],
        {"joint": joint, "rng": seed, "max_samples": 2e4},
    )
    return [
        [found.n, *(x.low <= true <= x.high for x, true in zip(found.values(), truth, strict=True))]
        for found in _descend(stopwise.curves(model), widths, filled(RunOptions, options))
    ]


def bands() -> str:
    rows = []
    for name, (model, mean) in CASES.items():
        for joint in (True, False):
            trial = functools.partial(_trial, model, mean(), joint)
            cells = []
            for rung in np.array(on_all_cores(trial, (name, joint), RUNS)).transpose(1, 0, 2):
                held, n = rung[:, 1:], short(np.median(rung[:, 0]))
                each = f"{held.mean():.3f}, least {held.mean(axis=0).min():.3f}"
                cells.append(f"{f'{held.min(axis=1).mean():.3f}' if joint else each} ({n})")
            rows.append([name * joint, "whole curve" if joint else "each step", *cells])
    return table(["Case", "Band", *(f"Width {x:.0%}" for x in SHARES)], rows)


def sup_t() -> str:
    """At a fixed 200 runs: each rule's multiple of the standard error, and the coverage."""
    rows, rng = [], np.random.default_rng(1)
    for name, (model, mean) in CASES.items():
        truth, found = mean(), []
        for _ in range(RUNS):
            runs = np.array([model(rng) for _ in range(200)])
            errors = runs.std(axis=0, ddof=1) / 200**0.5
            scores = (runs - runs.mean(axis=0))[:, errors > 0] / (200 * errors[errors > 0])
            sup = np.quantile(np.abs(rng.normal(size=(1000, 200)) @ scores).max(axis=1), 0.95)
            ours = stats.norm.isf((1 - level_for_each_step(runs.T, 0.95)) / 2)
            band = stopwise.interval(runs, curves=True).values()
            held = all(x.low <= true <= x.high for x, true in zip(band, truth, strict=True))
            plain = np.all(np.abs(runs.mean(axis=0) - truth) <= sup * errors)
            found.append([ours, held, sup, plain, stats.norm.isf(0.025 / np.count_nonzero(errors))])
        ours, held, sup, plain, bonferroni = np.mean(found, axis=0)
        rows.append(
            [name, f"{ours:.2f}: {held:.3f}", f"{sup:.2f}: {plain:.3f}", f"{bonferroni:.2f}"]
        )
    return table(["Case", "stopwise", "sup-t band", "Bonferroni"], rows)
