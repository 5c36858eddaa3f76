"""How far the values depend on each other."""

import itertools
import math

import numpy as np

from ..._utils.batch import Array
from ..series import Series, coarsen, median, twice_the_ranks

SURE = 4.5
"""Standard errors that a test must pass. Several are made, and a false alarm costs trust."""
FEWEST_RESAMPLED = 15
"""Fewer distinct values may well be the outcomes of a model, such as its prices."""
UNEVEN = 0.5
"""The typical log ratio of neighbouring gaps is 1.1 between random numbers, and 0 on a grid."""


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
    ranks = twice_the_ranks(values) - (len(values) + 1.0)
    products = ranks[1:] * ranks[:-1]
    scale = max(float(products @ products), float(ranks @ ranks / len(ranks)) ** 2 * len(products))
    return float(products.sum()) / math.sqrt(scale) if scale else 0.0


def trend(values: Array) -> int:
    """1 if the run climbs steadily, -1 if it falls, 0 otherwise."""
    batches = coarsen(values[None], len(values) // 16)[0][:16]
    steps = np.sign(batches[None, :] - batches[:, None])[np.triu_indices(16, 1)]
    return int(np.sign(steps.mean())) if abs(steps.mean()) > 0.8 else 0  # Kendall's tau


def is_sorted(series: Series) -> bool:
    low, high = series.extremes
    if series.n < 10 or not ((high[:-1] <= low[1:]).all() or (low[:-1] >= high[1:]).all()):
        return False
    return len(np.unique(low)) >= min(len(low) // 2, 8)


def is_running_mean(values: Array) -> bool:
    """Whether the steps halve with each doubling of the index, as those of a running mean do."""
    if len(values) < 64:
        falls = len(values) >= 24 and _steps_fall_like_a_means(np.diff(values)[2:])
        return falls and _rank_score(values) > 2  # One large early value is no running mean.
    steps, ends = np.abs(np.diff(values)), len(values) >> np.arange(4, -1, -1)
    sizes = np.array([steps[a:b].sum() / len(steps[a:b]) for a, b in itertools.pairwise(ends)])
    if not (sizes[-1] > 0 and sizes[0] > 5 * sizes[-1]) or sizes[0] > 16 * sizes[-1]:
        return False
    # Values that only grow calmer still jump about. A running mean hardly moves from step to step.
    smooth = sizes[-1] < 12 * np.std(values[ends[-2] :]) / math.sqrt(len(values))
    return bool(smooth and np.all(sizes[:-1] > 1.2 * sizes[1:]))


def _steps_fall_like_a_means(steps: Array) -> bool:
    """Whether a few steps are far likelier to have sizes that go as 1 / index than even ones.

    A transient's steps shrink too, but they keep one direction, and noise turns back each time.
    """
    sizes, index = np.abs(steps), np.arange(4, len(steps) + 4)
    if np.count_nonzero(steps) < len(steps) / 2:
        return False
    # Each is the log likelihood of Laplace steps, whose scale falls like this power of the index.
    even, mean, faster = (
        power * np.log(index).sum() - len(steps) * math.log(np.mean(sizes * index**power))
        for power in (0, 1, 2)
    )
    early, scaled = steps[: len(steps) // 3], steps * index
    wanders = abs(early.sum()) < 0.8 * np.abs(early).sum()
    goes_on = scaled[1:] @ scaled[:-1] > -0.35 * (scaled @ scaled)
    return bool(mean - even > SURE and mean > faster and wanders and goes_on)


def repeated(series: Series) -> Array | None:
    """The distinct values, if each comes more equally often than chance can explain."""
    if series.block > 1 or series.copies > 1 or series.n < 8:
        return None
    if np.count_nonzero(series.values == series.values[0]) == 1:
        return None
    distinct, counts = np.unique(series.values, return_counts=True)
    n, k = series.n, len(distinct)
    if not 2 < k <= n / 2 or np.ptp(counts) > 1:
        return None
    # The multinomial chance of such counts, if the values were all equally likely.
    chance = math.lgamma(n + 1) - sum(map(math.lgamma, counts + 1)) - n * math.log(k)
    ways = math.lgamma(k + 1) - math.lgamma(n % k + 1) - math.lgamma(k - n % k + 1)
    return distinct if chance + ways < math.log(1e-6) else None


def resampled(series: Series) -> Array | None:
    """The distinct values, if they look like a few measurements that were drawn again and again.

    Counts, and whatever is worked out from one, repeat too. But their distinct values lie evenly
    or ever further apart, and some are far commoner than others.
    """
    if series.block > 1 or series.copies > 1:
        return None
    distinct, counts = _distinct_but_for_rounding(series.values)
    if not FEWEST_RESAMPLED <= len(distinct) <= series.n / 2:
        return None
    gaps = np.diff(distinct)
    if median(np.abs(np.diff(np.log(gaps)))) < UNEVEN or _on_a_grid(gaps):
        return None

    from scipy.special import chdtrc

    usual = counts.mean()
    pearson = float(((counts - usual) ** 2).sum() / usual)
    return distinct if chdtrc(len(counts) - 1, pearson) > 1e-3 else None


def _distinct_but_for_rounding(values: Array) -> tuple[Array, Array]:
    """The distinct values and their counts. 0.3 - 0.2 and 0.2 - 0.1 are one value."""
    ordered = np.sort(values)
    is_new = np.diff(ordered, prepend=-np.inf) > 1e-12 * (ordered[-1] - ordered[0])
    starts = np.flatnonzero(is_new)
    return ordered[starts], np.diff(starts, append=len(values)).astype(float)


def _on_a_grid(gaps: Array) -> bool:
    """Whether every gap is a small multiple of the least, as between the ticks of a clock."""
    multiples = gaps / gaps.min()
    return bool(np.abs(multiples - multiples.round()).max() < 0.05 and median(multiples) < 10)
