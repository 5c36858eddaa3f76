"""Independent values from all the workers. They are the values that a local cursor would give."""

import collections
import itertools
import time
from dataclasses import dataclass
from typing import Any, cast

import numpy as np

from ..._utils.batch import NOTHING, Batch, conform, join
from ..._utils.errors import locate
from ..._utils.grid import chunk_size, leaf_size, next_check
from ...sources.draws import Independent, IndependentCursor
from ...sources.seeds import Seeds
from ...stats.estimands import Estimand
from ...stats.summary import Leaves, summarise
from .payload import Payload, portable
from .pool import WAITING, Task, Workers
from .sizing import SHORTEST, Horizon, Sizer

MOST_NUMBERS = 2**22
"""The most numbers in one task that sends back every value."""
PROBES = 8
"""Tasks of one value that find the pace, before a crowd of workers gets any. They have a moment."""

Piece = Batch | Leaves
Made = tuple[list[Piece], float, BaseException | None]
"""The pieces, the seconds that they took, and any error."""


@dataclass(frozen=True)
class SampleRange:
    seeds: Seeds
    start: int
    end: int
    estimand: Estimand | None = None
    """What whole chunks may be summarised for."""
    member: int | None = None
    """Which source it is, if the payload holds several."""


def simulate(payload: Payload, job: SampleRange) -> Made:
    """Simulate one job on a worker."""
    source = payload.content if job.member is None else payload.content.members[job.member][0]
    pieces: list[Piece] = []
    start, began, error = job.start, time.perf_counter(), None
    try:
        while start < job.end and not payload.recalled.is_set():
            size = min(chunk_size(start), job.end - start) if source.chunked else 1
            piece = source.take(job.seeds, start, size)
            if not source.chunked:
                piece = conform(piece, (pieces[0] if pieces else piece).names, start)
            elif job.estimand and leaf_size(start) > 4:
                piece = summarise(job.estimand.kept(piece), leaf_size(start))
            else:
                piece = Batch(piece.names, piece.data.copy())
            pieces.append(piece)
            start += len(piece)
    except (Exception, SystemExit, KeyboardInterrupt) as caught:
        error = portable(caught)
    if pieces and not source.chunked:
        pieces = [join(cast(list[Batch], pieces), 0)]
    return _merged(pieces, job.start), time.perf_counter() - began, error


def _merged(pieces: list[Piece], start: int) -> list[Piece]:
    """The summaries between two checks as one, since the coordinator pays for each piece."""
    places = itertools.accumulate(map(len, pieces), initial=start)
    merged: list[Piece] = []
    for _, group in itertools.groupby(
        zip(places, pieces, strict=False), lambda x: (next_check(x[0]), x[1].names, type(x[1]))
    ):
        first, *rest = (piece for _, piece in group)
        if isinstance(first, Leaves):
            data = np.concatenate([piece.data for piece in (first, *rest)], axis=2)
            merged.append(Leaves(first.names, data, first.size))
        else:
            merged += [first, *rest]
    return merged


class SharedCursor(IndependentCursor):
    """Values are used in the order of their index, whichever task ends first."""

    def __init__(
        self,
        source: Independent,
        seeds: Seeds,
        pool: Workers,
        rows: int,
        estimand: Estimand | None,
        member: int | None = None,
    ) -> None:
        """No value is drawn past `rows`. A `member` of a selection draws its last chunk whole."""
        super().__init__(source, seeds)
        self.pool, self.rows, self.estimand, self.member = pool, rows, estimand, member
        self.horizon = Horizon()
        self.sizer = Sizer(pool.longest)
        self.tasks: collections.deque[Task[Made]] = collections.deque()
        self.asked = self.returned = 0  # Where the last task ends, and how many are back.
        self.most, self.probing = MOST_NUMBERS, time.monotonic() + 3 * SHORTEST
        self.ready: collections.deque[Piece] = collections.deque()
        self.error: BaseException | None = None

    def forget_tasks(self) -> None:
        """Forget the tasks that were lost or cancelled, so that they are handed out again."""
        self.tasks.clear()
        self.ready.clear()
        self.asked, self.error = self.made, None

    def _is_fed(self, slots: int, end: float) -> bool:
        """Tasks of many values take equally long, so one in reserve for each worker will do."""
        if self.returned < PROBES and time.monotonic() < self.probing:
            slots = min(slots, PROBES)
        if self.returned < slots:
            return len(self.tasks) >= slots + self.returned // 2
        ahead = self.asked - self.made
        if len(self.tasks) < slots * (2 if ahead > 8 * len(self.tasks) else self.pool.depth):
            return False
        wanted = self.made + self.sizer.rate * slots * self.pool.backlog
        return self.asked >= min(wanted, self.horizon.stop or end, end) or (
            len(self.tasks) >= self.pool.window
        )

    def _hand_out(self) -> None:
        slots, self.asked = self.pool.slots, max(self.asked, self.made)
        end = min(self.rows, self.made + (self.sizer.rate or 1) * slots * self.horizon.seconds)
        while self.asked < self.rows and not self._is_fed(slots, end):
            size = self.sizer.size(self.asked, self.horizon.stop, end, slots, self.pool.shortest)
            job = self._stretch(self.asked, min(size, self.most))
            self.tasks.append(self.pool.submit(simulate, job))
            self.asked = job.end

    def _stretch(self, start: int, size: int) -> SampleRange:
        end, estimand = min(start + size, self.rows), self.estimand
        if self.source.chunked:
            end = start
            while end - start < size and end + chunk_size(end) <= self.rows:
                end += chunk_size(end)
            if end == start:  # The budget ends inside this chunk.
                end, estimand = (
                    self.rows if self.member is None else start + chunk_size(start),
                    None,
                )
        return SampleRange(self.seeds, start, end, estimand, self.member)

    def _receive(self) -> None:
        if self.error is not None:
            raise self.error
        self._hand_out()
        try:
            result = self.pool.wait(self.tasks[0])
        except Exception as error:  # The executor failed, and cannot say what its worker was doing.
            locate(error, f"at or after {self.source.origin(self.seeds, self.made)}")
            raise
        if result is not WAITING:
            self.tasks.popleft()
            pieces, seconds, self.error = result
            self.ready.extend(pieces)
            self.returned += 1
            self.sizer.note(sum(map(len, pieces)), seconds, self.pool.slots)
            if pieces:
                self.most = MOST_NUMBERS * len(pieces[-1]) // pieces[-1].data.size

    def read(self, want: int, most: int = 2**62) -> Any:
        if not len(self.spare):
            if not self.ready:
                self._receive()
            if not self.ready:
                return NOTHING
            if isinstance(self.ready[0], Leaves):
                self.made += len(self.ready[0])
                return self.ready.popleft()
        return super().read(want, most)

    def produce(self, want: int, most: int) -> Batch:
        piece = cast(Batch, self.ready.popleft())
        if self.source.chunked or len(piece) <= want:
            return piece
        self.ready.appendleft(piece[want:])
        return piece[:want]
