"""Find an initial transient.

A transient is there from the first value on, and the run does not go back to it. A heavy-tailed
excursion starts later, from ordinary values, so it is never cut however large it is.
"""

import numpy as np

from .._jit import kernel
from ..sources.values import Array

FAR = 4.0
"""A start is a transient if it lies this many standard deviations from the later run."""


@kernel
def transient_blocks(values: Array) -> int:
    """How many leading blocks belong to a transient. At most half."""
    total, half = len(values), len(values) // 2
    sums = np.zeros(total + 1)
    for i in range(total):
        sums[i + 1] = sums[i] + (values[i] - values[-1])
    level = (sums[total] - sums[half]) / (total - half)
    cut, size = 0, 1
    while size <= total // 32:
        # Compare the opening batches with those of the later half, at each batch size.
        batches, squares = (total - half) // size, 0.0
        for k in range(batches):
            end = total - k * size
            squares += ((sums[end] - sums[end - size]) / size - level) ** 2
        far = FAR * np.sqrt(squares / (batches - 1))
        first = sums[size] / size - level
        side = np.sign(first)
        opening = sums[max(size // 16, 1)] / max(size // 16, 1) - level
        second = (sums[2 * size] - sums[size]) / size - level
        if side * first > far and side * opening > far and side * second > 0 and far > 0:
            end = size  # Go on to the first batch that reaches the later level.
            while end < half and side * (sums[end + size] - sums[end] - size * level) > 0:
                end += size
            cut = max(cut, min(end, half))
        size *= 2
    return cut
