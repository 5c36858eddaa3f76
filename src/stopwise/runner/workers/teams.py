"""Groups of worker processes, which are kept for the next run while their code is up to date."""

import atexit
import contextlib
import functools
import json
import os
import shutil
import sys
import tempfile
import threading
from collections.abc import Iterable
from concurrent.futures import Future
from pathlib import Path
from typing import Any

import psutil
from loky import ProcessPoolExecutor
from loky.backend import get_context

from .resident import prepare, stamp_of, trait_of

KEPT = 300.0
"""Seconds for which idle workers wait for another run."""

_THREADS = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS")
"""Each worker has a core, so its libraries get one thread. The last is Accelerate, on macOS."""


def working_directory() -> str:
    with contextlib.suppress(OSError):
        return os.getcwd()
    return ""


def _inherited() -> object:
    """What a new process would take over from this one."""
    streams = []
    for descriptor in (1, 2):
        with contextlib.suppress(OSError):
            streams.append(os.fstat(descriptor)[1:3])
    return dict(os.environ), list(sys.path), working_directory(), streams


class Team:
    """The processes of one executor. If one of them dies, they all fail."""

    def __init__(self, size: int) -> None:
        self.size, self.home, self.inherited = size, "", _inherited()
        with contextlib.suppress(OSError):
            self.home = tempfile.mkdtemp(prefix="stopwise-")
        # Semaphores, since an Event's waiter can deadlock the others when it is killed.
        self._stop, self._has_programs = (get_context().Semaphore(0) for _ in range(2))
        self._executor = ProcessPoolExecutor(
            size,
            initializer=prepare,
            initargs=(os.getpid(), self.home, self._stop, self._has_programs),
            env={name: os.environ.get(name, "1") for name in _THREADS},
        )
        self.unfinished: set[Future[Any]] = set()
        self._imports: dict[str, object] = {}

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

    def rest(self) -> None:
        while self._has_programs.acquire(False):
            pass
        self._imports = {name: trait_of(x, "__spec__") for name, x in sys.modules.copy().items()}

    def is_current(self) -> bool:
        """Whether new workers would run the same code. A reload gives a module a new spec."""
        reloaded = (
            trait_of(sys.modules.get(k), "__spec__") is not x for k, x in self._imports.items()
        )
        if not self.home or self.inherited != _inherited() or any(reloaded):
            return False
        try:
            lists = {int(x.name): x.read_text() for x in Path(self.home).iterdir()}
            rows = (json.loads(line) for text in lists.values() for line in text.splitlines())
            stamps = {tuple(row) for some in rows for row in some}
        except (OSError, ValueError):
            return False
        alive = all(map(psutil.pid_exists, lists))
        return alive and all(stamp_of(path) == stamp for path, stamp in stamps)

    def end(self) -> None:
        self._executor.shutdown(kill_workers=True)
        shutil.rmtree(self.home, ignore_errors=True)


class _Idle:
    def __init__(self) -> None:
        self.teams: list[Team] = []
        self.lock, self.timer = threading.Lock(), threading.Timer(0, int)

    def take(self, size: int) -> Team:
        """A team that is waiting, or else a new one."""
        with self.lock:
            team = next((x for x in self.teams if x.size == size), None)
            self.teams = [x for x in self.teams if x is not team]
        if team and team.is_current():
            return team
        if team:
            team.end()
        return Team(size)

    def keep(self, teams: Iterable[Team] = ()) -> None:
        """In the place of those that were waiting."""
        with self.lock:
            earlier, self.teams = self.teams, list(teams)
            self.timer.cancel()
            for team in self.teams:
                team.rest()
            if self.teams:
                _end_at_exit()
                self.timer = threading.Timer(KEPT, self.keep)
                self.timer.daemon = True
                self.timer.start()
        for team in earlier:
            team.end()


IDLE = _Idle()


@functools.cache
def _end_at_exit() -> None:
    """Before loky's own hook, which would wait for any thread that a model has left running."""
    getattr(threading, "_register_atexit", atexit.register)(IDLE.keep)


if hasattr(os, "register_at_fork"):  # They are the parent's.
    os.register_at_fork(after_in_child=lambda: _Idle.__init__(IDLE))
