"""A group of worker processes, which serves one run and ends with it.

A process that has run a user's code is never used again. It may hold a cache, a global or a patched
class that the caller has since changed.
"""

import os
from concurrent.futures import Future
from typing import Any

from loky import ProcessPoolExecutor
from loky.backend import get_context

from .resident import Assignment, prepare

_THREADS = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS")
"""Each worker has a core, so its libraries get one thread. The last is Accelerate, on macOS."""


class Team:
    """The processes of one executor. If one of them dies, they all fail."""

    def __init__(self, size: int, assignment: Assignment) -> None:
        self.size = size
        self.number = assignment.team
        self.unfinished: set[Future[Any]] = set()
        # Semaphores, since an Event's waiter can deadlock the others when it is killed.
        self._stop = get_context().Semaphore(0)
        self._has_programs = get_context().Semaphore(0)
        self._executor = ProcessPoolExecutor(
            size,
            initializer=prepare,
            initargs=(os.getpid(), assignment, self._stop, self._has_programs),
            env={name: os.environ.get(name, "1") for name in _THREADS},
        )

    @property
    def is_busy(self) -> bool:
        return not all(future.done() for future in self.unfinished.copy())

    def submit(self, *call: Any) -> "Future[Any]":
        self.unfinished.add(future := self._executor.submit(*call))
        future.add_done_callback(self.unfinished.discard)
        return future

    def stop_programs(self) -> bool:
        """Ask the workers to end the programs that they have started. False if there are none."""
        if some := self._has_programs.acquire(False):
            for _ in range(4 * self.size):
                self._stop.release()
        return some

    def end(self) -> None:
        self._executor.shutdown(kill_workers=True)
