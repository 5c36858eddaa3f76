"""Start another program, and end it together with whatever it started."""

import contextlib
import functools
import os
import shlex
import signal
import subprocess
import sys
import threading
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any

from .._utils.checks import printable
from .._utils.errors import InputError, ProgramError
from . import guardian
from .guardian import GRACE, MARK

_RUNNING: set["subprocess.Popen[bytes]"] = set()
_STARTING = threading.Lock()
_ENDED = threading.Event()

on_first_start: Callable[[], object] | None = None
"""Set on a worker, whose coordinator then knows that there are programs to end."""


def spelled(command: Sequence[str]) -> str:
    return printable(shlex.join(command))


def describe_exit(code: int) -> str:
    return f"was killed by signal {-code}" if code < 0 else f"exited with status {code}"


@functools.cache
def start_guardian(process: int) -> "subprocess.Popen[bytes] | None":
    """One for each process. A program has its own session, so nothing else would end it."""
    with contextlib.suppress(OSError):
        return subprocess.Popen(
            [sys.executable, "-I", "-S", guardian.__file__, *map(str, sys.path)],
            bufsize=0,
            stdin=subprocess.PIPE,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
            start_new_session=True,
        )
    return None


def _tell_guardian(event: str, value: object) -> None:
    if (helper := start_guardian(os.getpid())) and helper.stdin:
        with contextlib.suppress(OSError):
            helper.stdin.write(f"{event} {value}\n".encode())


@contextlib.contextmanager
def started(
    command: Sequence[str], variables: Mapping[str, str] | None = None, **streams: Any
) -> Iterator["subprocess.Popen[bytes]"]:
    """A program with no shell in between, in a process group of its own.

    `variables` are added to its environment.
    """
    global on_first_start
    mark = os.urandom(16).hex()
    env = {**os.environ, **(variables or {}), MARK: mark}
    with _STARTING:
        if _ENDED.is_set():
            raise ProgramError("the run has ended")
        if on_first_start:
            on_first_start()
            on_first_start = None
        _tell_guardian("starting", mark)
        try:
            child = subprocess.Popen(
                command, stdin=subprocess.DEVNULL, start_new_session=True, env=env, **streams
            )
        except (OSError, ValueError) as error:
            _tell_guardian("failed", mark)
            raise InputError(
                f"cannot start {spelled(command[:1])}: {getattr(error, 'strerror', error)}. Give "
                "the program and each argument as separate words; there is no shell in between"
            ) from None
        _RUNNING.add(child)
        _tell_guardian("started", child.pid)
    with child:
        try:
            yield child
        finally:
            if not _ENDED.is_set():  # Else `end_all` sees to it, and holds the lock meanwhile.
                _end(child)
            with _STARTING:
                _RUNNING.discard(child)
                _tell_guardian("ended", child.pid)


def end_all() -> None:
    """End every program that this process has started, and start no more."""
    with _STARTING:
        if not _ENDED.is_set():
            _ENDED.set()
            for child in _RUNNING:
                _end(child)


def _end(child: "subprocess.Popen[bytes]") -> None:
    if not hasattr(os, "killpg"):
        if child.poll() is None:
            guardian.kill_tree(child.pid)
        return
    with contextlib.suppress(ProcessLookupError, PermissionError):  # Raised once all have gone.
        os.killpg(child.pid, signal.SIGTERM)
        deadline = time.monotonic() + GRACE
        try:
            while time.monotonic() < deadline:
                child.poll()
                os.killpg(child.pid, 0)
                time.sleep(0.01)
        except KeyboardInterrupt:
            pass
        os.killpg(child.pid, signal.SIGKILL)
