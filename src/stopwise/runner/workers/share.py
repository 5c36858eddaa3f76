"""One of several runs that use a pool at once. None of them may wait, so none holds up another."""

from collections.abc import Callable
from typing import TypeVar

from .payload import Payload
from .pool import WAITING, Pool, Task, Workers

T = TypeVar("T")


class _Part(Payload):
    """A holder for the source that is `read` in one part of a payload."""

    def __init__(self, whole: Payload, index: int) -> None:
        super().__init__(None)
        self.live, self.recalled, self._whole, self._index = (
            whole.live,
            whole.recalled,
            whole,
            index,
        )
        self._local.content = whole.part(index).read

    def copy(self) -> object:
        return self._whole.copy().part(self._index).read


def _on_part(payload: Payload, index: int, function: Callable[..., T], *arguments: object) -> T:
    return function(_Part(payload, index), *arguments)


class PoolShare(Workers):
    """A view of a pool whose tasks get one part of its content, which is `content` here."""

    def __init__(
        self, pool: Pool, index: int, content: object, slots: Callable[[], int], setup: float
    ) -> None:
        """`setup` is the seconds that it takes to make the part."""
        self.pool, self.index, self.content = pool, index, content
        self.depth, self.longest = pool.depth, pool.longest
        self._slots, self._setup = slots, setup
        self.flying: set[Task] = set()
        self.awaited: list[Task] = []
        """The tasks that were asked for in vain."""
        self.lost: Exception | None = None
        """How a task has failed outside the simulator, as when its worker died."""

    @property
    def slots(self) -> int:
        return self._slots()

    @property
    def shortest(self) -> float:
        return max(self.pool.shortest, 5 * self._setup)

    @property
    def backlog(self) -> float:
        return self.pool.backlog

    def submit(
        self, function: Callable[..., T], *arguments: object, lane: int | None = None
    ) -> Task[T]:
        if lane is not None:
            lane += self.index * len(getattr(self.content, "members", [self.content]))
        task = self.pool.submit(_on_part, self.index, function, *arguments, lane=lane)
        self.flying.add(task)
        return task

    def wait(self, task: Task[T]) -> T:
        try:
            result = self.pool.poll(task)
        except Exception as error:
            result, self.lost = WAITING, error
        if result is WAITING:
            self.awaited.append(task)
        else:
            self.flying.discard(task)
        return result

    def close(self) -> None:
        self.pool.cancel(self.flying)
