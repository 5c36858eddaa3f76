"""Bytes as they arrive from a pipe, a program or a growing file."""

import contextlib
import errno
import os
import queue
import select
import subprocess
import threading
import time
from collections.abc import Callable, Generator, Sequence
from pathlib import Path

from .._utils.errors import InputError, ProgramError
from ..sources.base import PATIENCE
from ..sources.process import describe_exit, spelled, started
from .opening import CHUNK

Bytes = Generator[bytes, None, None]
"""What has arrived. Empty after a short silence, so that time limits hold."""


def from_descriptor(descriptor: int, writer_gone: Callable[[], bool] = lambda: False) -> Bytes:
    if os.name != "posix":
        yield from _from_thread(descriptor)
        return
    while True:
        gone = writer_gone()
        if not select.select([descriptor], [], [], PATIENCE)[0]:
            if gone:
                return
            yield b""
            continue
        try:
            data = os.read(descriptor, CHUNK)
        except OSError as error:
            if error.errno != errno.EIO:  # How a terminal says that its writer has gone.
                raise
            return
        if not data:
            return
        yield data


def _from_thread(descriptor: int) -> Bytes:
    """Where `select` takes no pipes."""
    arrived: queue.Queue[bytes] = queue.Queue(4)

    def read() -> None:
        with contextlib.suppress(OSError):
            while data := os.read(descriptor, CHUNK):
                arrived.put(data)
        arrived.put(b"")

    threading.Thread(target=read, daemon=True).start()
    while True:
        try:
            if not (data := arrived.get(timeout=PATIENCE)):
                return
        except queue.Empty:
            data = b""
        yield data


def _channel() -> tuple[int, int]:
    """A pseudo-terminal, to which a program flushes each line as it prints it. Else a pipe."""
    try:
        import tty

        ours, theirs = os.openpty()
    except (ImportError, AttributeError, OSError):
        return os.pipe()
    tty.setraw(theirs)
    return ours, theirs


def from_program(command: Sequence[str]) -> Bytes:
    with contextlib.ExitStack() as stack:
        ours, theirs = _channel()
        stack.callback(os.close, ours)
        try:
            plain = {"TERM": "dumb", "NO_COLOR": "1"}
            child = stack.enter_context(started(command, plain, stdout=theirs))
        finally:
            os.close(theirs)
        yield from from_descriptor(ours, lambda: bool(child.poll()))
        while child.poll() is None:
            with contextlib.suppress(subprocess.TimeoutExpired):
                child.wait(PATIENCE)
            yield b""
        if child.returncode:
            raise ProgramError(f"{spelled(command)} {describe_exit(child.returncode)}")


def from_growing_file(path: Path) -> Bytes:
    try:
        file = path.open("rb", buffering=0)
    except OSError as error:
        raise InputError(f"cannot read {str(path)!r}: {error.strerror}") from None
    with file:
        while True:
            data = file.read(CHUNK)
            if not data:
                with contextlib.suppress(FileNotFoundError):
                    now = path.stat()
                    if now.st_size < file.tell() or now.st_ino != os.fstat(file.fileno()).st_ino:
                        raise InputError(
                            f"{str(path)!r} was cut or replaced while it was followed; start again"
                        )
                time.sleep(PATIENCE)
            yield data
