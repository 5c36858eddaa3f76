"""A run's first values, simulated a second time from the same seed."""

import contextlib
import time
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from .._utils.batch import Batch, Mask, conform, join
from ..sources.base import Cursor, Source, extra_calls
from ..sources.combined import as_simulated
from ..sources.draws import Independent
from ..sources.seeds import Seeds
from .workers.payload import Payload

FIRST_VALUES = 16
"""How many of a run's first values are kept to compare with. They are one chunk of draws."""

REPLAY_SECONDS = 0.1
"""A replay begins no further replication after this long."""

INTERLEAVED_READS = 3
"""How often each of two paths is read in turn. The first reads cannot show that they interfere."""

INTERLEAVED_VALUES = 4096
"""The most values of one such read. A path may simulate many at once, and yield them singly."""

DOUBLE_ROUNDING = 1e-9
SINGLE_ROUNDING = 1e-5
"""The relative differences that another order of arithmetic may make, in 64 and in 32 bits."""


@dataclass(frozen=True, kw_only=True)
class Probe:
    """The first values of one system or scenario, and what it takes to simulate them again."""

    values: Batch
    seeds: Seeds
    find_source: Callable[[Payload], Source]
    made_on_worker: bool
    """False if this process made them, or has made them again to resume a checkpoint."""
    is_independent: bool
    runs_beside_paths: bool = False
    """Whether it has paths that take turns with others, in one process if there are no workers."""
    has_repeated_here: bool = False
    """Whether this process has made them again already, to resume a checkpoint."""
    timeout: float | None = None


def replay(payload: Payload, probe: Probe) -> Batch:
    """The first of the probe's values again, with the outputs in the same order."""
    again = first_values(probe.find_source(payload), probe.seeds, len(probe.values))
    return conform(again, probe.values.names, 0)


def first_values(source: Source, seeds: Seeds, most: int = FIRST_VALUES) -> Batch:
    """A source's first values, for a check: all that are quick to make, and at least one."""
    deadline = time.monotonic() + REPLAY_SECONDS
    pieces: list[Batch] = []
    with extra_calls(), _opened(as_simulated(source), seeds) as cursor:
        while cursor.given < most:
            pieces.append(_read(cursor, most - cursor.given))
            if time.monotonic() > deadline:
                break
    return join(pieces, 0)


def is_worth_a_replay(source: Source) -> bool:
    """False for a built-in model, for timings, and for calls that may cost money."""
    is_built_in = source.label_is_complete and getattr(source, "chunked", True)
    return not (is_built_in or source.timed or source.awaits)


def paths_interfere(payload: Payload, probe: Probe) -> bool:
    """Whether two copies of a path disturb each other, as they do if they share a generator."""
    paths = _paths_in(probe.find_source(payload))
    with extra_calls():
        return any(_copies_differ(path, probe.seeds) for path in paths[:2])


def differing_outputs(first: Batch, second: Batch) -> Mask:
    """Whether each output's values differ by more than rounding, as far as both batches go."""
    length = min(len(first), len(second))
    ours = first.data[:, :, :length]
    theirs = second.data[:, :, :length]
    scale = np.abs(np.nan_to_num(ours)).max(axis=(1, 2), keepdims=True)
    is_near = np.abs(ours - theirs) <= _rounding_of(first) * scale
    both_missing = np.isnan(ours) & np.isnan(theirs)
    return ~(is_near | both_missing).all(axis=(1, 2))


def _rounding_of(batch: Batch) -> float:
    """The relative rounding error of some values.

    It is that of single precision if the model seems to compute in it. Counts have none.
    """
    values = np.nan_to_num(batch.data[:, -1])
    with np.errstate(over="ignore"):
        fits_single = np.array_equal(values.astype(np.float32), values)
    is_whole = np.array_equal(values.round(), values)
    return SINGLE_ROUNDING if fits_single and not is_whole else DOUBLE_ROUNDING


def _paths_in(source: Source) -> list[Source]:
    if isinstance(source, Independent):
        return []
    if members := getattr(source, "members", ()):
        return [path for member, _ in members for path in _paths_in(member)]
    return [source]


def _copies_differ(path: Source, seeds: Seeds) -> bool:
    """Whether two copies with one seed give other values, when they are read in turn."""
    ours: list[Batch] = []
    theirs: list[Batch] = []
    with _opened(path, seeds) as first, _opened(path, seeds) as second:
        for _ in range(INTERLEAVED_READS):
            ours.append(_read(first, INTERLEAVED_VALUES))
            ours.append(_read_spare(first))
            theirs.append(_read(second, INTERLEAVED_VALUES))
            theirs.append(_read_spare(second))
    return bool(differing_outputs(join(ours, 0), join(theirs, 0)).any())


def _opened(source: Source, seeds: Seeds) -> "contextlib.closing[Cursor]":
    return contextlib.closing(source.open(seeds))


def _read(cursor: Cursor, want: int) -> Batch:
    """A copy of the next values: at least one, and at most `want`."""
    while (batch := cursor.read(want)) is not None:
        if len(batch):
            return Batch(batch.names, batch.data.copy())
    raise EOFError("the simulator has no more values")


def _read_spare(cursor: Cursor) -> Batch:
    """What is left of the last array that a path gave, so that the next read simulates again."""
    return _read(cursor, len(cursor.spare)) if len(cursor.spare) else cursor.spare
