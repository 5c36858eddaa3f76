"""Quantiles of the paper's limit laws, which bound each side of the default interval.

`python -m benchmarks.limits` writes src/stopwise/stats/calibration/limits.json.

A run is a self-similar process on cells that double in length with each of 24 doublings, so its
increments are exact stable values or exact fractional noise. W is taken at the end of the run,
and at the first of four looks in each doubling at which s is under a tolerance.
"""

import json

import numpy as np
from loky import get_reusable_executor

from stopwise import models
from stopwise.scalings import OverlappingBatchMeans
from stopwise.scalings.overlapping_batch_means import OVERLAP

from .pages import ROOT

RATES = [0.5, 0.55, 0.6, 0.65, 0.7, 0.75, 0.8, 0.85, 0.9, 0.95]
"""The paper's h: 1 / (tail index), or the Hurst index."""
TAILS = [0.5, 0.1, 0.025, 0.005, 0.001]
RUNS, DOUBLINGS, TYPICAL = 20_000, 24, 10
"""The tolerance is the median s after `TYPICAL` doublings."""

BATCHES = OverlappingBatchMeans().batches
WINDOWS = OVERLAP * BATCHES
CELLS = np.repeat(2.0 ** np.append(0, np.arange(DOUBLINGS)), 4 * WINDOWS)
ENDS = np.append(0, np.cumsum(CELLS))
LOOKS = np.arange(4 * WINDOWS, len(ENDS), WINDOWS)


def stable(h: float):
    """With all its large values on the upper side."""
    draw = models.stable(1 / h, 1).draw
    return lambda rng, runs: draw(rng, runs * len(CELLS)).reshape(runs, -1) * CELLS**h


def fractional(h: float):
    powers = np.abs(np.subtract.outer(ENDS, ENDS)).astype(np.longdouble) ** (2 * h)
    covariance = (-np.diff(np.diff(powers, axis=0), axis=1) / 2).astype(float)
    root = np.linalg.cholesky(covariance / np.outer(CELLS**h, CELLS**h)).T.astype(np.float32)
    return lambda rng, runs: rng.standard_normal((runs, len(CELLS)), np.float32) @ root * CELLS**h


def at_each_look(increments: np.ndarray) -> np.ndarray:
    """The mean, s by the sum of squares, and s by overlapping batch means."""
    sums, squares, weighted = (
        np.cumsum(np.pad(increments * x, ((0, 0), (1, 0))), axis=1) for x in (1, increments, CELLS)
    )
    found = []
    for look in LOOKS:
        n, total = ENDS[look], sums[:, look]
        edges = np.searchsorted(ENDS, n * np.arange(WINDOWS + 1) / WINDOWS)
        pieces = np.diff(sums[:, edges]) - total[:, None] / WINDOWS
        windows = sum(np.roll(pieces, k, axis=1) for k in range(OVERLAP))
        batched = (windows**2).mean(axis=1) * BATCHES**2 / (BATCHES - 1)
        mean, cells = total / n, CELLS[:look]
        centred = squares[:, look] - 2 * mean * weighted[:, look] + mean**2 * (cells @ cells)
        found.append(np.array([total, centred**0.5, batched**0.5]) / n)
    return np.array(found).transpose(1, 2, 0)


def statistics(process, h: float, runs: int) -> np.ndarray:
    """-W, by scaling, and then at a fixed n and at the stop."""
    draw, rng = process(h), np.random.default_rng(round(100 * h))
    means, *errors = np.hstack([at_each_look(draw(rng, 500)) for _ in range(runs // 500)])
    found = []
    for s in errors:
        under = s < np.median(s[:, 4 * TYPICAL])
        under[:, -1] = True
        found.append([(-means / s)[np.arange(runs), k] for k in (-1, under.argmax(axis=1))])
    return np.array(found)


def quantiles(process, h: float, runs: int = RUNS) -> np.ndarray:
    found = statistics(process, h, runs)
    if process is fractional:
        found = np.concatenate([found, -found], axis=2)
    return np.moveaxis(np.quantile(found, 1 - np.array(TAILS), axis=2), 0, 2).round(2)


def main() -> None:
    heavy, long = (
        np.array(list(get_reusable_executor().map(quantiles, [process] * len(RATES), RATES)))
        for process in (stable, fractional)
    )
    laws = {"independent": heavy[:, 0], "path": heavy[:, 1], "memory": long[:, 1]}
    table = {"rates": RATES, "tails": TAILS} | {
        f"{name}, {when}": law[:, k].tolist()
        for name, law in laws.items()
        for k, when in enumerate(("fixed", "stopped"))
    }
    lines = ",\n".join(f"{json.dumps(key)}: {json.dumps(value)}" for key, value in table.items())
    (ROOT / "src/stopwise/stats/calibration/limits.json").write_text(f"{{\n{lines}\n}}\n", "utf-8")


if __name__ == "__main__":
    main()
