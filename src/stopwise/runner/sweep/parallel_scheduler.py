"""A sweep on workers.

While there are more points than workers, each worker takes whole turns, checks included. With
fewer, a point that can be split has its rule here and a share of the workers, as one run would.
"""

import collections
import math
import time
from dataclasses import dataclass

from ...results.amend import amend
from ...storage.database import States
from ..driver import Driver
from ..workers.payload import Payload
from ..workers.pool import WAITING, Pool, Task
from ..workers.remote_cursors import can_spread
from ..workers.share import PoolShare
from .point_run import PointRun, SliceOutcome, stepped, taken_up
from .queue import ROUND, PointStatus
from .scheduler import LATER, Scheduler
from .time_slice import failure, on_a_worker

TURNS = 20
"""A second, at most, however many workers there are."""
LATE = 1.0
"""Seconds past the deadline for which a turn under way is awaited."""


@dataclass(eq=False)
class SpreadPoint:
    """A point whose rule is here."""

    run: PointRun
    share: PoolShare
    noted: float
    """When it last gave an outcome."""
    stepped: float = 0.0
    seconds: float = 0.0
    """The time that workers have had for the point since then."""


class ParallelScheduler(Scheduler):
    has_workers = True

    def __init__(
        self,
        driver: Driver,
        payload: Payload,
        entries: list[PointStatus],
        states: States,
        pool: Pool,
    ) -> None:
        super().__init__(driver, payload, entries, states)
        self.pool = pool
        self.turns: dict[PointStatus, Task[SliceOutcome]] = {}
        self.spread: dict[PointStatus, SpreadPoint] = {}

    @property
    def slots(self) -> int:
        return self.pool.slots

    def is_idle(self) -> bool:
        awaited = (not x.turns or self.seconds_left > -LATE for x in self.turns)
        unread = (not x.run.rule.used for x in self.spread.values())
        return not (self.waiting or any(awaited) or any(unread))

    def give_turns(self) -> None:
        self._hand_out()
        news = [self._collect(entry) for entry in list(self.turns)]
        news += [self._drive(entry) for entry in list(self.spread)]
        if not any(news):
            self.pool.pause()

    def close(self) -> None:
        for entry, spread in list(self.spread.items()):
            self._note(entry, spread, None)
            spread.run.close()
        for index, text in self.pool.hung().items():
            if not (entry := self.entries[index]).ended:
                entry.result = amend(entry.result, {"hung": text})
        if self.spread and self.driver.file:
            self.driver.save(self)

    def _hand_out(self) -> None:
        slots = self.slots
        while self.unfinished < slots and (entry := self.waiting.take(_may_spread)):
            self._spread(entry)
        busy = {task.lane for task in self.turns.values() if task.lane is not None}
        # Where work that waits makes the cluster grow, what can run anywhere needs no lane.
        while self.pool.elastic and len(self.turns) < self._wanted(slots):
            if not (entry := self.waiting.take(lambda x: x.spreads and x.home is None)):
                break
            self._submit(entry, None)
        if free := [lane for lane in range(slots) if lane not in busy and self.waiting]:
            loads = self._loads()
            for lane in free:
                if entry := self.waiting.for_lane(lane, loads, self.seconds_left):
                    self._submit(entry, lane)

    def _loads(self) -> dict[int, float]:
        """The seconds of work that are tied to each lane."""
        loads: dict[int, float] = collections.defaultdict(float)
        slots, left = self.slots, self.seconds_left
        for entry in self.waiting.entries:
            if entry.home is not None and entry.home >= slots:  # The cluster has shrunk.
                entry.home = None
            if entry.home is not None:
                loads[entry.home] += entry.need(left)
        for entry, task in self.turns.items():
            if task.lane is not None:  # One that is past its forecast may take as long again.
                loads[task.lane] += abs(entry.need(left) - (time.monotonic() - task.began))
        return loads

    def _wanted(self, slots: int) -> float:
        return slots * (2 + self.pool.backlog / self._length)

    @property
    def _length(self) -> float:
        return max(LATER, self.slots / TURNS)

    def _submit(self, entry: PointStatus, lane: int | None) -> None:
        """A path that cannot move gets long turns, so that the others can still move cheaply."""
        turn = self.turn(entry, self._length if entry.home is None else max(self._length, ROUND))
        self.turns[entry] = self.pool.submit(on_a_worker, turn, lane=lane)

    def _collect(self, entry: PointStatus) -> bool:
        task = self.turns[entry]
        try:
            outcome = self.pool.poll(task)
        except Exception as error:  # The first time, another point may have been the cause.
            entry.losses, entry.home = entry.losses + 1, None
            if entry.losses > 1 or getattr(error, "point", None) == entry.index:
                self.receive(entry, failure(self.design, error, self.signals))
        else:
            if outcome is WAITING:
                return False
            self.receive(entry, outcome)
            entry.home, entry.spreads = task.lane if outcome.pinned else None, outcome.spreads
        del self.turns[entry]
        if not entry.ended:
            self.waiting.add(entry)
        return True

    def _each(self) -> int:
        """The workers of a point that is spread."""
        return math.ceil(max(self.slots - len(self.turns), 1) / max(len(self.spread), 1))

    def _spread(self, entry: PointStatus) -> None:
        began = time.monotonic()
        try:
            source = self.signals.exposed(self.payload.part, entry.index)
            if not can_spread(source.read):
                entry.spreads = False
                return self.waiting.add(entry)
            share = PoolShare(
                self.pool, entry.index, source.read, self._each, time.monotonic() - began
            )
            state = self.turn(entry, 0).state
            run, _ = taken_up(self.design, source, share, self.signals, state, entry.resumed)
        except (Exception, SystemExit, KeyboardInterrupt) as error:
            return self.receive(entry, failure(self.design, error, self.signals))
        self.keep_probe(entry, run.probe_at(entry.index))
        now = time.monotonic()
        self.spread[entry] = SpreadPoint(run, share, now, now)
        return None

    def _drive(self, entry: PointStatus) -> bool:
        """Step until it has to wait for a task. False if it was waiting still."""
        spread, began = self.spread[entry], time.monotonic()
        share, reason, spread.run.sampler.return_by = spread.share, None, self.driver.deadline
        fresh = not share.awaited or any(map(self.pool.is_done, share.awaited))
        if not fresh and began - spread.stepped < LATER / 4:
            return False
        spread.seconds += (began - spread.stepped) * share.slots
        share.awaited, spread.stepped = [], began
        while not (reason or share.awaited or time.monotonic() - began > 0.05):
            reason = stepped(spread.run.driver, spread.run)
        wait = min(self._length, self.interval) if entry.turns else 0
        if reason or share.lost or (spread.run.rule.used and began - spread.noted > wait):
            self._note(entry, spread, reason)
        if entry.ended or share.lost:
            share.close()
            del self.spread[entry]
        if share.lost and not entry.ended:  # In whole turns it is plain which point is at fault.
            entry.losses += 1
            self.waiting.add(entry)
        return fresh

    def _note(self, entry: PointStatus, spread: SpreadPoint, reason: str | None) -> None:
        try:
            outcome = spread.run.outcome(reason, spread.seconds)
        except Exception as error:
            outcome = failure(self.design, error, self.signals)
        self.keep_probe(entry, spread.run.probe_at(entry.index))
        self.receive(entry, outcome)
        spread.noted, spread.seconds = time.monotonic(), 0.0


def _may_spread(entry: PointStatus) -> bool:
    return entry.spreads and not entry.losses
