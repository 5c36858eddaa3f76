"""The simulator on its way to the workers: sent once, and copied for each thread that runs it."""

import collections
import functools
import io
import pickle
import secrets
import threading
import traceback
from collections.abc import Callable
from typing import Any

from ..._utils.errors import InputError, picklable
from ...sources import markers

_CACHED = type(functools.cache(len))


def pack(content: object) -> bytes:
    """Pickle, lambdas and closures included."""
    import cloudpickle

    by_value = {"__main__", *cloudpickle.list_registry_pickle_by_value()}

    class Pickler(cloudpickle.Pickler):
        def reducer_override(self, thing: Any) -> Any:
            # A cached function is otherwise sent by its name, which the worker cannot import.
            if type(thing) is _CACHED and (
                thing.__module__ in by_value or "<locals>" in thing.__qualname__
            ):
                return _cached, (thing.__wrapped__, thing.cache_parameters())
            return super().reducer_override(thing)

    file = io.BytesIO()
    try:
        Pickler(file).dump(content)
    except Exception as error:
        raise InputError(
            f"the simulator cannot be sent to other processes ({error}). Create such objects "
            "inside its function, or use one worker"
        ) from error
    return file.getvalue()


def _cached(function: Callable[..., Any], parameters: dict[str, Any]) -> Any:
    return functools.lru_cache(**parameters)(function)


class Payload:
    """What a task is given. Threads never share `content`, since a model may reuse its arrays."""

    def __init__(self, packed: bytes | None, shared: Any = None) -> None:
        """`shared` stands in for what cannot be packed."""
        self.token, self.packed, self._shared = secrets.token_hex(8), packed, shared
        self.live: dict[str, Any] = {}  # The paths that are under way in this process.
        self.recalled = threading.Event()
        """Set once the run has ended, so that long tasks that are under way can end too."""
        self.threads: set[int] = set()  # Those that have taken a sweep's turn.
        self._local = threading.local()

    def copy(self) -> Any:
        return self._shared if self.packed is None else pickle.loads(self.packed)

    @property
    def content(self) -> Any:
        if not hasattr(self._local, "content"):
            self._local.content = self.copy()
        return self._local.content

    def part(self, index: int) -> Any:
        """`content.part(index)`, made anew whenever this thread turns to another index.

        So a model that sets globals for its source has always set them last.
        """
        if markers.own.marker:
            markers.own.marker.point = index
        if getattr(self._local, "index", None) != index:
            self._local.index = self._local.part = None
            self._local.part, self._local.index = self.content.part(index), index
        return self._local.part


HELD: dict[str, Payload] = {}
"""On a worker: the payloads that were delivered ahead of their tasks, until they are taken back."""

_RECENT: collections.OrderedDict[str, Payload] = collections.OrderedDict()
"""On a worker: the last two that came with a task. Nothing says when their runs end."""


class Undelivered(Exception):
    """The error of a worker that has not had the payload. The task must come again with it."""


def call(
    token: str, packed: bytes | None, function: Callable[..., object], *arguments: object
) -> object:
    """Call `function(payload, *arguments)` on a worker."""
    payload = HELD.get(token) or _RECENT.get(token)
    if payload is None:
        if packed is None:
            raise Undelivered
        payload = _RECENT.setdefault(token, Payload(packed))
        while len(_RECENT) > 2:
            _RECENT.popitem(last=False)
    return function(payload, *arguments)


def portable(error: BaseException) -> BaseException:
    """An error that survives the way back from a worker, with its traceback as a note."""
    where = "".join(traceback.format_tb(error.__traceback__))
    error = picklable(error)
    error.add_note(f"On the worker:\n{where}")
    return error
