"""Whether a simulator is the one that a checkpoint was made from."""

import contextlib
import functools
import hashlib
import itertools
import logging
import types
from typing import Any

import numpy as np

from ..batch import Array
from ..sources.base import Source
from ..sources.draws import Independent
from ..sources.seeds import Seeds

_PLAIN = (bool, int, float, str, type(None), np.number)
_MOST = 100_000
"""Objects, and entries of one list, that are looked at."""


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
