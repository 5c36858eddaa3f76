"""The bytes of a checkpoint, wherever they are kept, and the refusal of those that do not fit."""

import contextlib
import functools
import hashlib
import io
import json
import re
from collections.abc import Iterator
from typing import IO

from .._utils.checks import show
from .._utils.errors import CheckpointError, InputError, StaleState
from .._utils.stored import State
from .._utils.version import __version__
from .encoding import Encoder, decode
from .migration import MIGRATIONS

FORMAT = 5
_HEADER = re.compile(rb"stopwise-checkpoint (\d{1,9})(?: sha256=([0-9a-f]{64})\n)?")
KEEP = "It was left untouched"
DATABASE = b"SQLite format 3\0"


def damaged(name: str, error: Exception) -> CheckpointError:
    return StaleState(
        f"the checkpoint {name} is damaged ({error}). {KEEP}; restore a copy, or remove it to "
        "start again",
        "its saved values were damaged",
    )


class CheckpointFormat:
    def __init__(self, name: str, kind: str) -> None:
        self.name, self.kind = name, kind

    def encoded(self, state: State) -> bytes:
        whole = {"kind": self.kind, "written_by": __version__, **state}
        text = json.dumps(
            (encoder := Encoder()).encode(whole), separators=(",", ":"), allow_nan=False
        )
        body = text.encode() + b"\n" + encoder.binary
        header = f"stopwise-checkpoint {FORMAT} sha256={hashlib.sha256(body).hexdigest()}\n"
        return header.encode() + body

    def from_bytes(self, data: bytes) -> State:
        return self.decoded(io.BytesIO(data))

    def decoded(self, file: IO[bytes]) -> State:
        """A file's contents, in the present format."""
        header = _HEADER.match(first := file.readline(200))
        if first.startswith(DATABASE) and self.kind != "sweep":
            raise CheckpointError(
                f"{self.name} is a database, as a sweep's checkpoint is, and was not saved by a "
                f"{self.kind!r}. {KEEP}; choose another path"
            )
        if not header and self.kind == "point":
            raise damaged(self.name, ValueError("a point's state has no header"))
        if not header:
            raise CheckpointError(
                f"{self.name} is not a stopwise checkpoint, or its start is damaged. {KEEP}; "
                "choose another path"
            )
        if int(header[1]) > FORMAT:
            raise CheckpointError(
                f"{self.name} has format version {int(header[1])}, which is newer than the version "
                f"{FORMAT} that stopwise {__version__} reads. {KEEP}; upgrade stopwise"
            )
        body = file.read()
        with self.decoding():
            if int(header[1]) < 1 or header[2] != hashlib.sha256(body).hexdigest().encode():
                raise ValueError("its checksum does not match")
            text, _, binary = body.partition(b"\n")
            state = json.loads(text, object_hook=functools.partial(decode, memoryview(binary)))
            kind = state["kind"]
            for migrate in MIGRATIONS[int(header[1]) - 1 :]:
                migrate(state)
        if kind != self.kind:
            raise CheckpointError(
                f"{self.name} was saved by a {show(kind)}, not a {self.kind!r}. {KEEP}; choose "
                "another path"
            )
        return state

    @contextlib.contextmanager
    def decoding(self) -> Iterator[None]:
        """Report whatever is wrong inside the file as damage."""
        try:
            yield
        except (
            ValueError,
            KeyError,
            TypeError,
            IndexError,
            AttributeError,
            OverflowError,
            RecursionError,
        ) as error:
            if isinstance(error, InputError):
                raise
            raise damaged(self.name, error) from error

    def require_same(self, saved: State, now: State) -> None:
        changes = [
            f"{key} was {show(saved.get(key))} and is now {show(value)}"
            for key, value in now.items()
            if Encoder().encode(saved.get(key)) != Encoder().encode(value)
        ]
        if changes:
            raise self.other_settings("; ".join(changes))

    def other_model(self, change: str) -> StaleState:
        return StaleState(str(self.other_settings(change)), change)

    def other_settings(self, change: str) -> CheckpointError:
        return CheckpointError(
            f"the checkpoint {self.name} was made with other settings: {change}. {KEEP}; repeat "
            "those settings, or choose another path"
        )
