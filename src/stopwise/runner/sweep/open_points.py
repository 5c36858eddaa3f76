"""What the procedures share that hold several points open, and say how far each is to go."""

import itertools
import math
import time
from collections.abc import Mapping
from typing import Generic, NamedTuple, TypeVar

from ..._utils.checks import printable
from ...results.fields import FAILED
from ...results.points import title_of
from ...results.result import ResultOrResults
from ...storage.database import States
from ..driver import Driver, Ended, log
from ..repeat_check import MOST_PROBES, Probes
from ..workers.payload import Payload
from ..workers.share import PoolShare
from .design import Design, PointSource
from .led_point import LedPoint
from .time_slice import failure

P = TypeVar("P", bound=LedPoint)


class Reach(NamedTuple):
    """How far a point is to go."""

    n: int
    ahead: int
    """Workers may simulate up to this n, so that they are not idle at a check."""


class OpenPoints(Generic[P]):
    """Points that share the workers and a checkpoint. One that fails stops no other."""

    after_a_failure = "The other scenarios go on"

    def __init__(self, driver: Driver, payload: Payload, keys: list[str], states: States) -> None:
        self.driver = driver
        self.payload = payload
        self.keys = keys
        self.states = states
        self.design: Design = payload.content
        self.points: dict[int, P] = {}
        self.unmade: dict[int, ResultOrResults] = {}
        """The results of the points whose source could not be made."""
        self.has_failed = False
        self.one_by_one = False
        """After a worker has died, the points take turns until it is plain which is at fault."""

    @property
    def going(self) -> dict[int, P]:
        """The points that the workers are shared among."""
        return {index: point for index, point in self.points.items() if not point.reason}

    def _new_point(self, source: PointSource, share: PoolShare | None, state: bytes | None) -> P:
        raise NotImplementedError

    def _open(self, index: int) -> None:
        signals, pool, began = self.driver.signals, self.driver.pool, time.monotonic()
        try:
            source = signals.exposed(self.payload.part, index)
            setup = time.monotonic() - began
            share = PoolShare(pool, index, source.read, self._each, setup) if pool else None
            self.points[index] = self._new_point(source, share, self.states.get(self.keys[index]))
        except (Exception, SystemExit, KeyboardInterrupt) as error:
            self.unmade[index] = failure(self.design, error, signals).result

    def _each(self) -> int:
        """The number of workers for each point."""
        assert self.driver.pool
        return math.ceil(self.driver.pool.slots / (1 if self.one_by_one else len(self.going) or 1))

    def _advance(self, behind: Mapping[int, Reach]) -> None:
        """Draw more values for the first of these points, or on workers for all."""
        pool, news = self.driver.pool, False
        at_once = len(behind) if pool and not self.one_by_one else 1
        for index, reach in itertools.islice(behind.items(), at_once):
            point = self.points[index]
            try:
                if not pool:  # A model that sets globals must have set them last.
                    self.driver.signals.exposed(self.payload.part, index)
                news |= point.advance(reach.n, reach.n if self.one_by_one else reach.ahead)
            except (Exception, SystemExit, KeyboardInterrupt) as error:
                point.fail(error)
            if point.share and point.share.lost:
                return self._recover(point, point.share.lost)
            if point.reason:
                self._note_failure(index)
        return pool.pause() if pool and not news else None

    def _recover(self, point: P, error: Exception) -> None:
        known = self.points.get(getattr(error, "point", -1))
        culprit = known or (point if self.one_by_one else None)
        if culprit and not culprit.reason:
            culprit.fail(error)
        self.one_by_one = not culprit
        for each in self.points.values():
            each.recall()

    def _note_failure(self, index: int) -> None:
        (point := self.points[index]).recall()
        if point.reason == "interrupted":
            raise Ended("interrupted")
        if point.reason == FAILED[0] and not self.has_failed:
            self.has_failed, title = True, title_of(self.design.points[index])
            note = "stopwise: the simulator failed at %s. %s"
            log.warning(
                note, printable(title), self.after_a_failure, exc_info=point.run.driver.error
            )

    def probes(self) -> Probes:
        probes = {}
        for index, point in itertools.islice(self.points.items(), MOST_PROBES):
            if not point.run.driver.error and (probe := point.run.probe_at(index)):
                probes[index] = probe
        return probes

    def save(self) -> None:
        for index, point in self.points.items():
            if (state := point.run.new_state()) is not None:
                self.states.put(self.keys[index], state)
        self.states.write()

    def close(self) -> None:
        hung = self.driver.pool.hung() if self.driver.pool else {}
        for index, point in self.points.items():
            if index in hung and not point.reason:
                point.run.notes["hung"] = hung[index]
            point.recall()
            point.run.close()
