"""Keep two runs from using one checkpoint."""

import contextlib
import errno
import os
import threading
import time
from collections.abc import Iterator
from pathlib import Path

from .._utils.errors import CheckpointError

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
