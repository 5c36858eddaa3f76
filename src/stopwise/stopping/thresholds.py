"""Which side of a threshold the answer is on, allowing for repeated looks.

Half of the miss rate goes to the look that ends a run at its width or its budget. The other half is
spread over the milestones on the way.
"""

from .._utils.grid import next_milestone, octave
from ..stats.intervals.base import Interval


def last_level(level: float) -> float:
    return 1 - (1 - level) / 2


def early_level(level: float, n: int, least: int) -> float:
    """For the milestone n, where `least` values allow a first look. The shares sum to 1."""
    look = _ordinal(n) - _ordinal(next_milestone(least - 1))
    return 1 - (1 - level) / 2 * 4 / ((look + 4) * (look + 5))


def _ordinal(milestone: int) -> int:
    return 2 * milestone.bit_length() + (milestone > octave(milestone))


def side_of(interval: Interval, estimate: float, threshold: float) -> str:
    """By the interval as wide as it must be taken to stop a run."""
    below, above = interval.guarded_sides(estimate)
    if interval.objections or not (estimate - below > threshold or estimate + above < threshold):
        return "undecided"
    return "above" if estimate > threshold else "below"
