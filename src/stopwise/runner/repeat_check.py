"""Whether a model repeats from its seed, and gives the same values here as on a worker.

A run's first values are simulated again, in the other place if there are two. If they come out the
same, nothing more is done. If not, more replays tell a model that does not repeat anywhere, which
gets a warning, from one that is another model on the workers, which is an error.
"""

import logging
import threading
import time
from collections.abc import Callable, Generator, Mapping
from concurrent.futures import Future
from typing import Any, TypeVar

import numpy as np

from .._utils.batch import Batch, Mask
from .._utils.checks import listing
from .._utils.errors import InputError
from .._utils.signals import Signals, is_interruption
from .._utils.steps import StepNames
from .replay import Probe, differing_outputs, paths_interfere, replay
from .workers.payload import Payload
from .workers.pool import WAITING, Pool

T = TypeVar("T")
Waiting = Generator[None, None, T]
"""Work that yields while it waits for a worker."""

Place = Callable[[Callable[[Payload, Probe], Any], Probe], Waiting[Any]]
"""A function that does a task in one place: in this process, or on a worker."""

Probes = Mapping[int, Probe]
"""The probes by the index of their system or scenario."""

NOT_REPEATABLE = "not_repeatable"

MOST_PROBES = 8
"""The most scenarios of a sweep, or systems of a selection, that are simulated again."""

CHECK_SECONDS = 0.2
"""No further system or scenario is simulated again once this much time has gone on the check."""

POLL_SECONDS = 0.3
"""Between looks for first values. By the next look the workers have work to go on with."""

QUICK_SECONDS = 1.0
"""What the check may always take, also past `max_time` or in waiting for a worker."""

PATIENCE_SECONDS = 60.0
"""The longest that a run is held up for a worker which must settle a doubt."""

CONFIRMATIONS = 5
"""Rounds of replays before an error. A fair coin that ignores its seed passes 1 in 2,000 times."""


class OtherModelOnWorkers(InputError):
    """The workers' values are not those of the model that the caller has."""


class RepeatCheck:
    """The check that a model repeats from its seed.

    It goes on beside a run on workers, and otherwise follows the run.
    """

    def __init__(self, content: object, pool: Pool | None, signals: Signals) -> None:
        """`content` is what the probes find their sources in."""
        self.content = content
        self.pool = pool
        self.signals = signals
        self.warnings: dict[str, str] = {}
        self.began = time.monotonic()
        """When the run began, or its workers were ready."""
        self._next_poll = self.began
        self._first_values_after: float | None = None
        """Seconds from the start."""
        self._seen: set[int] = set()
        self._taken: set[int] = set()
        self._seconds_spent = 0.0
        self._under_way: Waiting[None] | None = None
        self._is_in_doubt = False

    def go_on(self, probes_of: Callable[[], Probes], deadline: float) -> None:
        """Between a run's steps, do what can be done without holding the workers up."""
        if time.monotonic() < self._next_poll or self._has_seen_enough:
            return
        self._next_poll = time.monotonic() + POLL_SECONDS
        probes = probes_of()
        self._note_first_values(probes)
        if self.pool is None:
            return
        self._advance()
        for index, probe in probes.items():
            if not probe.made_on_worker:  # Resumed: no worker's value may join it before the check.
                self._start(index, probe, deadline)
                self._complete(PATIENCE_SECONDS)
            elif index in self._seen and (self.pool.is_local or probe.is_independent):
                self._start(index, probe, deadline)
        self._seen.update(probes)

    def finish(self, probes: Probes, deadline: float) -> None:
        """Do the rest, now that no path is under way that a replay could disturb."""
        self._note_first_values(probes)
        patience = QUICK_SECONDS + (self._first_values_after or 0)
        self._complete(patience)
        for index, probe in probes.items():
            self._start(index, probe, deadline)
            self._complete(patience)

    @property
    def _has_seen_enough(self) -> bool:
        if self._under_way:
            return False
        is_spent = len(self._taken) >= MOST_PROBES or self._seconds_spent > CHECK_SECONDS
        return is_spent or bool(self.warnings)

    def _note_first_values(self, probes: Probes) -> None:
        if probes and self._first_values_after is None:
            self._first_values_after = time.monotonic() - self.began

    def _start(self, index: int, probe: Probe, deadline: float) -> None:
        """Begin to examine a probe, unless another is under way or there is no time for it."""
        if self._under_way or self._has_seen_enough or index in self._taken:
            return
        seconds_left = max(deadline - time.monotonic(), 0)
        if (self._first_values_after or 0) > seconds_left + QUICK_SECONDS:
            return
        self._taken.add(index)
        self._under_way = self._examine(probe)
        self._advance()

    def _advance(self) -> None:
        if self._under_way is None:
            return
        began = time.monotonic()
        try:
            next(self._under_way)
        except StopIteration:
            self._under_way = None
        self._seconds_spent += time.monotonic() - began

    def _complete(self, patience: float) -> None:
        """Wait for the examination that is under way. It is given up after `patience` seconds."""
        began = time.monotonic()
        while self._under_way and self.pool and self.signals.caught is None:
            waited = time.monotonic() - began
            if waited > patience + (PATIENCE_SECONDS if self._is_in_doubt else 0):
                self._seconds_spent += waited
                self._under_way = None
                return
            self.pool.pause()
            self._advance()

    def _examine(self, probe: Probe) -> Waiting[None]:
        """Simulate the probe's values again, and warn or raise if they come out otherwise."""
        home, away = self._places(probe)
        if self.pool is None and probe.has_repeated_here and not probe.runs_beside_paths:
            return
        began = time.monotonic()
        again = yield from away(replay, probe)
        if again is None:
            if home != away and self.signals.caught is None:
                logging.getLogger("stopwise").warning("stopwise: %s", _NOT_COMPARED)
            return

        differing = differing_outputs(probe.values, again)
        if not differing.any():
            is_quick = time.monotonic() - began < QUICK_SECONDS
            if probe.runs_beside_paths and is_quick and (yield from away(paths_interfere, probe)):
                self.warnings[NOT_REPEATABLE] = _INTERFERENCE
            return

        self.warnings[NOT_REPEATABLE] = _no_repetition(probe.values, differing)
        if home != away:
            yield from self._refuse_if_each_place_repeats(probe, again, differing)

    def _places(self, probe: Probe) -> tuple[Place, Place]:
        """Where the probe's values were made, and where to make them again."""
        if self.pool is None:
            return self._in_caller, self._in_caller
        if not self.pool.is_local:  # The caller may be a machine that cannot run the model.
            return self._on_worker, self._on_worker
        if probe.made_on_worker:
            return self._on_worker, self._in_caller
        return self._in_caller, self._on_worker

    def _refuse_if_each_place_repeats(
        self, probe: Probe, again: Batch, differing: Mask
    ) -> Waiting[None]:
        """Raise if an output that differs between the places always repeats within each."""
        self._is_in_doubt = True
        home, away = self._places(probe)
        for _ in range(CONFIRMATIONS):
            for place, expected in ((home, probe.values), (away, again)):
                found = yield from place(replay, probe)
                if found is None:
                    return
                differing = differing & ~differing_outputs(expected, found)
                if not differing.any():
                    return
        raise OtherModelOnWorkers(_other_model(probe, again, differing))

    def _on_worker(self, task: Callable[[Payload, Probe], T], probe: Probe) -> Waiting[T | None]:
        """The task's result from a worker, or None if it fails."""
        assert self.pool
        submitted = self.pool.submit(_or_none, task, probe)
        try:
            while (result := self.pool.poll(submitted)) is WAITING:
                yield
        except Exception:
            return None
        return result

    def _in_caller(self, task: Callable[[Payload, Probe], T], probe: Probe) -> Waiting[T | None]:
        """The task's result from this process, or None if it fails or passes the timeout."""
        yield from ()
        payload = Payload(None, self.content)
        try:
            if probe.timeout:
                return self.signals.exposed(_within_timeout, task, payload, probe)
            return self.signals.exposed(_or_none, payload, task, probe)
        except KeyboardInterrupt:
            if self.signals.caught is None:
                raise
            return None


def _or_none(payload: Payload, task: Callable[[Payload, Probe], T], probe: Probe) -> T | None:
    """The task's result, or None if the model fails, or is one that gets no extra calls."""
    try:
        return task(payload, probe)
    except (Exception, SystemExit) as error:
        if is_interruption(error):
            raise KeyboardInterrupt from error
        return None


def _within_timeout(
    task: Callable[[Payload, Probe], T], payload: Payload, probe: Probe
) -> T | None:
    """The task's result from a thread, which is left behind if it passes the timeout."""
    outcome: Future[T | None] = Future()

    def work() -> None:
        outcome.set_result(_or_none(payload, task, probe))

    threading.Thread(target=work, daemon=True).start()
    try:
        return outcome.result(probe.timeout)
    except TimeoutError:
        return None


_NOT_COMPARED = (
    "the model could not be called a second time with the same seed: it failed, passed its timeout "
    "or is async. So stopwise has not checked that the workers see the same globals as this process"
)
_CONSEQUENCE = (
    "So the run cannot be repeated, scenarios do not share random numbers, and workers or a "
    "resumed run may draw the same numbers twice"
)
_INTERFERENCE = (
    "two paths of the model disturb each other in one process, as if they shared a generator. "
    f"{_CONSEQUENCE}. Give each path a generator of its own"
)


def _no_repetition(values: Batch, differing: Mask) -> str:
    """The warning for a model whose `differing` outputs did not repeat."""
    mend = (
        "only from the rng or seed that the model is given, and not from the global random or "
        "np.random. Sort any set that it loops over"
    )
    if differing.all() or not values.names or isinstance(values.names, StepNames):
        return (
            "the model gave other values when it was called again with the same seed. "
            f"{_CONSEQUENCE}. Draw {mend}"
        )
    names = listing([values.names[k] for k in np.flatnonzero(differing)])
    return (
        f"the model gave other values of {names} when it was called again with the same seed, so "
        "the run cannot be repeated. Its other outputs did repeat. If that is a measured time, "
        f"this is harmless, and outputs=[...] can leave it out. If not, draw {mend}"
    )


def _other_model(probe: Probe, again: Batch, differing: Mask) -> str:
    output = int(np.argmax(differing))
    first = probe.values.data[output, :, : len(again)].T.ravel()
    second = again.data[output].T.ravel()
    gaps = np.nan_to_num(np.abs(first - second), nan=np.inf)
    place = np.argmax(np.where(np.isnan(first) & np.isnan(second), 0, gaps))
    here, there = (second, first) if probe.made_on_worker else (first, second)
    of = f" of {listing([again.names[output]])}" if again.names else ""
    return (
        f"with the same seed, one of the run's first values{of} is {here[place]:.10g} in this "
        f"process and {there[place]:.10g} on a worker. A worker imports your modules afresh, so "
        "the likely cause is a global, a cache or a class that was changed here after its module "
        "was imported, or a file or working folder that has changed since. Pass such values to the "
        "model as arguments, or leave workers out"
    )
