"""When a run is checked, and how closely.

Each look at a noisy interval is a chance to stop on a lucky width. So the checks fall at fixed
counts, and many of them are passed over. A change here moves stops.
"""

import enum
import math
from collections.abc import Sequence
from typing import NamedTuple

from .._utils.grid import MIN_SAMPLES, check_after, is_milestone, next_check
from ..stats.intervals.base import Interval
from .request import Goal
from .settings import Settings

FAR = 1.5
"""Checks are skipped until the next milestone if an interval is this many times too wide."""
STEADY = 1.15
"""An interval for independent values that is within this factor of its floor has little noise."""
FEW_ROWS = 12
"""With more rows, it would cost more to measure them all at each milestone than it saves."""
NOISY_CHECKS = 4
"""In each doubling of n: the checks at which a noisy interval may stop the run."""


class Check(enum.Enum):
    SKIP = enum.auto()
    STEADY_ONLY = enum.auto()
    """A check at which only intervals with little noise may stop the run."""
    FULL = enum.auto()


class Mark(NamedTuple):
    """How one row stood at the last milestone."""

    estimate: float
    floor: float
    """The width that normal theory gives. 0 if it is unknown."""
    times_floor: float = 1.0
    """The interval's width over the floor."""

    @classmethod
    def of_floor(cls, estimate: float, floor: float) -> "Mark":
        return cls(estimate, floor) if 0 < floor < math.inf else cls(0.0, 0.0)

    @classmethod
    def of_interval(cls, estimate: float, interval: Interval) -> "Mark":
        if math.isfinite(interval.width) and interval.floor > 0:
            return cls(estimate, interval.floor, interval.guarded / interval.floor)
        return cls(0.0, 0.0)

    @property
    def is_steady(self) -> bool:
        return self.floor > 0 and self.times_floor < STEADY

    def is_far_from(self, goal: Goal) -> bool:
        """Whether no check before the next milestone can meet this goal."""
        width = self.floor * max(self.times_floor, 1)
        return 0 < FAR * goal.target(abs(self.estimate) + width) < width

    def times_too_wide(self, goal: Goal) -> float:
        """A low guess at the width over the goal's. 0 if the goal has no width."""
        target = goal.target(abs(self.estimate) + self.floor)
        if not target:
            return 0.0
        return min(self.floor * max(self.times_floor / FAR, 1) / target, 1e9)


class Schedule:
    """The checks of one run. With few rows, marks from the last milestone rule out some."""

    def __init__(self, settings: Settings) -> None:
        self.settings = settings
        self.marks: list[Mark] = []
        self.first = self.after(0)

    def after(self, n: int) -> int:
        """The sample size at the first check after n."""
        return next_check(max(n, self.settings.min_samples - 1))

    def has_check_at(self, n: int) -> bool:
        return n == self.after(n - 1)

    def keeps_marks(self, goals: Sequence[Goal]) -> bool:
        return len(goals) <= FEW_ROWS and not self.settings.curves

    def checks_even_when_far(self, n: int) -> bool:
        """Whether marks are ignored: Student's interval is cheap, and few replications are dear."""
        are_few = self.settings.independent and n < MIN_SAMPLES
        return are_few or self.settings.method == "classical"

    def is_far_off(self, n: int, goals: Sequence[Goal]) -> bool:
        """Whether the last milestone shows that no check before the next one can succeed."""
        if self.checks_even_when_far(n):
            return False
        return any(mark.is_far_from(goal) for mark, goal in self._deciding_marks(goals))

    def check_at(self, n: int, goals: Sequence[Goal]) -> Check:
        """How closely to check at n. A milestone's marks must be set before this is asked."""
        if not self.keeps_marks(goals):
            return self._without_marks(n)
        if is_milestone(n):
            return Check.SKIP if self.is_far_off(n, goals) else Check.FULL
        return self._between_milestones(n, goals)

    def _without_marks(self, n: int) -> Check:
        """A check that fails costs one interval, so none is skipped for being far off."""
        if self.checks_even_when_far(n) or n == self.first or self._allows_noise(n):
            return Check.FULL
        return Check.STEADY_ONLY if self.settings.independent else Check.SKIP

    def _between_milestones(self, n: int, goals: Sequence[Goal]) -> Check:
        if not all(goal.has_width or goal.exempt for goal in goals):
            return Check.SKIP  # The side of a threshold is looked at only at milestones.
        if self.checks_even_when_far(n) or n == self.first:
            return Check.FULL
        if self.is_far_off(n, goals):
            return Check.SKIP
        were_steady = all(mark.is_steady for mark, _ in self._deciding_marks(goals))
        if self._allows_noise(n) or (self.settings.independent and were_steady):
            return Check.FULL
        return Check.SKIP

    def _allows_noise(self, n: int) -> bool:
        return self.settings.is_ordinary or n == check_after(n - 1, NOISY_CHECKS)

    def _deciding_marks(self, goals: Sequence[Goal]) -> list[tuple[Mark, Goal]]:
        each = zip(self.marks, goals, strict=False)
        return [(mark, goal) for mark, goal in each if not goal.exempt]

    def growth_needed(self, goals: Sequence[Goal]) -> float | None:
        """The least factor on the last milestone's n that may meet the goals. None if unknown."""
        marks = self._deciding_marks(goals)
        if not marks or any(goal.threshold is not None for _, goal in marks):
            return None
        return max(mark.times_too_wide(goal) for mark, goal in marks) ** 2 or None


def next_check_in_step(n: int) -> int:
    """The first check after n, for scenarios that keep in step.

    There are more checks while the values are few, and so likely to be dear.
    """
    return check_after(n, 8 if n < MIN_SAMPLES else NOISY_CHECKS)
