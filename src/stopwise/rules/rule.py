"""When to stop. This is the core that `run`, `Monitor`, `interval` and `analyze` all drive.

A rule takes in at most `room` values. Then, if `due`, it is checked, and `met` says to stop.
"""

import math
from dataclasses import asdict
from typing import Any

from .. import _stored as stored
from .._grid import is_milestone, next_check
from ..batch import Batch, Names
from ..calibration.fresh import FreshRuns
from ..estimands import Estimand
from ..intervals.base import Interval, Method
from ..request import Goal, Request
from ..series import Series
from ..summary import Leaves
from .settings import Settings
from .tally import Tally

FAR = 1.75
"""Checks are skipped until the next milestone if the floor is this many times too wide."""
REACH = 1.5
"""A check is skipped if the last recorded interval, rescaled, is this many times too wide."""


class Rule:
    def __init__(
        self,
        request: Request,
        settings: Settings,
        estimand: Estimand,
        method: Method,
        fresh: FreshRuns | None = None,
    ) -> None:
        self.request, self.settings, self.method, self.fresh = request, settings, method, fresh
        self.tally = Tally(estimand, settings.warmup, settings.copies)
        self.goals: list[Goal] = []
        self.due = self.met = False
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

    def _check_after(self, n: int) -> int:
        return next_check(max(n, self.settings.min_samples - 1))

    def push(self, piece: Batch | Leaves) -> None:
        """Take values in. More than `room` of them pass over checks."""
        if not self.goals:
            self.goals = self.request.goals(piece.names)
            self.history = [[] for _ in self.goals]
        self.tally.push(piece)
        self.due = self.n == self._check_after(self.n - 1)

    def survey(self, batch: Batch) -> None:
        """Take in values that are all to be used, recording the intervals on the way."""
        while len(batch):
            room = self.room
            self.push(batch[:room])
            batch = batch[room:]
            if self.due and is_milestone(self.n):
                self.check()

    @property
    def _deciding(self) -> list[int]:
        return [output for output, goal in enumerate(self.goals) if not goal.exempt]

    def series(self) -> list[Series]:
        return self.tally.series(self._deciding)

    def interval(self, output: int, series: Series) -> Interval:
        if series.length < self.method.least or math.isnan(series.mean):
            return Interval()
        return self.method.interval(series, self.goals[output].level, output)

    def meets(self, output: int, series: Series, interval: Interval) -> bool:
        """The stopping test: equation (stop1), with the interval's own width for c s."""
        long_enough = series.length >= self.settings.min_samples
        return long_enough and self.goals[output].met(series.mean, interval.low, interval.high)

    def check(self) -> None:
        """Work out whether every width is met. At a milestone, record the intervals too."""
        self.due = self.met = False
        milestone = is_milestone(self.n)
        if not milestone and self._far_off():
            return
        outputs = self.series()
        if milestone:
            intervals = [self.interval(o, series) for o, series in enumerate(outputs)]
            self._record(outputs, intervals)
            self.met = all(self.meets(o, outputs[o], intervals[o]) for o in self._deciding)
        elif all(self._within_reach(o, outputs[o]) for o in self._deciding):
            self.met = all(
                self.meets(o, outputs[o], self.interval(o, outputs[o])) for o in self._deciding
            )

    def _far_off(self) -> bool:
        """Whether the last milestone shows that no check before the next one can succeed."""
        return any(
            0 < FAR * goal.target(abs(estimate) + floor) < floor
            for goal, (estimate, floor, _) in zip(self.goals, self.marks, strict=False)
        )

    def _within_reach(self, output: int, series: Series) -> bool:
        """False if a cheap test shows that the interval is not worth working out."""
        goal = self.goals[output]
        floor = self.method.floor(series, goal.level)
        if floor is None:
            return True
        likely = floor * max(self.marks[output][2] / REACH if self.marks else 1, 1)
        return 0 < likely <= goal.target(series.mean)

    def _record(self, outputs: list[Series], intervals: list[Interval]) -> None:
        self.marks = []
        for rows, series, one in zip(self.history, outputs, intervals, strict=True):
            if not rows or rows[-1][1] != self.used:
                rows.append((series.n, self.used, series.mean, one.low, one.high))
            known = math.isfinite(one.width) and self.settings.method == "default"
            self.marks.append(
                (series.mean, one.floor, one.width / one.floor) if known else (0.0, 0.0, 1.0)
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
