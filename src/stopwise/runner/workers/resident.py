"""What runs inside a worker process of our own, which serves one run after another."""

import contextlib
import json
import os
import shutil
import signal
import sys
import tempfile
import threading
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

from ..._utils.signals import SIGNALS
from ...sources import markers, process
from .payload import Payload, Undelivered

PAYLOAD, READY, RUNNING = "payload", "ready", "running"
"""Files in a run's folder: the model, that a worker has loaded it, and that the run goes on."""

IDLE, BUSY = 0.25, 0.02
"""Seconds between looks at whether the coordinator, and its run, are still there."""


class Assignment(NamedTuple):
    """The run that a task belongs to."""

    folder: str
    """Empty if none could be made."""
    team: int
    directory: str
    """The coordinator's working directory."""


class _Resident:
    def __init__(self, home: str, has_programs: Any) -> None:
        self.home, self.has_programs, self.started = home, has_programs, time.time_ns()
        self.token, self.folder, self.lock = "", "", threading.Lock()
        self.payload: Payload | None = None
        self.marker: markers.Marker | None = None
        self.listed: set[str] = set()

    def take_up(self, run: Assignment, token: str, packed: bytes | None) -> Payload:
        self.put_down()
        if _has_ended(run.folder):
            raise Undelivered
        if packed is None:
            try:
                packed = Path(run.folder or os.devnull, PAYLOAD).read_bytes()
            except OSError:
                raise Undelivered from None
        with contextlib.suppress(OSError):
            os.chdir(run.directory)
        with contextlib.suppress(OSError):
            if run.folder:
                self.marker = markers.Marker(Path(run.folder, f"{run.team}-{os.getpid()}"))
        self.token, self.folder, markers.own.marker = token, run.folder, self.marker
        self.payload = payload = Payload(packed)
        process.on_first_start = self.has_programs.release
        with contextlib.suppress(Exception, SystemExit):  # The task meets it again, and reports it.
            _ = payload.content
        with contextlib.suppress(OSError):
            Path(run.folder or os.devnull, READY).touch()
        return payload

    def heed_the_end(self) -> None:
        """From another thread: cut short the task of a run that has ended."""
        if (payload := self.payload) and _has_ended(self.folder):
            payload.recalled.set()
            if self.lock.acquire(blocking=False):
                if payload is self.payload:
                    self.put_down()
                self.lock.release()

    def put_down(self) -> None:
        """Let go of the run's model, and of files and folders that Windows could not delete."""
        if self.marker:
            self.marker.map.close()
        if self.folder and _has_ended(self.folder):
            shutil.rmtree(self.folder, ignore_errors=True)
        self.token, self.payload, self.marker = "", None, None
        with contextlib.suppress(OSError):
            os.chdir(tempfile.gettempdir())

    def list_modules(self) -> None:
        """Tell the coordinator which files our code came from, and how they stood."""
        if len(sys.modules) == len(self.listed) or not self.home:
            return
        modules = sys.modules.copy()
        files = (trait_of(x, "__file__") for name, x in modules.items() if name not in self.listed)
        rows = [(x, stamp_of(x, self.started)) for x in files if isinstance(x, str)]
        self.listed = set(modules)
        try:
            with Path(self.home, str(os.getpid())).open("a") as file:
                file.write(json.dumps(rows) + "\n")
        except OSError:
            shutil.rmtree(self.home, ignore_errors=True)  # Then we are not used again.


def _has_ended(folder: str) -> bool:
    return bool(folder) and not os.path.exists(os.path.join(folder, RUNNING))


def trait_of(module: object, name: str) -> object:
    """Without making a lazy module load."""
    with contextlib.suppress(AttributeError):
        return object.__getattribute__(module, "__dict__").get(name)
    return None


def stamp_of(path: str, started: float = float("inf")) -> str:
    """It changes with the file. One that changed since we `started` matches no later stamp."""
    try:
        found = os.stat(path)
    except (OSError, ValueError):
        return "none"
    return f"{found.st_mtime_ns} {found.st_size}" if found.st_mtime_ns < started else "changed"


_self: _Resident


def _test_of_life(parent: int) -> Callable[[], bool]:
    if os.name != "nt":
        return lambda: os.getppid() == parent
    import psutil  # On Windows, an orphan keeps the id of its parent.

    try:
        return psutil.Process(parent).is_running  # type: ignore[no-any-return]
    except psutil.NoSuchProcess:
        return bool


def prepare(parent: int, home: str, stop: Any, has_programs: Any) -> None:
    """As the process starts. `home` is its team's folder."""
    global _self
    _self, parent_lives = _Resident(home, has_programs), _test_of_life(parent)
    for number in SIGNALS:  # They are the coordinator's to handle, and we go when it goes.
        signal.signal(number, lambda *_: None)

    def watch() -> None:
        while parent_lives():
            if stop.acquire(timeout=BUSY if _self.payload else IDLE):
                process.end_all()
            _self.heed_the_end()
        process.end_all()
        for folder in filter(None, (_self.folder, home)):
            shutil.rmtree(folder, ignore_errors=True)
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()


def serve(
    run: Assignment,
    token: str,
    packed: bytes | None,
    function: Callable[..., object],
    *given: object,
) -> object:
    """A task: `function(payload, *given)`."""
    with _self.lock:
        try:
            known = _self.payload if token == _self.token else None
            return function(known or _self.take_up(run, token, packed), *given)
        finally:
            _self.list_modules()
