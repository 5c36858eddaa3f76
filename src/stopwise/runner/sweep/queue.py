"""The points that wait for a turn, and which of them is next."""

import bisect
import math
from collections.abc import Callable
from dataclasses import dataclass, field

from ...results.result import ResultOrResults, results_of

ROUND = 10.0
"""Seconds. No point is simulated for much longer than this while another has had less."""


HELD = 10
"""Against a deadline, a point that is already narrow gets this many times less than the others."""


@dataclass(eq=False)
class PointStatus:
    """What the scheduler knows of a point."""

    index: int
    key: str
    result: ResultOrResults
    """The result as it would be if the time ran out now."""
    shown: ResultOrResults
    """The same, as a result that is still to change."""
    spreads: bool
    resumed: bool = False
    """Whether its state is from an earlier call, and has yet to be checked against the model."""
    may_kill: bool = False
    """Whether it was under way when an earlier process died."""
    ended: bool = False
    turns: int = 0
    simulating: float = 0.0
    spent: float = 0.0
    used: float = 0.0
    """Seconds: in the simulator, with its checks, and with the cost of its turns too."""
    left: float | None = None
    home: int | None = None
    """The lane on which its path is under way, if it would have to be replayed elsewhere."""
    losses: int = 0
    """How often a worker has gone with it."""
    notes: dict[str, str] = field(default_factory=dict)

    @property
    def is_held(self) -> bool:
        """Whether its intervals are narrow enough already, and something else keeps it going."""
        short = [one for one in results_of(self.result) if one.target_width and not one.converged]
        return bool(short) and all(one._trace.held_by for one in short)

    def need(self, seconds_left: float) -> float:
        """The seconds that it may still take. With no forecast, as many as it has had."""
        return min(self.spent if self.left is None else self.left, seconds_left)


class PointQueue:
    """Every point has one short turn first. It gives an estimate, and a forecast."""

    def __init__(self, entries: list[PointStatus], has_deadline: bool, has_workers: bool) -> None:
        self.has_deadline, self.has_workers = has_deadline, has_workers
        self.entries = sorted(entries, key=self._rank)

    def __len__(self) -> int:
        return len(self.entries)

    def _rank(self, entry: PointStatus) -> tuple[float, ...]:
        """Against a deadline, whichever has had the least. Otherwise the nearest to its end.

        But long paths go first on workers, or the last of them would run alone.
        """
        last = entry.may_kill and not self.has_workers
        if self.has_deadline:
            return (
                last,
                entry.turns > 0,
                entry.simulating * (HELD if entry.is_held else 1),
                entry.index,
            )
        sign = -1 if self.has_workers and not entry.spreads else 1
        left = math.inf if entry.left is None else sign * entry.left
        return last, entry.turns > 0, entry.spent // ROUND, left, entry.index

    def add(self, entry: PointStatus) -> None:
        bisect.insort(self.entries, entry, key=self._rank)

    def take(self, fits: Callable[[PointStatus], object]) -> PointStatus | None:
        place = next((k for k, entry in enumerate(self.entries) if fits(entry)), None)
        return None if place is None else self.entries.pop(place)

    def for_lane(
        self, lane: int, loads: dict[int, float], seconds_left: float
    ) -> PointStatus | None:
        """A path moves here from a lane with more to do, if that pays for its replay twice over."""

        def fits(entry: PointStatus) -> bool:
            if entry.home is None or entry.home == lane:
                return True
            return loads[entry.home] - loads[lane] > entry.need(seconds_left) + 2 * entry.simulating

        if (entry := self.take(fits)) and entry.home is not None:
            loads[entry.home] -= entry.need(seconds_left)
            loads[lane] += entry.need(seconds_left)
        return entry
