"""Cursors whose simulation happens on workers. They give the values that a local cursor would."""

import secrets
import time

from ..._utils.batch import NOTHING, Batch, join
from ..._utils.stored import State
from ...sources.base import Cursor, Source
from ...sources.combined import Lockstep, LockstepCursor
from ...sources.draws import Independent
from ...sources.seeds import Seeds
from ...stats.estimands import Estimand
from .payload import Payload, portable
from .pool import WAITING, Task, Workers
from .shared_cursor import SharedCursor
from .sizing import SHORTEST


def can_spread(source: Source) -> bool:
    return isinstance(source, Independent) or len(getattr(source, "members", ())) > 1


def open_cursor(
    source: Source, seeds: Seeds, pool: Workers | None, rows: int, estimand: Estimand | None
) -> Cursor:
    """Spread what can be spread. No work is started past `rows`.

    Workers summarise long runs of draws for the estimand. Without one they send every value.
    """
    if pool and isinstance(source, Independent):
        return SharedCursor(source, seeds, pool, rows, estimand)
    if pool and isinstance(source, Lockstep) and can_spread(source):
        cursors: list[Cursor] = [
            RemoteCursor(member, seeds.child(*key), pool)
            for member, (_, key) in enumerate(source.members)
        ]
        return LockstepCursor(cursors, source.merge)
    return source.open(seeds)


def _advance(
    payload: Payload, token: str, member: int, seeds: Seeds, state: State
) -> tuple[Batch, State, BaseException | None, bool]:
    """Read more of one member on a worker.

    Another worker catches up from its state, or its seed.
    """
    cursor = payload.live.pop(token, None)
    made = state["made"] if state else 0
    if cursor is None or cursor.made > made:
        cursor = payload.copy().members[member][0].open(seeds)
    assert cursor is not None
    if cursor.made < made:
        cursor.restore(state)
    cursor.save()  # From here on it keeps snapshots.
    batches: list[Batch] = []
    error, ended = None, False
    deadline, goal = time.monotonic() + 2 * SHORTEST, made + min(max(made // 4, 256), 2**20)
    try:
        while not batches or (cursor.made < goal and time.monotonic() < deadline):
            if ended := not cursor.fill(goal - cursor.made, 2**62):
                break
            if len(cursor.spare):
                batches.append(Batch(cursor.names, cursor.spare.data.copy()))
                cursor.spare = NOTHING
    except (Exception, SystemExit, KeyboardInterrupt) as caught:
        error = portable(caught)
    state = cursor.save()
    if error is None:
        payload.live[token] = cursor
    return join(batches, made), state, error, ended


class RemoteCursor(Cursor):
    """One path, such as a section, that runs a task ahead on a worker."""

    divisible = False

    def __init__(self, member: int, seeds: Seeds, pool: Workers) -> None:
        super().__init__()
        self.member, self.seeds, self.pool = member, seeds, pool
        self.token = secrets.token_hex(8)
        self.state = pool.content.members[member][0].open(seeds).save()
        self.task: Task | None = None
        self.ended = False

    def _submit(self) -> None:
        arguments = (self.token, self.member, self.seeds, self.state)
        self.task = self.pool.submit(_advance, *arguments, lane=self.member)

    def produce(self, want: int, most: int) -> Batch | None:
        if self.ended:
            return None
        if self.task is None:
            self._submit()
            return NOTHING
        result = self.pool.wait(self.task)
        if result is WAITING:
            return NOTHING
        batch, self.state, self.failure, self.ended = result
        if self.failure is None and not self.ended:
            self._submit()
        return batch

    @property
    def replayed(self) -> int:
        local = self.pool.content.members[self.member][0].open(self.seeds)
        local.restore(self.state)
        return local.replayed

    def save(self) -> State:
        return self.state | super().save()

    def restore(self, state: State) -> None:
        super().restore(state)
        self.state = state | {"spare": NOTHING.data}
