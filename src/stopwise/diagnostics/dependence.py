"""How far the values depend on each other."""

import math

import numpy as np

from ..batch import Array
from ..series import Series, coarsen

SURE = 4.5
"""Standard errors that a test must pass. Several are made, and a false alarm costs trust."""


def is_correlated(series: Series) -> bool:
    """Whether values that were declared independent are not."""
    values = series.values
    if series.variance == 0 or len(values) < 16:
        return False
    spread = np.var(values - series.mean) * series.block * series.copies / series.variance
    if series.block > 1 and abs(spread - 1) > (SURE + 1) * math.sqrt(2 / len(values)):
        return True
    factors = [factor for factor in (1, 8, 64) if factor == 1 or len(values) // factor >= 60]
    return any(abs(_rank_score(coarsen(values[None], f)[0])) > SURE for f in factors)


def _rank_score(values: Array) -> float:
    """The lag-one correlation of the ranks, in standard errors. Ranks are safe in heavy tails."""
    order = np.sort(values)
    ranks = np.searchsorted(order, values) + np.searchsorted(order, values, "right") - len(values)
    products = ranks[1:] * ranks[:-1].astype(float)
    scale = max(float(np.sum(products**2)), float(np.mean(ranks**2.0)) ** 2 * len(products))
    return float(products.sum()) / math.sqrt(scale) if scale else 0.0


def trend(values: Array) -> int:
    """1 if the run climbs steadily, -1 if it falls, 0 otherwise."""
    batches = coarsen(values[None], len(values) // 16)[0][:16]
    steps = np.sign(batches[None, :] - batches[:, None])[np.triu_indices(16, 1)]
    return int(np.sign(steps.mean())) if abs(steps.mean()) > 0.8 else 0  # Kendall's tau


def is_sorted(series: Series) -> bool:
    low, high = series.extremes
    if series.n < 10 or len(np.unique(low)) < min(len(low) // 2, 8):
        return False
    return bool(np.all(high[:-1] <= low[1:]) or np.all(low[:-1] >= high[1:]))
