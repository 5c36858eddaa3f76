"""When to stop. This is the core that `run`, `Monitor`, `interval` and `analyze` all drive.

A rule takes in at most `room` values. Then, if `due`, it is checked, and `met` says to stop.
"""

import math
from collections.abc import Sequence
from dataclasses import asdict, replace
from typing import Any

from .. import _stored as stored
from .._grid import MIN_SAMPLES, is_milestone, next_check, octave
from ..batch import Batch, Names
from ..calibration.fresh import FreshRuns
from ..estimands import Estimand
from ..intervals.base import Interval, Method
from ..request import Goal, Request
from ..series import Series
from ..summary import Leaves
from .settings import Settings
from .tally import Tally

FAR = 2.0
"""Checks are skipped until the next milestone if the interval is this many times too wide."""
STEADY = 1.15
"""An interval for independent values that is within this factor of its floor has little noise."""
PICTURED = 12
"""With more outputs than this, no intervals are worked out just for the pictures."""
_UNKNOWN = (0.0, 0.0, 1.0)


class Rule:
    def __init__(
        self,
        request: Request,
        settings: Settings,
        estimand: Estimand,
        method: Method,
        fresh: FreshRuns | None = None,
        chains: Sequence[str] = (),
    ) -> None:
        self.request, self.settings, self.method, self.fresh = request, settings, method, fresh
        self.chains = list(chains)
        self.tally = Tally(estimand, settings.warmup, settings.copies, apart=bool(chains))
        self.goals: list[Goal] = []
        self.due = self.met = False
        self.keeps_history = True
        self.history: list[list[tuple[float, ...]]] = []
        # By output, at the last milestone: the estimate, the floor, and the width over the floor.
        self.marks: list[tuple[float, float, float]] = []

    @property
    def names(self) -> Names:
        return self.tally.names

    @property
    def n(self) -> int:
        return self.tally.n

    @property
    def used(self) -> int:
        """The observations taken in, over all sections and local runs."""
        return self.tally.taken + (self.fresh.cost if self.fresh else 0)

    @property
    def room(self) -> int:
        """How many values fit before the next check."""
        return self.tally.to_drop + self._check_after(self.n) - self.n

    @property
    def needs(self) -> tuple[int, int]:
        """The fewest observations in all that give an interval, and that let a run stop."""
        warmup = self.tally.to_drop + self.tally.dropped
        interval, stop = self.method.least, max(self._check_after(0), self.method.least)
        if self.fresh and not self.settings.stationary:
            interval = stop = stop + self.fresh.least_cost(warmup)
        return (warmup + interval) * self.settings.copies, (warmup + stop) * self.settings.copies

    def aim(self, request: Request) -> None:
        """Go on to a narrower width. It may be met already, so the last check is due again."""
        self.request, self.goals, self.due = request, request.goals(self.names), True

    def _check_after(self, n: int) -> int:
        return next_check(max(n, self.settings.min_samples - 1))

    def push(self, piece: Batch | Leaves) -> None:
        """Take values in. More than `room` of them pass over checks."""
        if not self.goals:
            self.goals = self.request.goals(piece.names)
            self.history = [[] for _ in self.goals]
            self.keeps_history &= len(self.goals) <= PICTURED
        self.tally.push(piece)
        self.due = self.n == self._check_after(self.n - 1)

    def survey(self, batch: Batch) -> None:
        """Take in values that are all to be used, recording the intervals on the way."""
        while len(batch):
            room = self.room
            self.push(batch[:room])
            batch = batch[room:]
            if self.due and self.keeps_history and self.n == octave(self.n):
                outputs = self.series()
                self._record(outputs, [self.interval(o, x) for o, x in enumerate(outputs)])

    @property
    def _deciding(self) -> list[int]:
        return [output for output, goal in enumerate(self.goals) if not goal.exempt]

    def series(self) -> list[Series]:
        return self.tally.series(self._deciding or range(len(self.goals)))

    def interval(self, output: int, series: Series) -> Interval:
        if series.length < self.method.least or math.isnan(series.mean):
            return Interval()
        interval = self.method.interval(series, self.goals[output].level, output)
        if series.range == (0, 1) and series.is_two_valued and math.isfinite(interval.width):
            return replace(interval, low=max(interval.low, 0.0), high=min(interval.high, 1.0))
        return interval

    def meets(self, output: int, series: Series, interval: Interval, stopping: bool = True) -> bool:
        """The stopping test: equation (stop1), with the interval's own width for c s."""
        ready = series.length >= self.settings.min_samples and not interval.objections
        width = interval.width * (interval.guard if stopping else 1)
        return ready and 0 < width <= self.goals[output].target(series.mean)

    def check(self) -> None:
        """Work out whether every width is met. At a milestone, record the intervals too."""
        self.due = self.met = False
        if is_milestone(self.n):
            self._milestone(self.series())
        elif self._worth_a_look():
            outputs = self.series()
            self.met = all(self._within_reach(o, outputs[o]) for o in self._deciding) and all(
                self.meets(o, outputs[o], self.interval(o, outputs[o])) for o in self._deciding
            )

    def _milestone(self, outputs: list[Series]) -> None:
        floors = (
            self.method.floor(x, goal.level) for x, goal in zip(outputs, self.goals, strict=True)
        )
        self.marks = [
            (series.mean, floor, 1.0) if 0 < floor < math.inf else _UNKNOWN
            for series, floor in zip(outputs, floors, strict=True)
        ]
        hopeless = self._far_off()
        if hopeless and not (self.keeps_history and self.n == octave(self.n)):
            return
        intervals = [self.interval(o, series) for o, series in enumerate(outputs)]
        self._record(outputs, intervals)
        self.met = not hopeless and all(
            self.meets(o, outputs[o], intervals[o]) for o in self._deciding
        )

    def _far_off(self) -> bool:
        """Whether the last milestone shows that no check before the next one can succeed."""
        if self._looks_always:
            return False
        for output in self._deciding if self.marks else ():
            estimate, floor, times = self.marks[output]
            width = floor * max(times, 1)
            if 0 < FAR * self.goals[output].target(abs(estimate) + width) < width:
                return True
        return False

    @property
    def _looks_always(self) -> bool:
        """Student's interval is cheap, and few independent values are likely to be dear."""
        few = self.settings.independent and self.n < MIN_SAMPLES
        return few or self.settings.method == "classical"

    def _worth_a_look(self) -> bool:
        """Each look at a noisy interval is a chance to stop on a lucky width, so those are few."""
        if self._looks_always or self.n == self._check_after(0):
            return True
        marks = [self.marks[output] for output in self._deciding if self.marks]
        steady = self.settings.independent and all(f and times < STEADY for _, f, times in marks)
        return not self._far_off() and (steady or not self.n % (octave(self.n) // 4))

    def _within_reach(self, output: int, series: Series) -> bool:
        """For independent values the floor is quick to find, and nearly bounds the width."""
        if self._looks_always or not self.settings.independent:
            return True
        goal = self.goals[output]
        return 0 < 0.9 * self.method.floor(series, goal.level) <= goal.target(series.mean)

    def _record(self, outputs: list[Series], intervals: list[Interval]) -> None:
        self.marks = []
        for rows, series, one in zip(self.history, outputs, intervals, strict=True):
            if not rows or rows[-1][1] != self.used:
                rows.append((series.n, self.used, series.mean, one.low, one.high))
            known = math.isfinite(one.width)
            self.marks.append(
                (series.mean, one.floor, one.width * one.guard / one.floor) if known else _UNKNOWN
            )

    @property
    def identity(self) -> dict[str, Any]:
        """What must stay the same when a run is resumed. Widths and exemptions may change."""
        return asdict(self.settings) | {
            "confidence_level": self.request.level,
            "joint": self.request.joint,
        }

    def save(self) -> dict[str, Any]:
        fresh = self.fresh.save() if self.fresh else None
        return self.tally.save() | {
            "history": self.history,
            "marks": self.marks,
            "local_runs": fresh,
        }

    def restore(self, state: dict[str, Any]) -> None:
        self.tally.restore(state, self.settings.parts)
        outputs = len(self.names or [None]) if self.tally.summary else 0
        if self.fresh:
            self.fresh.restore(state["local_runs"], outputs, self.n)
        self.history, self.marks = state["history"], state["marks"]
        stored.expect(len(self.history) == outputs, "the history does not match the outputs")
        stored.expect(len(self.marks) in (0, outputs), "the marks do not match the outputs")
        for rows, size in ((self.marks, 3), *((rows, 5) for rows in self.history)):
            numbers = all(type(x) in (int, float) for row in rows for x in row)
            stored.expect(numbers and {size} >= set(map(len, rows)), "a past interval is not valid")
        if outputs:
            self.goals = self.request.goals(self.names)
            self.due = self.n == self._check_after(self.n - 1)
