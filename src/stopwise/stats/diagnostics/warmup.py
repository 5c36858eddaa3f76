"""Find an initial transient.

A transient is there from the first value on, and the run does not go back to it. A heavy-tailed
excursion starts later, from ordinary values, so it is never cut however large it is.
"""

import numpy as np

from ..._utils.batch import Array
from ..._utils.jit import kernel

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
    beyond = np.zeros(64)  # For batches of 2**k blocks: the side on which the first is far out.
    cut, k, size = 0, 0, 1
    while size <= total // 32:
        batches, squares = (total - half) // size, 0.0
        for j in range(batches):
            end = total - j * size
            squares += ((sums[end] - sums[end - size]) / size - level) ** 2
        first = sums[size] / size - level
        if abs(first) > FAR * np.sqrt(squares / (batches - 1)) > 0:
            beyond[k] = side = np.sign(first)
            second = (sums[2 * size] - sums[size]) / size - level
            # The first sixteenth of the batch must be far out as well, on its own scale.
            if beyond[max(k - 4, 0)] == side and side * second > 0:
                end = size  # Go on to the first batch that reaches the later level.
                while end < half and side * (sums[end + size] - sums[end] - size * level) > 0:
                    end += size
                cut = max(cut, min(end, half))
        k, size = k + 1, size * 2
    return cut
