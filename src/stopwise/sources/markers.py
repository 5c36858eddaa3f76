"""A small file in which a process notes the replication that it is making.

It outlives the process, and others can read it while the process hangs. So a replication that never
returns, or that kills its process, can still be named.
"""

import ast
import contextlib
import mmap
import struct
import threading
import time
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from .seeds import Seeds

NO_POINT = -1
"""In the place of a sweep's point, for any other kind of run."""

_SIZE = 4096
_HEAD = struct.Struct("<dddqH")
"""When the call began, or 0; its timeout; the longest call so far; the point; the text's length."""


class _OfThisThread(threading.local):
    marker: "Marker | None" = None


own = _OfThisThread()


class Marker:
    def __init__(self, path: Path) -> None:
        with path.open("w+b") as file:
            file.write(bytes(_SIZE))
            file.flush()
            self.map = mmap.mmap(file.fileno(), _SIZE)
        self.point, self.longest, self._began = NO_POINT, 0.0, 0.0
        """The index of a sweep's point, and seconds."""

    def begin(self, kind: str, seeds: Seeds, index: int, timeout: float | None) -> None:
        text = repr((kind, seeds.seed, seeds.key, index)).encode()[: _SIZE - _HEAD.size]
        self.map[_HEAD.size : _HEAD.size + len(text)], self._began = text, time.time()
        _HEAD.pack_into(self.map, 0, self._began, timeout or 0, self.longest, self.point, len(text))

    def end(self) -> None:
        self.longest = max(self.longest, time.time() - self._began)
        _HEAD.pack_into(self.map, 0, 0, 0, self.longest, self.point, 0)


class Marked(NamedTuple):
    began: float
    timeout: float
    longest: float
    point: int
    where: str
    """The replication and its seed. Empty between calls."""


def read(path: Path) -> Marked | None:
    """What a marker says. None if there is no such marker, or it was being written."""
    with contextlib.suppress(OSError, struct.error, ValueError, SyntaxError, TypeError):
        data = path.read_bytes()
        began, timeout, longest, point, length = _HEAD.unpack_from(data)
        if not began:
            return Marked(0, 0, longest, point, "")
        kind, seed, key, index = ast.literal_eval(data[_HEAD.size :][:length].decode())
        return Marked(began, timeout, longest, point, Seeds(seed, key).origin(kind, index))
    return None


@contextlib.contextmanager
def marking(path: Path | None) -> Iterator[None]:
    """A context in which this thread's calls go to a marker.

    That is left behind only if the process dies.
    """
    before = marker = own.marker
    with contextlib.suppress(OSError):  # The run is worth more than the marker.
        own.marker = marker = Marker(path) if path else before
    try:
        yield
    finally:
        own.marker = before
        if path and marker and marker is not before:
            marker.map.close()
            path.unlink(missing_ok=True)
