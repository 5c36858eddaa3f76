"""Start another program, and end it together with whatever it started."""

import contextlib
import os
import shlex
import signal
import subprocess
import time
from collections.abc import Iterator, Sequence
from typing import Any

from .._checks import printable
from .._errors import InputError

GRACE = 2.0
"""Seconds that a program gets to clean up before it is killed."""


def spelled(command: Sequence[str]) -> str:
    return printable(shlex.join(command))


def describe_exit(code: int) -> str:
    return f"was killed by signal {-code}" if code < 0 else f"exited with status {code}"


@contextlib.contextmanager
def started(command: Sequence[str], **streams: Any) -> Iterator["subprocess.Popen[bytes]"]:
    """A program with no shell in between, in a process group of its own."""
    try:
        child = subprocess.Popen(
            command, stdin=subprocess.DEVNULL, start_new_session=True, **streams
        )
    except (OSError, ValueError) as error:
        raise InputError(
            f"cannot start {spelled(command[:1])}: {getattr(error, 'strerror', error)}. Give the "
            "program and each argument as separate words; there is no shell in between"
        ) from None
    with child:
        try:
            yield child
        finally:
            _end(child)


def _end(child: "subprocess.Popen[bytes]") -> None:
    if not hasattr(os, "killpg"):
        child.kill()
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
