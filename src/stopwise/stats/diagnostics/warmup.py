"""Find an initial transient.

A transient is there from the first value on, and the run does not go back to it. A heavy-tailed
excursion starts later, from ordinary values, so it is never cut however large it is.
"""

import functools
import math

import numpy as np

from ..._utils.batch import Array

FAR = 4.0
"""A start is a transient if it lies this many standard deviations from the later run."""
FALSE_ALARMS = 0.002
MATTERS = 0.25
"""A bias of this many standard errors takes 95% coverage to 94.3%."""


def transient_blocks(values: Array) -> int:
    """How many leading blocks belong to a transient. At most half."""
    total, half = len(values), len(values) // 2
    sums = np.zeros(total + 1)
    np.cumsum(values - values[-1], out=sums[1:])
    level = (sums[total] - sums[half]) / (total - half)

    @functools.cache
    def beyond(size: int) -> int:
        """The side on which the first batch of this size is far out, or 0."""
        edges = sums[total - (total - half) // size * size :: size]
        later, first = (edges[1:] - edges[:-1]) / size - level, sums[size] / size - level
        is_far = abs(first) > FAR * math.sqrt(later @ later / (len(later) - 1)) > 0
        return int(np.sign(first)) if is_far else 0

    cut = 0
    for size in (2**k for k in range((total // 32).bit_length())):
        # The first sixteenth of the batch must be far out as well, on its own scale.
        side = beyond(max(size // 16, 1))
        if (
            side
            and side * (sums[2 * size] - sums[size] - size * level) > 0
            and beyond(size) == side
        ):
            # Go on to the first batch that reaches the later level.
            reached = side * (np.diff(sums[size::size]) - size * level) <= 0
            cut = max(cut, min((int(reached.argmax()) + 1) * size if reached.any() else half, half))
    return cut


def common_transient(sums: Array, weights: Array, first_half: int, tests: int) -> int:
    """How many leading stretches of some replications are a transient that they share.

    Both arrays are indexed by replication and stretch. As in Welch's (1983) plot, the noise is
    averaged over the replications. Each is compared with its own later half.
    """
    from scipy.special import stdtrit

    whole = (weights[:, :1].sum(axis=1) > 0) & (weights[:, first_half:].sum(axis=1) > 0)
    if not first_half or (count := int(whole.sum())) < 3:
        return 0
    sums, weights = sums[whole], weights[whole]
    later = sums[:, first_half:].sum(axis=1) / weights[:, first_half:].sum(axis=1)
    gaps = np.cumsum((sums - later[:, None] * weights)[:, :first_half], axis=1)
    starts = gaps / np.cumsum(weights[:, :first_half], axis=1)
    # Skewed values make a t test unsafe, so the later halves' spread may only add to the noise.
    noise = np.maximum(starts.std(axis=0, ddof=1), later.std(ddof=1)) / np.sqrt(count)
    critical = -stdtrit(count - 1, FALSE_ALARMS / (2 * first_half * tests))
    if not (
        far := np.abs(starts.mean(axis=0)) > critical * noise + 1e-12 * np.abs(later).max()
    ).any():
        return 0
    first = int(far.argmax())
    bias = (gaps / weights.sum(axis=1, keepdims=True)).mean(axis=0) * np.sign(
        starts[:, first].mean()
    )
    # It lasts until a stretch reaches the later level.
    end = next((k for k in range(first + 1, first_half) if bias[k] <= bias[k - 1]), first_half)
    error = (sums.sum(axis=1) / weights.sum(axis=1)).std(ddof=1) / np.sqrt(count)
    return end if bias[end - 1] > MATTERS * error else 0
