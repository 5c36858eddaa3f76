"""The procedure of `sweep`: it gives the points their turns, and keeps what comes of them."""

import collections
import dataclasses
import hashlib
import math
import statistics
import time
from pathlib import Path

from ..._utils.checks import printable
from ..._utils.errors import InputError
from ...results.amend import amend, like
from ...results.fields import FAILED
from ...results.points import title_of
from ...results.result import ResultOrResults, as_either, results_of
from ...results.sweep import Sweep
from ...sources import markers
from ...storage.database import States
from ...storage.file import Checkpoint
from ..driver import Driver, Ended, log
from ..repeat_check import MOST_PROBES, Probes
from ..replay import Probe
from ..workers.payload import Payload
from .design import Design
from .point_run import SliceOutcome
from .queue import PointQueue, PointStatus
from .time_slice import TimeSlice, simulate_slice

FIRST, LATER, LEAST = 0.25, 1.0, 0.002
"""Seconds, for a turn."""
OVERTIME = 5.0
"""Points without a value may go on past `max_time` for as long again, and for at least this."""


class Scheduler:
    """A scheduler that runs each time slice itself, in this process."""

    has_workers = False

    def __init__(
        self, driver: Driver, payload: Payload, entries: list[PointStatus], states: States
    ) -> None:
        self.driver, self.payload, self.entries, self.states = driver, payload, entries, states
        self.design: Design = payload.content
        self.signals, max_time = driver.signals, driver.options["max_time"]
        self.overtime = max(max_time or 0, OVERTIME)
        self.waiting = PointQueue(entries, max_time is not None, self.has_workers)
        self.unfinished, self.interrupted, self.has_failed = len(entries), False, False
        self.interval = driver.save_every
        driver.save_every = min(self.interval, 1) if driver.file else math.inf  # Saves are small.
        self.unseen = len(entries)
        self.used = 0.0
        """The seconds of the unfinished points' turns."""
        self.overheads = collections.deque[float](maxlen=16)
        self._probes: dict[int, Probe] = {}

    @property
    def slots(self) -> int:
        return 1

    @property
    def seconds_left(self) -> float:
        return self.driver.deadline - time.monotonic()

    def step(self) -> None:
        if not self.unfinished or self._is_over():
            raise Ended("every point has its own reason")
        self.give_turns()
        if self.states.is_full:
            self.driver.save(self)

    def result(self, reason: str) -> Sweep:
        if reason == "running":
            return self._so_far()
        results = [self._final(entry) for entry in self.entries]
        if all(isinstance(result.error, InputError) for result in results):
            self.driver.error = results[0].error  # At every point, so the fault is in the call.
        return self._sweep(results)

    def _is_over(self) -> bool:
        self.interrupted |= self.signals.caught is not None
        if self.seconds_left <= 0:  # Only a point that has no estimate yet still gets a turn.
            self.waiting.entries = [x for x in self.waiting.entries if not x.turns]
            return self.interrupted or self.is_idle() or self.seconds_left < -self.overtime
        return self.interrupted

    def is_idle(self) -> bool:
        return not self.waiting

    def give_turns(self) -> None:
        entry = self.waiting.entries.pop(0)
        if entry.may_kill:
            self.driver.save(self)
        with markers.marking(marker_of(self.driver.file, entry.key)):
            outcome = simulate_slice(self.payload, self.turn(entry, LATER), self.signals)
        self.receive(entry, outcome)
        if not entry.ended:
            self.waiting.add(entry)

    def close(self) -> None:
        for live in self.payload.live.values():
            live.cursor.close()

    def turn(self, entry: PointStatus, seconds: float) -> TimeSlice:
        """Against a deadline a turn is a third of the point's share, so that shares even out.

        But a share that is too small to pay for several turns is taken in one.
        """
        left = max(self.seconds_left, 0)
        behind = max(self.used - self.unfinished * entry.used, 0)  # The others are ahead by this.
        share = min((left * self.slots + behind) / self.unfinished, left)
        if not entry.turns:  # If turns run over, the last points must not pay for all of it.
            share = min(share, left * self.slots / self.unseen)
        overhead = statistics.fmean(self.overheads) if self.overheads else min(share / 2, FIRST)
        share = max(share - overhead, LEAST)
        part = min(share, max(share / 3, 4 * overhead))
        return TimeSlice(
            index=entry.index,
            state=self.states.get(entry.key) if entry.turns or entry.resumed else None,
            resumed=entry.resumed,
            seconds=min(seconds if entry.turns else FIRST, self.interval, part),
            share=share,
            wants_probe=self.wants_probe(entry),
        )

    def probes(self) -> Probes:
        return self._probes

    def wants_probe(self, entry: PointStatus) -> bool:
        return len(self._probes) < MOST_PROBES and entry.index not in self._probes

    def keep_probe(self, entry: PointStatus, probe: Probe | None) -> None:
        if probe and self.wants_probe(entry):
            self._probes[entry.index] = probe

    def receive(self, entry: PointStatus, outcome: SliceOutcome) -> None:
        self.keep_probe(entry, outcome.probe)
        result = outcome.result
        if outcome.state is not None:
            self.states.put(entry.key, outcome.state)
        if outcome.ended and not result.n_total and entry.result.n_total:  # Keep what it had.
            found = dict(zip(result.warning_codes, result.warnings, strict=True))
            result = amend(_as(result.reason, entry.result), found, error=result.error)
        entry.notes |= outcome.notes or {}
        entry.result = entry.shown = amend(result, entry.notes)
        self.unseen -= not entry.turns
        entry.turns, entry.spent = entry.turns + 1, entry.spent + outcome.seconds
        entry.simulating += outcome.simulating
        if outcome.overhead is not None:
            self.overheads.append(outcome.overhead)
            entry.used += (used := outcome.seconds + outcome.overhead)
            self.used += used
        # Until a new state replaces it, the old one of a restarted point must be checked again.
        entry.resumed &= "restarted" in entry.notes and outcome.state is None
        entry.left = outcome.left
        if not outcome.ended:
            entry.shown = _as("running", entry.result)
            return
        entry.ended, self.unfinished, self.used = True, self.unfinished - 1, self.used - entry.used
        self.interrupted |= result.reason == "interrupted"
        if result.reason == FAILED[0] and not self.has_failed:
            self.has_failed, title = True, title_of(self.design.points[entry.index])
            note = "stopwise: the simulator failed at %s. The other scenarios go on"
            log.warning(note, printable(title), exc_info=result.error)

    def save(self) -> None:
        self.states.write()

    def _final(self, entry: PointStatus) -> ResultOrResults:
        cut_short = self.interrupted and not entry.ended
        result = _as("interrupted", entry.result) if cut_short else entry.result
        return self.driver.with_warnings(result)

    def _so_far(self) -> Sweep:
        """A point with no forecast is taken to need what the others do."""
        totals = [x.spent + (x.left or 0) for x in self.entries if x.ended or x.left is not None]
        usual = sum(totals) / len(totals) if totals else None
        left = None
        if usual is not None:
            each = [
                max(usual - x.spent, x.spent) if x.left is None else x.left
                for x in self.entries
                if not x.ended
            ]
            left = max(min(sum(each) / self.slots, self.seconds_left), 0)
        return self._sweep([entry.shown for entry in self.entries], left)

    def _sweep(self, results: list[ResultOrResults], left: float | None = None) -> Sweep:
        design = self.design
        return Sweep(
            points=design.points,
            results=tuple(results),
            confidence_level=design.level,
            joint=design.options["joint"],
            seed=self.driver.claimed_seed,
            seconds_left=left,
        )


def marker_of(file: Checkpoint | None, key: str) -> Path | None:
    """The file that lies beside the checkpoint while this process simulates the point."""
    if file is None:
        return None
    return file.beside(f"running-{hashlib.sha256(key.encode()).hexdigest()[:12]}")


def killers(file: Checkpoint | None, keys: list[str], design: Design) -> set[int]:
    """The points that were under way when an earlier process died. Each is named in the log."""
    found = set()
    for index, key in enumerate(keys if file else ()):
        if (path := marker_of(file, key)) and (call := markers.read(path)):
            found.add(index)
            note = (
                "stopwise: an earlier run died while it simulated %s%s. It now runs last. "
                "If it kills the process again, leave it out, or give workers so that it only fails"
            )
            log.warning(note, printable(design.title(index)), call.where and f", in {call.where}")
    return found


def _as(reason: str, result: ResultOrResults) -> ResultOrResults:
    """A result that was made for the end of the time, under another reason.

    That end has not come, so there was no last look.
    """
    outputs = [
        dataclasses.replace(
            one, reason=reason, converged=False, verdict=one.verdict and "undecided"
        )
        for one in results_of(result)
    ]
    return as_either(like(result, outputs))
