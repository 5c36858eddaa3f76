"""Self-normalised subsampling at a fixed sample size (section 2; Romano and Wolf)."""

import itertools
import math

import numpy as np

from ..._utils.batch import Array


def empirical_ranks(total: int, level: float) -> tuple[int, int]:
    """Indices in a sorted sample of inf{x: F(x) >= p}, for p = delta / 2 and 1 - delta / 2."""
    tail = (1 - level) / 2
    low, high = (max(math.ceil(p * total - 1e-9), 1) - 1 for p in (tail, 1 - tail))
    return low, high


def subsample_interval(
    values: Array, size: int, subsets: int, level: float, rng: np.random.Generator
) -> tuple[float, float]:
    """Steps (a) to (d), on every subset if there are few enough and on random ones otherwise."""
    n, mean = len(values), values.mean()
    centred = values - mean
    if min(size, n - size) < 32 and math.comb(n, size) <= subsets:
        chosen = (list(subset) for subset in itertools.combinations(range(n), size))
    else:
        chosen = (rng.choice(n, size, replace=False).tolist() for _ in range(subsets))
    statistics = []
    for subset in chosen:
        part = centred[subset]
        spread = np.std(part - part[0], ddof=1)
        # A constant subset is no evidence of precision: its statistic is infinite.
        gap = math.sqrt(size) * part.mean()
        statistics.append(gap / spread if spread else math.copysign(math.inf, gap))
    lower, upper = np.sort(statistics)[list(empirical_ranks(len(statistics), level))]
    if not (math.isfinite(lower) and math.isfinite(upper)):
        return -math.inf, math.inf
    error = np.std(centred, ddof=1) / math.sqrt(n)
    return float(mean - upper * error), float(mean - lower * error)
