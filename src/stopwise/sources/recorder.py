"""The records of an event simulation, as one stream of numbers.

A record is a time, a code and a value. The code stands for a name and its kind. Each name travels
in the stream too, a letter to a record, so that workers, replays and checkpoints need nothing else.
"""

import numbers
from typing import Any, Protocol

import numpy as np

from .._utils.batch import LARGEST, Array
from .._utils.checks import figure, in_seconds, show
from .._utils.errors import InputError
from .._utils.windows import COUNT, KINDS, LEVEL, VALUE

FIELDS = ("time", "code", "value")
START, LETTER = -1, -2
"""The codes of the record that holds the model's first time, and of one letter of a new name."""

MOST_AT_ONCE = 2**20
"""So many records at one time show that the clock stands still."""


class HasNow(Protocol):
    @property
    def now(self) -> Any: ...


class _NotBuilt:
    now = float("nan")


def code_of(place: int, kind: str) -> int:
    """The code for the name that was recorded in this place, counting from 0."""
    return len(KINDS) * place + KINDS.index(kind)


def kind_of(code: int) -> str:
    return KINDS[code % len(KINDS)]


class Recorder:
    """What a `steady_state` model gets as `record`. It stamps each record with the model's time."""

    def __init__(self, wanted: tuple[str, ...] | None = None) -> None:
        self._model: HasNow = _NotBuilt()
        self._wanted = wanted
        self._log: list[Any] = []
        self._limit = len(FIELDS) * MOST_AT_ONCE
        self._kinds: dict[str, str] = {}
        self._values: dict[str, int | None] = {}
        self._levels: dict[str, int | None] = {}
        self._counts: dict[str, int | None] = {}

    # These three are written out, since a call to a shared helper would double their cost.

    def value(self, name: str, value: float) -> None:
        """Record one observation, such as a patient's wait. It is averaged over observations."""
        code = self._values[name] if name in self._values else self._new(name, VALUE)
        if code is not None:
            self._log += self._model.now, code, value
            if len(self._log) > self._limit:
                self._require_a_moving_clock()

    def level(self, name: str, value: float) -> None:
        """Record a state that holds until it is next recorded. It is averaged over time."""
        code = self._levels[name] if name in self._levels else self._new(name, LEVEL)
        if code is not None:
            self._log += self._model.now, code, value
            if len(self._log) > self._limit:
                self._require_a_moving_clock()

    def count(self, name: str, events: float = 1) -> None:
        """Record that something has happened. The result is the events in each unit of time."""
        code = self._counts[name] if name in self._counts else self._new(name, COUNT)
        if code is not None:
            self._log += self._model.now, code, events
            if len(self._log) > self._limit:
                self._require_a_moving_clock()

    def _codes(self, kind: str) -> dict[str, int | None]:
        return {VALUE: self._values, LEVEL: self._levels, COUNT: self._counts}[kind]

    def _new(self, name: str, kind: str) -> int | None:
        """The code for a name that is new to this kind. None if the user did not ask for it."""
        if not (isinstance(name, str) and name):
            raise InputError(
                f"record.{kind} takes the output's name first, as in record.{kind}('wait', ...); "
                f"got {show(name)}"
            )
        if name in self._kinds:
            raise InputError(
                f"{show(name)} was recorded as a {self._kinds[name]}, and now as a {kind}. Give "
                "each kind a name of its own"
            )
        code = None
        if self._wanted is None or name in self._wanted:
            code = code_of(len(self._kinds), kind)
            self._kinds[name] = kind
            for letter in name:
                self._log += self._model.now, LETTER, ord(letter)
        self._codes(kind)[name] = code
        return code

    def _require_a_moving_clock(self) -> None:
        earlier, now = self._log[-len(FIELDS) * MOST_AT_ONCE], self._model.now
        if earlier == now:
            raise InputError(
                f"the model's clock stands still: it has made over {MOST_AT_ONCE:,} records at the "
                f"time {figure(now, 12)}. Look for a loop in which no time passes"
            )
        self._limit += len(FIELDS) * MOST_AT_ONCE

    def _begin(self, model: HasNow) -> None:
        """Follow a model that has been built. What it recorded meanwhile is at its first time."""
        self._model = model
        self._log[:: len(FIELDS)] = [model.now] * (len(self._log) // len(FIELDS))
        self._log[:0] = model.now, START, 0

    def _take(self) -> Array:
        """The records since the last call, by field and record."""
        log, self._log = self._log, []
        self._limit = len(FIELDS) * MOST_AT_ONCE
        try:
            found = np.array(log)
        except ValueError:
            found = np.array(None)
        if found.dtype.kind not in "fiub" or not (np.abs(found) < LARGEST).all():
            found = np.array([self._checked(log, place) for place in range(len(log))])
        return found.astype(float, copy=False).reshape(-1, len(FIELDS)).T

    def _checked(self, log: list[Any], place: int) -> float:
        """One entry of a log as a finite number."""
        entry = in_seconds(log[place])
        if isinstance(entry, numbers.Real | np.bool_) and abs(float(entry)) < LARGEST:
            return float(entry)
        if place % len(FIELDS) == 0:
            raise InputError(f"the model's now is {show(entry)}; it must be a finite number")
        time, code = log[place - 2 : place]
        name = list(self._kinds)[code // len(KINDS)]
        raise InputError(
            f"the {kind_of(code)} {show(name)} is {show(entry)} at the time {figure(time, 12)}. "
            "Record one finite number, or make no record where there is none"
        )

    def _state(self) -> list[tuple[str, str]]:
        return list(self._kinds.items())

    def _set_state(self, kinds: list[tuple[str, str]]) -> None:
        """Go on from saved names, with none of the records that building the model made."""
        self._kinds = dict(kinds)
        for kind in KINDS:
            self._codes(kind).clear()
        for place, (name, kind) in enumerate(kinds):
            self._codes(kind)[name] = code_of(place, kind)
        self._log = []
