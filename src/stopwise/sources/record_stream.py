"""Advance an event simulation in steps of simulated time, and hand on what it records."""

import contextlib
import math
import numbers
import random
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._utils.batch import LARGEST, Array
from .._utils.checks import figure, show
from .._utils.errors import InputError
from .base import PATIENCE
from .recorder import FIELDS, Recorder

FEWEST, MOST = 64, 2**14
"""The records that one step aims at. Between them it is a small part of the run so far."""
SILENT_SECONDS = 10.0
"""A model that computes for this long without a record is taken to have stopped recording."""


class RecordStream:
    """An iterator over stretches of a model's records. How it cuts them changes no record."""

    def __init__(self, model: Any, recorder: Recorder, generators: "OwnGenerators") -> None:
        self.model = model
        self.recorder = recorder
        self.generators = generators
        self.start = float(model.now)
        self.until = self.start
        self.step = max(4 * math.ulp(self.start), 2.0**-60)
        self.records = 0
        self.last_record = self.start
        self.silent_seconds = 0.0

    def __iter__(self) -> "RecordStream":
        return self

    def __next__(self) -> dict[str, Array]:
        began = time.monotonic()
        with self.generators.in_use():
            records = self._advance()
            while not records.size and time.monotonic() < began + PATIENCE:
                records = self._advance()
        return dict(zip(FIELDS, records, strict=True))

    def _advance(self) -> Array:
        """Take one step, and choose the length of the next from its records and its duration."""
        began = time.monotonic()
        now = max(self.until, float(self.model.now))
        self.until = max(now + self.step, math.nextafter(now, math.inf))
        self.model.run(until=self.until)
        records, seconds = self.recorder._take(), time.monotonic() - began
        count, aim = records.shape[1], min(max(self.records // 32, FEWEST), MOST)
        if count > 2 * aim or seconds > 4 * PATIENCE:
            self.step /= 2
        elif count < aim / 2 and seconds < PATIENCE:
            self.step *= 2
        if count:
            self._note(records[0])
        else:
            self.silent_seconds += seconds
            self._require_more_events()
        return records

    def _note(self, times: Array) -> None:
        if (np.diff(times, prepend=self.last_record) < 0).any():
            raise InputError(
                f"the model's clock went back after the time {figure(self.last_record, 12)}. "
                "run(until=) must go on from where the last call ended"
            )
        self.records += len(times)
        self.last_record = float(times[-1])
        self.silent_seconds = 0.0

    def _require_more_events(self) -> None:
        """Refuse a model whose silence has outlasted all of time, or all its past and patience."""
        outlasts_its_past = self.until - self.last_record > self.last_record - self.start
        is_overdue = outlasts_its_past and self.silent_seconds > SILENT_SECONDS
        if self.until < LARGEST and not is_overdue:
            return
        if float(self.model.now) == self.start:
            raise InputError(
                f"the model's clock stands still: now is {figure(self.start, 12)} after "
                f"run(until={figure(self.until, 3)}). That call must advance it"
            )
        if self.last_record == self.start:
            raise InputError(
                "the model has recorded nothing since it started. Start its processes before you "
                "return it, and call record.value, record.level or record.count in them. Record "
                "from the start, since stopwise cuts the warm-up"
            )
        raise InputError(
            f"the model has run out of events: its last record was at the time "
            f"{figure(self.last_record, 12)}. A steady state needs arrivals that never end. For a "
            "model that ends, use stopwise.replications"
        )


class SavedRecordStream(RecordStream):
    """The stream of a model that has `get_state` and `set_state`, and so needs no replay."""

    def get_state(self) -> dict[str, Any]:
        return {
            "model": self.model.get_state(),
            "names": self.recorder._state(),
            "generators": self.generators.states,
            "progress": (self.until, self.step, self.records, self.last_record),
        }

    def set_state(self, state: dict[str, Any]) -> None:
        self.model.set_state(state["model"])
        self.recorder._set_state(state["names"])
        self.generators.states = state["generators"]
        self.until, self.step, self.records, self.last_record = state["progress"]


class OwnGenerators:
    """One model's own copy of the global random generators, which Ciw and salabim draw from."""

    def __init__(self, seed: int) -> None:
        self.states: tuple[Any, Any] = (
            random.Random(seed).getstate(),
            np.random.RandomState(seed).get_state(),
        )

    @contextlib.contextmanager
    def in_use(self) -> Iterator[None]:
        others = self._swapped(self.states)
        try:
            yield
        finally:
            self.states = self._swapped(others)

    @staticmethod
    def _swapped(states: tuple[Any, Any]) -> tuple[Any, Any]:
        before = random.getstate(), np.random.get_state()
        random.setstate(states[0])
        np.random.set_state(states[1])
        return before


@dataclass(frozen=True)
class StreamStarter:
    """What a path starts from: it builds the user's model, and gives its stream of records."""

    build: Callable[..., Any]
    seeded: bool
    outputs: tuple[str, ...] | None

    def __call__(self, rng: np.random.Generator) -> RecordStream:
        (spare,) = rng.spawn(1)
        seed = int(spare.integers(1, 2**31 - 1))
        recorder, generators = Recorder(self.outputs), OwnGenerators(seed)
        with generators.in_use():
            model = self.build(seed if self.seeded else rng, recorder)
        _require_a_simulation(model)
        recorder._begin(model)
        can_be_saved = hasattr(model, "get_state") and hasattr(model, "set_state")
        return (SavedRecordStream if can_be_saved else RecordStream)(model, recorder, generators)


def _require_a_simulation(model: Any) -> None:
    if not (hasattr(model, "now") and callable(getattr(model, "run", None))):
        raise InputError(
            f"the model's function returned {show(model)}. It must build the simulation and return "
            "it without running it: a simpy.Environment, or anything with now and run(until=)"
        )
    if not isinstance(model.now, numbers.Real):
        raise InputError(
            f"the model's now is {show(model.now)}, and must be a number. If it is a method, as in "
            "salabim, return a small class whose property now calls it"
        )
