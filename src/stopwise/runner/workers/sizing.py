"""How many values a task gets. It changes the cost and the waste, and never the result.

Long tasks spare the coordinator, and short ones waste little when the run stops. So tasks grow with
the run while its stop is far off, and shrink as it nears.
"""

import math
from dataclasses import dataclass

SHORTEST, LONGEST = 0.1, 10.0
"""Seconds. The first hides the cost of a task; the second bounds what an interruption loses."""
FED = 100
"""Tasks a second that a coordinator hands out at most, however many workers there are."""
FAR, NEAR = 1 / 2, 1 / 32
"""One task on every worker adds this share to the run. No two checks are nearer than NEAR."""


def shortest_for(slots: int) -> float:
    return max(SHORTEST, slots / FED)


@dataclass(frozen=True)
class Horizon:
    """What a run knows of its end."""

    stop: float | None = None
    """The count of values at which it may well reach its width, if there is a telling."""
    seconds: float = math.inf
    """What is left of its time."""


class Sizer:
    def __init__(self, longest: float) -> None:
        self.longest, self.seen = longest, 0
        self._values = self._seconds = 0.0

    def note(self, values: int, seconds: float, slots: int) -> None:
        """A task is back. The pace is that of about the last task of each worker."""
        kept = 1 - 1 / (slots + 1)
        self._values, self._seconds = kept * self._values + values, kept * self._seconds + seconds
        self.seen += values

    @property
    def rate(self) -> float:
        """Values in a second, on one worker."""
        return self._values / max(self._seconds, 1e-6)

    def size(self, start: int, stop: float | None, end: float, slots: int, shortest: float) -> int:
        """The size of the task from `start`, in a run on `slots` workers that cannot pass `end`."""
        least = self.rate * shortest
        size = max(least, NEAR * start / slots)
        if stop is not None:  # Half of what is left, so that the workers end together.
            far = max(3 * least, FAR * start / slots)
            size = max(size, min(far, (stop - start) / (2 * slots)))
        size = min(size, max(least, (end - start) / (2 * slots)))
        return max(int(min(size, self.rate * self.longest, 8 * self.seen)), 1)
