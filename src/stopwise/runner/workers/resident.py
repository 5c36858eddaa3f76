"""What runs inside a worker process of our own."""

import contextlib
import os
import shutil
import signal
import sys
import threading
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

from ..._utils.signals import SIGNALS
from ...sources import markers, process
from .payload import Payload, Undelivered

PAYLOAD, READY, RUNNING = "payload", "ready", "running"
"""Files in a run's folder: the model, that a worker has loaded it, and that the run goes on."""

LOOK = 0.02
"""Seconds between looks at whether the coordinator, and its run, are still there."""


class Assignment(NamedTuple):
    """The run that a process serves."""

    folder: str
    """Empty if none could be made."""
    team: int


class _Resident:
    def __init__(self, run: Assignment) -> None:
        self.run = run
        self.payload: Payload | None = None

    @property
    def run_has_ended(self) -> bool:
        return bool(self.run.folder) and not Path(self.run.folder, RUNNING).exists()

    def load(self, packed: bytes | None) -> Payload:
        """The model, from the task if it came with that, and otherwise from the run's folder."""
        folder = self.run.folder or os.devnull
        if packed is None:
            try:
                packed = Path(folder, PAYLOAD).read_bytes()
            except OSError:
                raise Undelivered from None
        with contextlib.suppress(OSError):
            markers.own.marker = markers.Marker(Path(folder, f"{self.run.team}-{os.getpid()}"))
        self.payload = Payload(packed)
        with contextlib.suppress(Exception, SystemExit):  # The task meets it again, and reports it.
            _ = self.payload.content
        with contextlib.suppress(OSError):
            Path(folder, READY).touch()
        return self.payload


_self: _Resident


def _test_of_life(parent: int) -> Callable[[], bool]:
    if os.name != "nt":
        return lambda: os.getppid() == parent
    import psutil  # On Windows, an orphan keeps the id of its parent.

    try:
        return psutil.Process(parent).is_running  # type: ignore[no-any-return]
    except psutil.NoSuchProcess:
        return bool


def prepare(parent: int, run: Assignment, stop: Any, has_programs: Any) -> None:
    """Set a new process up, with a thread that watches for the end of its run or its parent."""
    global _self
    _self = _Resident(run)
    parent_lives = _test_of_life(parent)
    process.on_first_start = has_programs.release
    for number in SIGNALS:  # They are the coordinator's to handle, and we go when it goes.
        signal.signal(number, lambda *_: None)

    def watch() -> None:
        while parent_lives():
            if stop.acquire(timeout=LOOK):
                process.end_all()
            if _self.payload and _self.run_has_ended:
                _self.payload.recalled.set()
        process.end_all()
        if run.folder:
            shutil.rmtree(run.folder, ignore_errors=True)
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()


def serve(packed: bytes | None, function: Callable[..., object], *given: object) -> object:
    """A task: `function(payload, *given)`."""
    if _self.run_has_ended:
        raise Undelivered
    try:
        return function(_self.payload or _self.load(packed), *given)
    finally:  # The process will be killed, and what the model printed must not go with it.
        for stream in (sys.stdout, sys.stderr):
            with contextlib.suppress(OSError, ValueError, AttributeError):
                stream.flush()
