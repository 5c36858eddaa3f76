"""Judge a result of `solve` against the true values."""

from collections.abc import Sequence
from typing import Any

import stopwise


def is_kept(
    found: stopwise.Solution, values: Sequence[Any], excess: Sequence[float], tolerance: float
) -> bool:
    """Whether what it claims is true. `excess` is how far each value's output misses the target."""
    if found.reason == "none_meets":
        return min(excess) >= -tolerance
    if found.reason == "all_meet":
        return max(excess) <= tolerance
    if found.reason != "solved":
        return True
    place = list(values).index(found.value)
    neighbour = place - 1 if excess[0] > excess[-1] else place + 1
    has_neighbour = 0 <= neighbour < len(values)
    return has_neighbour and excess[place] <= tolerance and excess[neighbour] >= -tolerance
