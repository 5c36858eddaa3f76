"""The procedure of a sweep whose points keep in step: for a baseline, or for an equal n."""

import collections
import copy
import time
from collections.abc import Iterable
from dataclasses import replace

from ..._utils.errors import InputError
from ...results.baseline import Comparisons
from ...results.fields import FAILED
from ...results.result import ResultOrResults
from ...results.sweep import Sweep
from ...stopping.request import Numbers
from ...stopping.scan import Scan
from ...stopping.schedule import next_check_in_step
from ...storage.database import States
from ..clock import lacking_openings, share_a_clock
from ..constant import ConstantWatch
from ..driver import Driver, Ended
from ..workers.payload import Payload
from ..workers.share import PoolShare
from .design import PointSource
from .open_points import OpenPoints, Reach
from .paired_point import PairedPoint
from .scheduler import OVERTIME


class InStep(OpenPoints[PairedPoint]):
    """A sweep that brings every point to the same n, and then checks them all."""

    def __init__(
        self,
        driver: Driver,
        payload: Payload,
        keys: list[str],
        states: States,
        plan: Comparisons | None,
        equal_n: bool,
        threshold: Numbers,
    ) -> None:
        """`threshold` is for the differences."""
        super().__init__(driver, payload, keys, states)
        self.plan = plan
        self.baselines = plan.baselines if plan else {}
        self.equal_n = equal_n
        self.threshold = threshold
        self.n = 0
        """The sample size at the next check."""
        self.budget = 0
        self.began: tuple[int, float] | None = None
        self.constant = ConstantWatch()
        self._point_scan = Scan()
        self._row_scan = Scan()
        self._resting: list[int] = []
        """The points that are done, but must go on if one that drifts turns out to settle."""
        self._parked: set[int] = set()
        """The points that drift. They wait until the others are done, and then catch up."""
        self._queue = collections.deque[int]()
        """Without workers: the points that are behind, so that no step has to search them all."""

    @property
    def going(self) -> dict[int, PairedPoint]:
        return {k: point for k, point in super().going.items() if k not in self._parked}

    def _new_point(
        self, source: PointSource, share: PoolShare | None, state: bytes | None
    ) -> PairedPoint:
        return PairedPoint(self.design, source, share, self.driver.signals, state, self._row_scan)

    def step(self) -> None:
        if self.driver.signals.caught:
            raise Ended("interrupted")
        if self._is_out_of_time():
            raise Ended("max_time")
        opened = len(self.points) + len(self.unmade)
        if opened < len(self.keys):
            return self._open(opened)
        self._drop_those_that_caught_up()
        if self._queue:
            return self._bring([self._queue[0]], self.n)

        going = self.going
        if not going:
            return self._go_on_with_the_parked()
        if resumed := [index for index, point in going.items() if point.earlier_ending]:
            return self._end_again(resumed[0])
        if not self.n:
            return self._begin(going)
        behind = [index for index in going if self._is_behind(index)]
        if not behind:
            return self._check(going)
        if self.driver.pool is None:
            self._queue.extend(behind)
        return self._bring(behind, self.n)

    def _go_on_with_the_parked(self) -> None:
        if not self._parked:
            raise Ended("every point has its own reason")
        self._parked.clear()

    def _begin(self, going: dict[int, PairedPoint]) -> None:
        """Set the first check. Event simulations must first show enough to share one clock."""
        baselines_first = sorted(going, key=lambda index: index in self.baselines)
        cursors = {index: going[index].cursor for index in baselines_first}
        if unopened := lacking_openings(cursors):
            return self._bring(unopened, n=1)
        share_a_clock(cursors.values())
        held = max(point.rule.n for point in going.values())
        self.budget = max(min(point.last_row for point in going.values()), held)
        self.n = self._check_after(max(held - 1, 0))
        return None

    def _drop_those_that_caught_up(self) -> None:
        while self._queue and not self._is_behind(self._queue[0]):
            self._queue.popleft()

    def _is_behind(self, index: int) -> bool:
        """Whether a point needs more values before the next check."""
        point = self.points[index]
        return not point.reason and point.rule.n < self.n

    def _is_out_of_time(self) -> bool:
        """Whether `max_time` has passed. A sweep may overrun it to give every point an estimate."""
        seconds_late = time.monotonic() - self.driver.deadline
        if seconds_late <= 0:
            return False
        if self.n and all(point.rule.n for point in self.going.values()):
            return True
        return seconds_late > max(self.driver.options["max_time"] or 0, OVERTIME)

    def _baseline_of(self, index: int) -> PairedPoint | None:
        """A point's baseline, if it has one that is still going."""
        base = self.points.get(self.baselines.get(index, -1))
        return base if base and not base.reason else None

    def _end_again(self, index: int) -> None:
        """End a resumed point that had ended before its baseline, if its widths are still met.

        The baseline has gone on since, so the point is paired with it as it was then.
        """
        point, base = self.points[index], self._baseline_of(index)
        ending, point.earlier_ending = point.earlier_ending, None
        point.run.note_ending(None)
        if not (ending and base) or self.equal_n or "restarted" in base.run.notes:
            return
        with self.design.contents.decoding():
            if ending["baseline"] != self.keys[self.baselines[index]]:
                return
            base = base.as_it_was(ending["rule"])
        point.check()
        point.pair_with(base)
        if point.own_end and (end := point.difference_end(base)):
            self._end(index, end, base)

    def _end(self, index: int, difference: str | None, base: PairedPoint | None) -> None:
        """End a point. `difference` is why its difference from `base` needs no more values."""
        point = self.points[index]
        point.reason = point.reason or point.own_end
        point.difference_reason = difference
        point.recall()
        if base and not self.equal_n:
            key = self.keys[self.baselines[index]]
            point.run.note_ending({"baseline": key, "rule": copy.deepcopy(base.rule.save())})

    def _check_after(self, n: int) -> int:
        return min(next_check_in_step(n), self.budget)

    def _bring(self, behind: list[int], n: int) -> None:
        """Draw more values towards n for these points."""
        self._advance(dict.fromkeys(behind, Reach(n=n, ahead=self._check_after(n))))

    def _check(self, going: dict[int, PairedPoint]) -> None:
        self.began = self.began or (self.n, time.monotonic())
        for point in going.values():
            point.check()
        self._wake_those_needed(going)
        if len(self.going) > len(going):
            return  # This check is made again once they have caught up.
        self._check_together(going)
        if self.going:
            self._require_budget()
        self.constant.note(point.rule for point in going.values())
        self.n = self._check_after(self.n)

    def _require_budget(self) -> None:
        """End the sweep at its budget. Where that is in windows, it is known only as they come."""
        points = self.going.values()
        if any(point.rule.settings.has_clock for point in points):
            self.budget = min(point.last_row for point in points)
        if self.n >= self.budget:
            raise Ended("max_samples")

    def _check_together(self, going: dict[int, PairedPoint]) -> None:
        """Pair the points with their baselines, and end those that need no more values.

        A long run that drifts, as an overloaded queue does, holds up no other. It waits until the
        others are done. Then they rest, and it goes on alone until it settles or is given up.
        """
        bases = {index: going.get(self.baselines.get(index, -1)) for index in going}
        for index, base in bases.items():
            if base:
                going[index].pair_with(base)
        needed = set(self.baselines.values())
        drifting = [k for k, point in going.items() if k not in needed and point.is_drifting]
        steady = {index: base for index, base in bases.items() if index not in drifting}
        ready = self._ready_to_end(steady)
        for index, difference_end in ready.items():
            self._end(index, difference_end, bases[index])
        if drifting or self._parked:
            self._resting += [index for index in ready if self.equal_n or index in needed]
        self._give_up_on_unstable(drifting)
        if len(ready) < len(steady):
            self._parked.update(drifting)

    def _wake_those_needed(self, going: dict[int, PairedPoint]) -> None:
        """Let the resting points catch up, if a point that they wait for has stopped drifting."""
        if not self._resting:
            return
        waited_for = (
            point
            for index, point in going.items()
            if self.equal_n or self.baselines.get(index) in self._resting
        )
        if all(point.is_drifting for point in waited_for):
            return
        for index in self._resting:
            self.points[index].reason = None
            self.points[index].difference_reason = None
        self._resting = []

    def _give_up_on_unstable(self, drifting: Iterable[int]) -> None:
        for index in drifting:
            if reason := self.points[index].own_end:
                self._end(index, reason, base=None)

    def _ready_to_end(self, bases: dict[int, PairedPoint | None]) -> dict[int, str | None]:
        """The points that need no more values, each with why its difference needs none.

        `bases` has the baseline of each point that is going. A baseline outlasts the points that
        are compared with it. With an equal n, one point that must go on keeps all going.
        """
        ready: dict[int, str | None] = {}

        def is_ready(index: int) -> bool:
            point, base = self.points[index], bases[index]
            if not point.own_end:
                return False
            if base is None:
                ready[index] = None
            elif difference_end := point.difference_end(base):
                ready[index] = difference_end
            return index in ready

        def looks_ready(index: int) -> bool:
            return self.points[index].looks_ready()

        if self.equal_n:
            return ready if self._point_scan.all_pass(list(bases), is_ready, looks_ready) else {}
        waiting = [index for index, base in bases.items() if base and not is_ready(index)]
        needed = {self.baselines[index] for index in waiting}
        for index, base in bases.items():
            if base is None and index not in needed:
                is_ready(index)
        return ready

    def _pace(self) -> float | None:
        """Seconds for one more value at every point."""
        n = min((point.rule.n for point in self.going.values()), default=0)
        if not self.began or n <= self.began[0]:
            return None
        return (time.monotonic() - self.began[1]) / (n - self.began[0])

    def result(self, reason: str) -> Sweep:
        design, pace = self.design, self._pace()
        results = [self._own_result(index, reason, pace) for index in range(len(self.keys))]
        if reason != "running" and all(isinstance(x.error, InputError) for x in results):
            self.driver.error = results[0].error  # At every point, so the fault is in the call.
        found = Sweep(
            points=design.points,
            results=tuple(results),
            confidence_level=design.level,
            joint=design.options["joint"],
            seed=self.driver.claimed_seed,
            equal_n=self.equal_n,
        )
        if self.plan:
            differences = []
            for index, baseline in self.baselines.items():
                its_reason = results[baseline].reason
                lost = its_reason if its_reason in FAILED else None
                differences.append(self._difference(index, lost, reason, pace))
            found = found._against(self.plan, differences)
        return replace(found, seconds_left=self._left(found)) if reason == "running" else found

    def _never_made(self, index: int, reason: str) -> ResultOrResults:
        return self.unmade.get(index) or self.design.without_values(reason)

    def _own_result(self, index: int, reason: str, pace: float | None) -> ResultOrResults:
        point = self.points.get(index)
        found = point.result(reason, pace) if point else self._never_made(index, reason)
        return self.driver.with_warnings(found)

    def _difference(
        self, index: int, baseline_failure: str | None, reason: str, pace: float | None
    ) -> ResultOrResults:
        if point := self.points.get(index):
            found = point.difference_result(baseline_failure or reason, pace, self.threshold)
        else:
            found = self._never_made(index, reason)
        return self.driver.with_warnings(found) if self.driver.claimed_seed is None else found

    def _left(self, sweep: Sweep) -> float | None:
        ahead = (one.forecast for one in sweep._table)
        seconds = max((x.seconds[1] for x in ahead if x and x.seconds), default=None)
        return seconds and max(min(seconds, self.driver.deadline - time.monotonic()), 0)
