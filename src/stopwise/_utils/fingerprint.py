"""A digest of a simulator. It always misses something, so it only says when to look harder."""

import contextlib
import dataclasses
import functools
import hashlib
import itertools
import logging
import sys
import types
from typing import Any

import numpy as np

_PLAIN = (bool, int, float, str, type(None), np.number)
_SINCE_0_1 = {"time_limit", "gaps", "is_curve", "pattern", "has_clock"}
"""Fields that our sources have gained, and which digests made `with_ours` therefore lack."""
_MOST = 100_000
"""Objects, and entries of one list, that are looked at."""


def fingerprint(simulator: object, with_ours: bool = False) -> str:
    """A digest of the user's code, and of the values that it is bound to.

    stopwise's own code is left out, so that an upgrade changes no digest. Version 0.1 made its
    digests `with_ours`.
    """
    return hashlib.sha256(repr(_traits(simulator, 12, {}, with_ours)).encode()).hexdigest()


def _traits(thing: Any, depth: int, seen: dict[int, object], with_ours: bool) -> object:
    if isinstance(thing, _PLAIN):
        return thing
    if not depth or id(thing) in seen or len(seen) > _MOST:
        return None
    if isinstance(thing, tuple):
        return [_traits(part, depth, seen, with_ours) for part in thing[:_MOST]]
    if isinstance(thing, np.ndarray) and not thing.dtype.hasobject:
        contents = np.ascontiguousarray(thing).view(np.uint8).data
        return thing.shape, hashlib.sha256(contents).hexdigest()
    parts = _given_to(thing) if not with_ours and _is_ours(thing) else _parts_of(thing)
    seen[id(thing)] = thing  # Held, so that its id is not used again.
    return [_traits(part, depth - 1, seen, with_ours) for part in parts]


def _parts_of(thing: Any) -> tuple[object, ...]:
    """What an object holds that may change what it does."""
    if isinstance(thing, np.ndarray):
        return tuple(thing.flat[:_MOST])
    if isinstance(thing, dict):
        return tuple(itertools.islice(thing.items(), _MOST))
    if isinstance(thing, list):
        return tuple(itertools.islice(thing, _MOST))
    if hasattr(type(thing), "to_numpy"):  # A data frame or a column.
        with contextlib.suppress(Exception):
            return (thing.to_numpy(),)
        return ()
    if isinstance(thing, types.ModuleType | logging.Logger):
        return ()
    return _parts_of_code(thing) or _attributes_of(thing)


def _parts_of_code(thing: Any) -> tuple[object, ...]:
    """The parts of a function, a class or the like. Empty for anything else."""
    if isinstance(thing, types.CodeType):
        return (thing.co_code.hex(), thing.co_consts, thing.co_names)
    if isinstance(thing, types.FunctionType):
        used = [thing.__globals__.get(name) for name in _names_in(thing.__code__)]
        keywords = (thing.__kwdefaults__ or {}).values()
        return (thing.__code__, thing.__defaults__, *keywords, *_enclosed(thing), *used)
    if str(type(thing).__module__).startswith("numba."):
        return (getattr(thing, "py_func", None),)
    if isinstance(thing, functools.partial):
        return (thing.func, thing.args, *thing.keywords.items())
    if isinstance(thing, types.MethodType):
        return (thing.__func__, thing.__self__)
    if isinstance(thing, type):
        return (thing.__qualname__, *vars(thing).values())
    return ()


def _attributes_of(thing: object) -> tuple[object, ...]:
    """An object's class and attributes. Of a class from a known library, only the name counts."""
    kind = type(thing)
    package = str(kind.__module__).partition(".")[0]
    state = getattr(thing, "__dict__", None)
    fields = state if type(state) is dict else {}
    if package in ("stopwise", "scipy", "numpy", "builtins"):
        kept = [value for name, value in fields.items() if name not in _SINCE_0_1]
        return (kind.__qualname__, *kept, *_slots_of(thing))
    return (kind, *fields.values(), *_slots_of(thing))


def _is_ours(thing: object) -> bool:
    named = isinstance(thing, type | types.FunctionType)
    return str((thing if named else type(thing)).__module__).partition(".")[0] == "stopwise"


def _given_to(ours: Any) -> tuple[object, ...]:
    """What the user chose about one of our functions, classes or objects."""
    if isinstance(ours, type | types.FunctionType):
        packages = (sys.modules.get(f"stopwise{x}") for x in ("", ".models", ".scalings"))
        public = any(ours.__name__ in package.__all__ for package in packages if package)
        return (ours.__name__,) if public else tuple(_enclosed(ours))
    fields = dataclasses.fields(ours) if dataclasses.is_dataclass(ours) else ()
    defaults = {x.name: x.default for x in fields}
    state = sorted(getattr(ours, "__dict__", {}).items())
    given = (x for name, x in state if not (isinstance(x, _PLAIN) and x == defaults.get(name)))
    return (*_given_to(type(ours)), *given)


def _enclosed(function: object) -> list[object]:
    cells = getattr(function, "__closure__", None) or ()
    return [cell.cell_contents for cell in cells if cell != types.CellType()]


def _names_in(code: types.CodeType) -> list[str]:
    """The names that some code uses, with those of its comprehensions and inner functions."""
    inner = (x for x in code.co_consts if isinstance(x, types.CodeType))
    return [*code.co_names, *(name for x in inner for name in _names_in(x))]


def _slots_of(thing: Any) -> list[Any]:
    members = (x for kind in type(thing).__mro__ for x in vars(kind).values())
    slotted = any("__slots__" in vars(kind) for kind in type(thing).__mro__)
    slots = (x for x in members if slotted and isinstance(x, types.MemberDescriptorType))
    return [getattr(thing, slot.__name__, None) for slot in slots]
