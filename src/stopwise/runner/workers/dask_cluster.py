"""Tasks on a Dask cluster, whose workers come and go."""

import collections
import contextlib
import itertools
import logging
import time
from typing import Any

from distributed import WorkerPlugin

from .payload import HELD, Payload, call
from .pool import Pool, Task

PATIENT = 5.0
"""Seconds without workers after which the user is told."""


class _Delivery(WorkerPlugin):
    """Dask gives a plugin to every worker once, also to those that join later."""

    def __init__(self, token: str, packed: bytes | None) -> None:
        self.token, self.packed = token, packed

    def setup(self, worker: Any) -> None:
        HELD[self.token] = Payload(self.packed)

    def teardown(self, worker: Any) -> None:
        if payload := HELD.pop(self.token, None):
            payload.recalled.set()


class Cluster(Pool):
    elastic = True

    def __init__(self, workers: int | None, client: Any, content: object) -> None:
        super().__init__(workers, client, content)
        self._seen = self.began
        self._counted = -float("inf")
        self._threads_at: dict[str, int] = {}
        self._homes: dict[int, str] = {}
        self._plugin: str | None = None
        self._order = itertools.count()

    def _cluster(self) -> dict[str, int]:
        now = time.monotonic()
        if now - self._counted > min(1 + (now - self.began) / 5, 10):
            with contextlib.suppress(OSError):  # The tasks will say that the scheduler has gone.
                self._threads_at = self.executor.nthreads()
            self._counted = time.monotonic()
            if self._threads_at:
                self._seen = now
            elif now - self._seen > PATIENT:
                self._seen = float("inf")
                note = "stopwise: the Dask cluster has no workers; waiting for one to join"
                logging.getLogger("stopwise").warning(note)
        return self._threads_at

    @property
    def slots(self) -> int:
        return self.workers or sum(self._cluster().values()) or 1

    @property
    def backlog(self) -> float:
        """An adaptive cluster grows on more than 5 s."""
        return min(time.monotonic() - self.began, 12.5)

    def carries(self, task: Task) -> bool:
        """Lanes keep their paths in the payload, and long tasks are recalled through it."""
        brief = task.lane is None and time.monotonic() - self.began < 1
        return brief and super().carries(task)

    def send(self, task: Task, *message: object) -> Any:
        payload = self.payload
        if self._plugin is None and not self.carries(task):
            self._plugin = f"stopwise-{payload.token}"
            self.executor.register_plugin(
                _Delivery(payload.token, payload.packed), name=self._plugin
            )
        home = None
        if task.lane is not None and (addresses := self._cluster()):
            if self._homes.get(task.lane) not in addresses:
                load = collections.Counter(self._homes.values())
                self._homes[task.lane] = min(addresses, key=lambda x: load[x] / addresses[x])
            home = [self._homes[task.lane]]
        rank = -next(self._order)  # Results are used in the order of their tasks.
        return self.executor.submit(call, *message, pure=False, workers=home, priority=rank)

    def is_done(self, task: Task) -> bool:
        addresses = self._cluster()
        if task.lane in self._homes and self._homes[task.lane] not in addresses:
            del self._homes[task.lane]  # The task would wait for its worker for ever.
            task.future.cancel()
            self.start(task)
        return super().is_done(task)

    def cancel(self, tasks: set[Task]) -> None:
        with contextlib.suppress(OSError):  # The scheduler has gone; the result must not go too.
            self.executor.cancel([task.future for task in tasks])
        self.flying = self.flying - tasks

    def close(self) -> None:
        super().close()
        if self._plugin:
            with contextlib.suppress(OSError):
                self.executor.unregister_worker_plugin(self._plugin)
