"""Write a file so that a failure leaves the earlier one whole, on any system."""

import contextlib
import os
import secrets
import shutil
import sys
import time
from collections.abc import Iterator
from pathlib import Path

PATIENCE = 2.0 if os.name == "nt" else 0.0
"""Seconds to wait for a file that is open elsewhere, as in a virus scanner or a sync client."""


def rename(draft: Path, target: Path) -> None:
    """Windows does not replace a file while another program has it open."""
    deadline = time.monotonic() + PATIENCE
    while time.monotonic() < deadline:
        with contextlib.suppress(PermissionError):
            return os.replace(draft, target)
        time.sleep(0.05)
    return os.replace(draft, target)


def mend_for(error: OSError) -> str:
    """What to do about a write that failed."""
    if isinstance(error, PermissionError):
        return "close any program that has it open, or choose another path"
    return "free some space or choose another path"


@contextlib.contextmanager
def replacing(path: str | os.PathLike[str]) -> Iterator[Path]:
    """A new file to write, which takes the place of `path` if the context ends well."""
    if os.path.exists(path) and not os.path.isfile(path):  # A pipe or a device holds nothing.
        yield Path(path)
        return
    target = Path(os.path.realpath(path))
    draft = target.with_name(f".stopwise-{secrets.token_hex(6)}{target.suffix}")
    try:
        if target.exists():
            target.open("ab").close()  # A rename would pass over its being read-only.
        yield draft
        with draft.open("ab") as file:
            os.fsync(file.fileno())
        with contextlib.suppress(OSError):
            shutil.copymode(target, draft)
        rename(draft, target)
    except OSError as error:
        error.filename, error.filename2 = os.fspath(path), None
        raise
    finally:
        with contextlib.suppress(OSError):
            draft.unlink()


def identity(path: str | os.PathLike[str]) -> object:
    """The same for every name of one file, also where the file system ignores case."""
    with contextlib.suppress(OSError, ValueError):
        if (found := os.stat(path)).st_ino:  # Some network drives number no file.
            return found.st_dev, found.st_ino
    name = os.path.realpath(path)
    return name.casefold() if sys.platform in ("win32", "darwin") else name
