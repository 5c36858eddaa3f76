"""The states of a sweep's points, in one SQLite file, so that a save writes only what changed."""

import contextlib
import os
import sqlite3
import tempfile
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager
from pathlib import Path, PurePath

from .._utils.errors import CheckpointError
from .._utils.stored import State
from .._utils.version import __version__
from .contents import DATABASE, KEEP, damaged
from .file import Checkpoint

LAYOUT = 1
"""The version of the tables. Each state in them has its own, as any checkpoint has."""
_OURS = b"stws"
"""SQLite's application ID, at byte 68."""
_SWEEP = ""
"""The key of the state that is about the whole sweep."""
_TABLE = "CREATE TABLE states (point TEXT PRIMARY KEY, state BLOB NOT NULL)"
_DAMAGE = (sqlite3.Error, TypeError, UnicodeDecodeError)
"""SQLite's message may quote damaged bytes, and a damaged cell may be of any type."""
LONGEST_PATH = 504
"""In bytes, except on Windows. SQLite allows 512, with "-journal" at the end."""
HELD = 2**26
"""Bytes of states that may wait in memory."""


def address(path: PurePath) -> str:
    """A file's address for SQLite, in which the host of a network drive is part of the path."""
    uri = path.as_uri()
    return uri if uri.startswith("file:///") else uri.replace("file:", "file://", 1)


class States:
    """Encoded states by key. Without a checkpoint, those too many for memory go to a spare file."""

    name = "a temporary file"

    def __init__(self) -> None:
        self._waiting: dict[str, bytes] = {}
        self._held = 0
        self._writing: Callable[[], AbstractContextManager[None]] = contextlib.nullcontext
        self._base = sqlite3.connect("")
        self._base.execute(_TABLE)

    def get(self, key: str) -> bytes | None:
        if key in self._waiting:
            return self._waiting[key]
        with self._reading():
            row = self._base.execute("SELECT state FROM states WHERE point = ?", [key]).fetchone()
            return None if row is None else bytes(memoryview(row[0]))

    def put(self, key: str, state: bytes) -> None:
        self._held += len(state) - len(self._waiting.get(key, b""))
        self._waiting[key] = state

    def keys(self) -> set[str]:
        """The key of every state, written or not."""
        with self._reading():
            keys = {key for (key,) in self._base.execute("SELECT point FROM states")}
            if not all(isinstance(key, str) for key in keys):
                raise TypeError("a scenario's key is not text")
            return keys.union(self._waiting)

    @property
    def is_full(self) -> bool:
        return self._held > HELD

    def write(self) -> None:
        """Write the waiting states in one transaction. If that fails, they go on waiting."""
        try:
            with self._writing(), self._base:
                self._base.executemany("REPLACE INTO states VALUES (?, ?)", self._waiting.items())
        except _DAMAGE as error:
            raise CheckpointError(
                f"cannot write the sweep's state to {self.name}: {error}. What it held is whole; "
                "free some space or choose another path"
            ) from error
        self._waiting, self._held = {}, 0

    @contextlib.contextmanager
    def _reading(self) -> Iterator[None]:
        try:
            yield
        except _DAMAGE as error:
            raise damaged(self.name, error) from error

    def close(self) -> None:
        self._base.close()

    def open(self, file: Checkpoint) -> State | None:
        """Use a checkpoint that the caller has locked. Gives the whole sweep's state, if any."""
        self.name = file.name
        if os.name != "nt" and len(os.fsencode(os.path.realpath(file.path))) > LONGEST_PATH:
            raise CheckpointError(
                f"the full path of the checkpoint {self.name} is longer than the {LONGEST_PATH} "
                f"bytes that SQLite can open. {KEEP}; move it, or choose a shorter path"
            )
        try:
            with file.path.open("rb") as stream:
                head = stream.read(100)
        except OSError:
            return file.read()
        if not (head.startswith(DATABASE) and head[68:72] == _OURS):
            file.read()  # It says what the file is instead, if it can.
            raise CheckpointError(f"{self.name} is not a sweep's checkpoint. {KEEP}")
        if (layout := int.from_bytes(head[60:64], "big")) > LAYOUT:
            raise CheckpointError(
                f"{self.name} has layout version {layout}, which is newer than the version "
                f"{LAYOUT} that stopwise {__version__} reads. {KEEP}; upgrade stopwise"
            )
        with file.writing():  # The first read undoes any save that a crash cut short.
            self._connect(file)
            return file.from_bytes(self.get(_SWEEP) or b"")

    def create(self, file: Checkpoint, sweep: State) -> None:
        """The file appears whole or not at all."""
        self._base.execute(f"PRAGMA application_id = {int.from_bytes(_OURS, 'big')}")
        self._base.execute(f"PRAGMA user_version = {LAYOUT}")
        self.put(_SWEEP, file.encoded(sweep))
        self.write()
        with contextlib.suppress(OSError):  # That of a file that was removed would undo this one.
            os.unlink(f"{file.path}-journal")
        file.replace(self._as_bytes())
        self._connect(file)

    def _as_bytes(self) -> bytes:
        """The database as bytes.

        It goes by way of a file, since not every Python has `Connection.serialize`.
        """
        try:
            with tempfile.TemporaryDirectory() as folder:
                with contextlib.closing(sqlite3.connect(path := Path(folder, "copy"))) as copy:
                    self._base.backup(copy)
                return path.read_bytes()
        except (OSError, sqlite3.Error) as error:
            raise CheckpointError(
                f"cannot write to the temporary folder ({error}); free some space, or set TMPDIR"
            ) from error

    def _connect(self, file: Checkpoint) -> None:
        self._base.close()
        self._writing = file.writing
        with self._reading():  # Not every file system has SQLite's locks, and ours is held.
            self._base = sqlite3.connect(f"{address(file.path)}?nolock=1", uri=True)
            self._base.execute("PRAGMA trusted_schema = OFF")
