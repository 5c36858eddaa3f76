"""Worker processes of our own. Their work ends with the run, as do the programs that it started."""

import collections
import concurrent.futures
import contextlib
import functools
import itertools
import multiprocessing
import os
import time
from concurrent.futures import BrokenExecutor
from pathlib import Path
from typing import Any

from ..._utils.errors import InputError
from ...sources import process
from .pool import Pool, T, Task
from .resident import PAYLOAD, READY, RUNNING, Assignment, serve
from .teams import Team
from .watch import WorkerWatch

RECALL = 0.3
"""Seconds for the tasks under way to end. Then their workers are killed."""

START = 60.0
"""The most seconds that count as starting up."""


class Processes(Pool):
    is_local = True

    def __init__(self, workers: int, content: object) -> None:
        if multiprocessing.current_process().daemon:
            raise InputError(
                "this is a daemon process, such as one of a multiprocessing.Pool, and Python lets "
                "it start no workers. Give workers=1 and no timeout here, or make the outer pool a "
                "concurrent.futures.ProcessPoolExecutor"
            )
        super().__init__(workers, None, content)
        self._teams: dict[int | None, Team] = {}
        self._numbers = itertools.count()
        self._broken: set[int] = set()
        self._watch = WorkerWatch(getattr(content, "title", str))
        self._folder, self._ready = "", False
        with contextlib.suppress(OSError):  # With no room for the model, it goes with the tasks.
            Path(self._watch.folder or os.devnull, RUNNING).touch()
            self._folder = self._watch.folder
            (draft := Path(self._folder, "draft")).write_bytes(self.payload.packed or b"")
            draft.rename(draft.with_name(PAYLOAD))

    @property
    def is_starting(self) -> bool:
        if self._ready or not (self._folder and self.flying):
            return False
        late = time.monotonic() > self.began + START
        self._ready = late or os.path.exists(os.path.join(self._folder, READY))
        return True

    def _home(self, task: Task) -> int | None:
        """A lane's process, or None for the common ones. Once there are lanes, they take all."""
        if task.lane is not None:
            return task.lane % self.slots
        if None in self._teams or not self._teams:
            return None
        load = collections.Counter(x.home for x in self.flying if not x.future.done())
        return min(range(self.slots), key=load.__getitem__)

    def send(self, task: Task, *message: object) -> Any:
        task.home = self._home(task)
        try:
            return self._send(task, message)
        except BrokenExecutor:  # The tasks that it had have failed already.
            self._teams.pop(task.home).end()
            return self._send(task, message)

    def _send(self, task: Task, message: tuple[object, ...]) -> Any:
        if task.home not in self._teams:
            size = self.slots if task.home is None else 1
            self._teams[task.home] = Team(size, Assignment(self._folder, next(self._numbers)))
        team = self._teams[task.home]
        task.executor = team.number
        future = team.submit(serve, *message[1:])  # A worker has one payload, so needs no token.
        future.add_done_callback(functools.partial(self._note_failure, task.executor))
        return future

    def _note_failure(self, executor: int, future: Any) -> None:
        if not future.cancelled() and isinstance(future.exception(), BrokenExecutor):
            self._broken.add(executor)
            self._watch.note_failure(executor)

    def poll(self, task: Task[T]) -> T:
        self._watch.look()
        try:
            return super().poll(task)
        except BrokenExecutor as error:
            raise self._watch.explained(task.executor, error) from None

    def hung(self) -> dict[int, str]:
        return self._watch.hung()

    def close(self) -> None:
        with contextlib.suppress(OSError):
            Path(self._folder or os.devnull, RUNNING).unlink()
        teams = list(self._teams.values())
        try:
            if self._folder:
                self._wait(teams, RECALL)
            busy = [team for team in teams if team.number in self._broken or team.is_busy]
            # Programs get their grace before their workers are killed.
            self._wait([team for team in busy if team.stop_programs()], process.GRACE + 1)
        finally:
            for team in teams:
                team.end()
            self._watch.close()
            self.flying.clear()

    @staticmethod
    def _wait(teams: list[Team], seconds: float) -> None:
        concurrent.futures.wait([x for team in teams for x in team.unfinished.copy()], seconds)
