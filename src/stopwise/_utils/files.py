"""Write a file so that a failure leaves the earlier one whole."""

import contextlib
import os
import secrets
import shutil
from collections.abc import Iterator
from pathlib import Path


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
        os.replace(draft, target)
    except OSError as error:
        error.filename, error.filename2 = os.fspath(path), None
        raise
    finally:
        with contextlib.suppress(OSError):
            draft.unlink()
