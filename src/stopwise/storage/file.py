"""Read, write and lock a checkpoint's file."""

import contextlib
import errno
import os
import threading
import time
from collections.abc import Iterator
from pathlib import Path

from .._utils.checks import show
from .._utils.errors import CheckpointError
from .._utils.files import mend_for, rename
from .._utils.stored import State
from .contents import CheckpointFormat


class Checkpoint(CheckpointFormat):
    """A checkpoint's path, locked against other runs while this context lasts."""

    def __init__(self, path: str | os.PathLike[str], kind: str) -> None:
        if not isinstance(path, str | os.PathLike):
            raise CheckpointError(f"a checkpoint must be a file's path; got {show(path)}")
        super().__init__(repr(os.fspath(path)), kind)
        self.path = Path(os.path.realpath(path))
        self._known: tuple[int, bytes] | None = None

    def __enter__(self) -> "Checkpoint":
        if not self.path.parent.is_dir():
            raise CheckpointError(f"the folder of the checkpoint {self.name} does not exist")
        if self.path.exists() and not self.path.is_file():
            raise CheckpointError(f"{self.name} is not a plain file; choose another path")
        self._lock = locked(self.beside("lock"), self.name)
        self._lock.__enter__()
        self._known = self._ends()
        return self

    def __exit__(self, *exception: object) -> None:
        self._lock.__exit__(None, None, None)

    def _ends(self) -> tuple[int, bytes] | None:
        """The size, start and end, which every save changes. A network drive's times may not."""
        with contextlib.suppress(OSError), self.path.open("rb") as file:
            start, size = file.read(4096), file.seek(0, os.SEEK_END)
            file.seek(max(size - 4096, 0))
            return size, start + file.read()
        return None

    @contextlib.contextmanager
    def writing(self) -> Iterator[None]:
        """Some network drives keep their locks to each machine, so look for another writer too."""
        if (now := self._ends()) and now != self._known:
            raise CheckpointError(
                f"the checkpoint {self.name} was written by another run, perhaps on another "
                "machine, so this run leaves it alone. Give each run a path of its own"
            )
        try:
            yield
        finally:
            self._known = self._ends()

    def beside(self, suffix: str) -> Path:
        return self.path.with_name(f".{self.path.name}.stopwise-{suffix}")

    def read(self) -> State | None:
        """The saved state, or None if there is no file."""
        try:
            with self.path.open("rb") as file:
                return self.decoded(file)
        except FileNotFoundError:
            return None
        except OSError as error:
            raise CheckpointError(f"cannot read {self.name}: {error.strerror}") from error

    def write(self, state: State) -> None:
        self.replace(self.encoded(state))

    def replace(self, data: bytes) -> None:
        """Replace the file in one step, so that a crash or a full disk leaves the old one whole."""
        draft = self.beside("draft")
        try:
            draft.unlink(missing_ok=True)
            with draft.open("xb") as file:
                file.write(data)
                file.flush()
                os.fsync(file.fileno())
            with self.writing():
                rename(draft, self.path)
        except OSError as error:
            raise CheckpointError(
                f"cannot write the checkpoint {self.name}: {error.strerror or error}. Any earlier "
                f"one is whole; {mend_for(error)}"
            ) from error
        finally:
            with contextlib.suppress(OSError):
                draft.unlink()
        with contextlib.suppress(OSError):  # Not every system can sync a folder.
            folder = os.open(self.path.parent, os.O_RDONLY)
            try:
                os.fsync(folder)  # Else a power cut can undo the rename.
            finally:
                os.close(folder)


BEAT = 20.0
"""Seconds between a living run's touches of its marker."""
STALE = 300.0
"""A marker that is older than this was left by a run that died."""


@contextlib.contextmanager
def locked(path: Path, name: str) -> Iterator[None]:
    """Hold the system's lock on this path or, on a file system without locks, a marker."""
    from filelock import FileLock, SoftFileLock, Timeout

    mend = "Wait for it to end, or choose another path"
    with contextlib.ExitStack() as stack:
        try:
            if _can_lock(path):
                stack.enter_context(FileLock(path, timeout=0))
            else:
                marker = path.with_name(f"{path.name}-held")
                mend += (
                    f". If that run has died, delete {str(marker)!r}, or try again in "
                    f"{STALE / 60:.0f} minutes"
                )
                with contextlib.suppress(FileNotFoundError):
                    if time.time() - marker.stat().st_mtime > STALE:
                        marker.unlink()
                stack.enter_context(SoftFileLock(marker, timeout=0))
                stack.callback((ended := threading.Event()).set)
                threading.Thread(target=_keep_fresh, args=(marker, ended), daemon=True).start()
        except Timeout:
            raise CheckpointError(
                f"the checkpoint {name} is in use by another run. {mend}"
            ) from None
        except OSError as error:
            raise CheckpointError(f"cannot write beside {name}: {error.strerror}") from error
        yield


def _can_lock(path: Path) -> bool:
    try:
        import fcntl
    except ImportError:
        return os.name == "nt"
    with path.open("ab") as file:
        try:
            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except OSError as error:
            return error.errno not in (errno.ENOSYS, errno.ENOLCK, errno.EOPNOTSUPP)
    return True


def _keep_fresh(marker: Path, ended: threading.Event) -> None:
    while not ended.wait(BEAT):
        with contextlib.suppress(OSError):
            os.utime(marker)
