"""Tasks on a `concurrent.futures` executor. Our own processes and Dask are variants of it."""

import abc
import collections
import concurrent.futures
import itertools
import os
import threading
import time
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from typing import Any, Generic, TypeVar

from ..._utils.errors import InputError
from ...sources.base import PATIENCE
from .payload import Payload, Undelivered, call, pack
from .sizing import LONGEST, SHORTEST, shortest_for

T = TypeVar("T")
WAITING: Any = object()
"""What `Pool.wait` gives when a task needs longer."""

SMALL = 2**16
"""A payload of at most this many bytes goes with every task."""


@dataclass(eq=False)
class Task(Generic[T]):
    function: Callable[..., T]
    arguments: tuple[object, ...]
    lane: int | None
    began: float = field(default_factory=time.monotonic)
    future: Any = None
    home: int | None = None
    """Which of our own processes has it."""
    executor: int = 0
    """The number of that process's executor, which is replaced when it breaks."""


class Workers(abc.ABC):
    """What a run needs of a pool, or of its share of one."""

    content: Any
    depth = 4
    """Tasks in flight for each worker. Several, so that one slow task idles nobody."""
    longest = LONGEST
    """Seconds, for one task."""

    @property
    @abc.abstractmethod
    def slots(self) -> int:
        """How many tasks run at once."""

    @property
    def shortest(self) -> float:
        """The seconds under which a task costs too much to hand out."""
        return shortest_for(self.slots)

    @property
    def backlog(self) -> float:
        """Seconds of work that should wait for each worker, beyond what keeps it busy."""
        return 0.0

    @property
    def window(self) -> int:
        """The most tasks in flight."""
        return self.slots * (self.depth + int(self.backlog / SHORTEST))

    @abc.abstractmethod
    def submit(
        self, function: Callable[..., T], *arguments: object, lane: int | None = None
    ) -> Task[T]:
        """Call `function(payload, *arguments)`. A lane keeps to one worker if it can."""

    @abc.abstractmethod
    def wait(self, task: Task[T]) -> T:
        """A task's result, or WAITING after a short while."""

    def ordered(self, function: Callable[..., T], items: Iterable[object]) -> Iterator[T]:
        """Results in the order of the items, never of finishing, with WAITING in between."""
        items = iter(items)
        queue: collections.deque[Task[T]] = collections.deque()
        while True:
            for item in itertools.islice(items, max(self.window - len(queue), 0)):
                queue.append(self.submit(function, item))
            if not queue:
                return
            result = self.wait(queue[0])
            if result is not WAITING:
                queue.popleft()
            yield result


class Pool(Workers):
    copies_content = True
    elastic = False
    """Whether work that waits may bring more workers."""
    is_local = False
    """Whether the workers are processes of our own, on this machine."""

    def __init__(self, workers: int | None, executor: Any, content: Any) -> None:
        self.workers, self.executor, self.content = workers, executor, content
        self._threads = isinstance(executor, concurrent.futures.ThreadPoolExecutor)
        try:
            self.payload = Payload(pack(content)) if self.copies_content else Payload(None, content)
        except InputError:
            if not self._threads:
                raise
            self.payload = Payload(None, content)
        self.flying: set[Task] = set()
        self.began = time.monotonic()
        self._news = threading.Event()

    @property
    def slots(self) -> int:
        return self.workers or getattr(self.executor, "_max_workers", None) or os.cpu_count() or 1

    @property
    def is_starting(self) -> bool:
        """Whether no worker had loaded the model when this was last asked. Only our own say so."""
        return False

    def carries(self, task: Task) -> bool:
        """Whether the payload goes with this task before any worker has asked for it."""
        return len(self.payload.packed or b"") <= SMALL

    def send(self, task: Task, *message: object) -> Any:
        """The future of `call(*message)`."""
        return self.executor.submit(call, *message)

    def start(self, task: Task, with_payload: bool = False) -> None:
        payload = self.payload
        try:
            if self._threads:
                task.future = self.executor.submit(task.function, payload, *task.arguments)
            else:
                packed = payload.packed if with_payload or self.carries(task) else None
                task.future = self.send(task, payload.token, packed, task.function, *task.arguments)
        except Exception as error:  # An executor that has broken fails its tasks, in their turn.
            task.future = concurrent.futures.Future()
            task.future.set_exception(error)
        task.future.add_done_callback(lambda _: self._news.set())

    def submit(
        self, function: Callable[..., T], *arguments: object, lane: int | None = None
    ) -> Task[T]:
        task = Task(function, arguments, lane)
        self.start(task)
        self.flying.add(task)
        return task

    def pause(self) -> None:
        """Wait until some task has ended since the last pause, or for a short while.

        Waking has a cost too, so the while is longer once the run is long.
        """
        self._news.wait(min(max((time.monotonic() - self.began) / 50, PATIENCE), 10 * PATIENCE))
        self._news.clear()

    def is_done(self, task: Task) -> bool:
        return task.future.done()

    def poll(self, task: Task[T]) -> T:
        """A task's result, or WAITING at once. `result(timeout)` would cancel Dask's fetch."""
        if not self.is_done(task):
            return WAITING
        self.flying.discard(task)
        try:
            return task.future.result()
        except Undelivered:
            self.start(task, with_payload=True)
            self.flying.add(task)
            return WAITING

    def wait(self, task: Task[T]) -> T:
        if not self.is_done(task):
            self.pause()
        return self.poll(task)

    def hung(self) -> dict[int, str]:
        """Warnings of calls that seem to hang, by a sweep's point. Only our own processes know."""
        return {}

    def cancel(self, tasks: set[Task]) -> None:
        for task in tasks:
            task.future.cancel()
        self.flying = self.flying - tasks

    def close(self) -> None:
        """Cancel what is in flight. The user's executor stays open."""
        self.payload.recalled.set()
        self.cancel(self.flying)
