"""Whether a simulator is the one that a checkpoint was made from."""

import contextlib
import functools
import hashlib
import itertools
import logging
import re
import types
from typing import Any

import numpy as np

from .. import _stored as stored
from ..batch import Array
from ..checkpoints.file import Checkpoint
from ..sources.base import Source
from ..sources.draws import Independent
from ..sources.seeds import Seeds

_PLAIN = (bool, int, float, str, type(None), np.number)
_MOST = 100_000
"""Objects, and entries of one list, that are looked at."""


class Identity:
    """What a checkpoint keeps of a simulator: its label, its fingerprint and its first values."""

    def __init__(self, source: Source, seeds: Seeds) -> None:
        self.source, self.seeds, self.fingerprint = source, seeds, fingerprint(source)
        self.opening, self.opened = np.empty(0), 0

    def note(self, piece: Any) -> None:
        if piece is not None and self.opened < opening_length(self.source):
            first = piece[: opening_length(self.source) - self.opened]
            self.opening = np.append(self.opening, first.data.transpose(2, 0, 1))
            self.opened += len(first)

    def save(self) -> dict[str, Any]:
        return {
            "label": self.source.label,
            "label_is_complete": self.source.label_is_complete,
            "fingerprint": self.fingerprint,
            "opening": self.opening,
            "opened": self.opened,
        }

    def restore(self, saved: dict[str, Any], made: int) -> None:
        stored.expect(saved.keys() >= self.save().keys(), "the source is not named")
        self.opening = stored.array(saved["opening"], "the opening values", None)
        self.opened = stored.count(saved["opened"], "the opening", min(made, 16))

    def recognise(self, saved: dict[str, Any], file: Checkpoint) -> dict[str, str]:
        """Refuse another model. Changed code passes if it still begins with the same values."""
        label = self.source.label
        if self.source.label_is_complete and saved["label_is_complete"]:
            undigested = re.sub("#[0-9a-f]{16}", "", label)  # As version 1 wrote it.
            if label == undigested or saved["label"] != undigested:
                file.require_same({"the model": saved["label"]}, {"the model": label})
                return {}
        if saved["fingerprint"] == self.fingerprint or not self.opened:
            return {}
        again = opening(self.source, self.seeds, self.opened)
        if again.shape != self.opening.shape or not np.allclose(again, self.opening, 1e-12, 0):
            raise file.other_settings(
                f"the simulator has changed, and no longer gives the values that {saved['label']} "
                "gave from the same seed"
            )
        if 2 * len(np.unique(again)) > max(self.opened, 2):
            return {}
        return {
            "source_changed": "the simulator's code or parameters may have changed since the "
            "checkpoint, and its first values are too alike to show whether it is the same model"
        }


def fingerprint(source: Source) -> str:
    """A digest of the simulator's code and of the values that it is bound to."""
    return hashlib.sha256(repr(_traits(source, 12, {})).encode()).hexdigest()


def _traits(thing: Any, depth: int, seen: dict[int, Any]) -> Any:
    if isinstance(thing, _PLAIN):
        return thing
    if not depth or id(thing) in seen or len(seen) > _MOST:
        return None
    parts: Any = ()
    if isinstance(thing, tuple):
        return [_traits(part, depth, seen) for part in thing[:_MOST]]
    if isinstance(thing, np.ndarray) and not thing.dtype.hasobject:
        return thing.shape, hashlib.sha256(
            np.ascontiguousarray(thing).view(np.uint8).data
        ).hexdigest()
    if isinstance(thing, np.ndarray):
        parts = tuple(thing.flat[:_MOST])
    elif isinstance(thing, list | dict):
        parts = tuple(itertools.islice(thing.items() if isinstance(thing, dict) else thing, _MOST))
    elif hasattr(type(thing), "to_numpy"):  # A data frame or a column.
        with contextlib.suppress(Exception):
            parts = (thing.to_numpy(),)
    elif isinstance(thing, types.CodeType):
        parts = (thing.co_code.hex(), thing.co_consts, thing.co_names)
    elif isinstance(thing, types.FunctionType):
        cells = [cell.cell_contents for cell in thing.__closure__ or () if cell != types.CellType()]
        used = [thing.__globals__.get(name) for name in thing.__code__.co_names]
        keywords = (thing.__kwdefaults__ or {}).values()
        parts = (thing.__code__, thing.__defaults__, *keywords, *cells, *used)
    elif type(thing).__module__.startswith("numba."):
        parts = (getattr(thing, "py_func", None),)
    elif isinstance(thing, functools.partial):
        parts = (thing.func, thing.args, *thing.keywords.items())
    elif isinstance(thing, types.MethodType):
        parts = (thing.__func__, thing.__self__)
    elif isinstance(thing, type):
        parts = (thing.__qualname__, *vars(thing).values())
    elif not isinstance(thing, types.ModuleType | logging.Logger):
        kind = type(thing)
        ours = kind.__module__.partition(".")[0] in ("stopwise", "scipy", "numpy", "builtins")
        state = getattr(thing, "__dict__", None)
        parts = (
            kind.__qualname__ if ours else kind,
            *(state.values() if type(state) is dict else ()),
        )
    seen[id(thing)] = thing  # Held, so that its id is not used again.
    return [_traits(part, depth - 1, seen) for part in parts]


def opening_length(source: Source) -> int:
    """How many of a run's first values a checkpoint keeps, to recognise the simulator by."""
    return 3 if isinstance(source, Independent) and not source.chunked else 16


def opening(source: Source, seeds: Seeds, length: int) -> Array:
    cursor, pieces = source.open(seeds), [np.empty(0)]
    try:
        while length and (batch := cursor.read(length)) is not None:
            pieces.append(batch.data.transpose(2, 0, 1).flatten())
            length -= len(batch)
    finally:
        cursor.close()
    return np.concatenate(pieces)
