"""Which side of a threshold the answer is on, allowing for repeated looks.

Half of the miss rate goes to the look that ends a run at its width or its budget. The other half is
spread over the milestones on the way.
"""

from .._utils.grid import next_milestone, octave
from ..stats.intervals.base import Interval


def last_level(level: float) -> float:
    """The level of the look that ends a run at its width or its budget."""
    return 1 - (1 - level) / 2


def early_level(level: float, n: int, least: int) -> float:
    """The level of the check at the milestone n, where `least` values allow a first one."""
    return 1 - part_for_look((1 - level) / 2, n, least)


def part_for_look(miss_rate: float, n: int, least: int) -> float:
    """The part of a miss rate that the milestone n gets. The parts of all sum to the whole."""
    look = _ordinal(n) - _ordinal(next_milestone(least - 1))
    return miss_rate * 4 / ((look + 4) * (look + 5))


def _ordinal(milestone: int) -> int:
    """The place of a milestone among them all. There are two in each doubling."""
    first_of_doubling = 2 * milestone.bit_length()
    return first_of_doubling if milestone == octave(milestone) else first_of_doubling + 1


def side_of(interval: Interval, estimate: float, threshold: float) -> str:
    """The side on which an estimate lies, by the guarded interval that may stop a run."""
    below, above = interval.guarded_sides(estimate)
    is_clear = estimate - below > threshold or estimate + above < threshold
    if interval.objections or not is_clear:
        return "undecided"
    return "above" if estimate > threshold else "below"
