"""Cursors whose simulation happens on workers. They give the values that a local cursor would."""

import secrets
import time
from typing import Any

from ..._utils.batch import NOTHING, Batch, join
from ..._utils.stored import State
from ...sources.base import Cursor, Source
from ...sources.combined import Lockstep, LockstepCursor
from ...sources.draws import Independent
from ...sources.seeds import Seeds
from ...sources.steady_state import OnTheClock
from ...stats.estimands import Estimand
from .payload import Payload, portable
from .pool import WAITING, Task, Workers
from .shared_cursor import SharedCursor
from .sizing import SHORTEST


def can_spread(source: Source) -> bool:
    return isinstance(source, Independent) or len(getattr(source, "members", ())) > 1


def open_cursor(
    source: Source,
    seeds: Seeds,
    pool: Workers | None,
    rows: int,
    estimand: Estimand | None,
    is_one_of_many: bool = False,
) -> Cursor:
    """A cursor that spreads what can be spread. No work is started past `rows`.

    Workers summarise long runs of draws for the estimand. Without one they send every value. A long
    run that `is_one_of_many` goes to a worker whole, so that the others can run beside it.
    """
    if pool and isinstance(source, Independent):
        return SharedCursor(source, seeds, pool, rows, estimand)
    if not (pool and (can_spread(source) or is_one_of_many)):
        return source.open(seeds)
    if not isinstance(source, Lockstep | OnTheClock):
        return RemoteCursor((), seeds, pool)
    each = enumerate(source.members)
    cursors: list[Cursor] = [RemoteCursor((k,), seeds.child(*key), pool) for k, (_, key) in each]
    if isinstance(source, OnTheClock):
        return source.over(cursors)
    return LockstepCursor(cursors, source.merge)


Place = tuple[int, ...]
"""The way to a source within what the workers hold: a member, its member, and so on."""


def _member_of(content: Any, place: Place) -> Source:
    for member in place:
        content = content.members[member][0]
    return content


def _advance(
    payload: Payload, token: str, member: Place, seeds: Seeds, state: State
) -> tuple[Batch, State, BaseException | None, bool]:
    """Read more of one member on a worker.

    Another worker catches up from its state, or its seed.
    """
    cursor = payload.live.pop(token, None)
    made = state["made"] if state else 0
    if cursor is None or cursor.made > made:
        cursor = _member_of(payload.copy(), member).open(seeds)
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

    def __init__(self, member: Place, seeds: Seeds, pool: Workers) -> None:
        super().__init__()
        self.member, self.seeds, self.pool = member, seeds, pool
        self.token = secrets.token_hex(8)
        self.state = _member_of(pool.content, member).open(seeds).save()
        self.task: Task | None = None
        self.ended = False

    def _submit(self) -> None:
        arguments = (self.token, self.member, self.seeds, self.state)
        self.task = self.pool.submit(
            _advance, *arguments, lane=self.member[0] if self.member else 0
        )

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

    def forget_tasks(self) -> None:
        self.task = None

    @property
    def replayed(self) -> int:
        local = _member_of(self.pool.content, self.member).open(self.seeds)
        local.restore(self.state)
        return local.replayed

    def save(self) -> State:
        return self.state | super().save()

    def restore(self, state: State) -> None:
        super().restore(state)
        self.state = state | {"spare": NOTHING.data}
