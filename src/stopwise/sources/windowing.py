"""Cut streams of records into windows of simulated time."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from .._utils import stored
from .._utils.batch import NOTHING, Array, Batch, Indices, Names
from .._utils.checks import figure, show
from .._utils.errors import InputError
from .._utils.stored import State
from .._utils.windows import COUNT, KINDS, LEVEL, PARTS, RECORDS, TOTAL, VALUE, WEIGHT, Windows
from .base import Cursor
from .recorder import FIELDS, LETTER, START, kind_of

OPENING = 4096
"""The distinct times of records from which a run's outputs and its window are read."""
COMPARED = 256
"""The first records that are kept, to tell whether a model repeats itself."""
MOST_WINDOWS = 2**16
"""The most windows in one batch."""
_GOLDEN = (math.sqrt(5) - 1) / 2


class WindowClock(NamedTuple):
    """What runs must share to be compared window by window."""

    duration: float
    """The simulated time in one window."""
    names: tuple[str, ...]


@dataclass
class Track:
    """One run's records that are not yet in a window, and what its earlier ones have left."""

    pending: Array = field(default_factory=lambda: np.empty((len(FIELDS), 0)))
    """By field and record. Times count from the end of any warm-up that was given."""
    origin: float = 0.0
    kinds: dict[str, str] = field(default_factory=dict)
    """The kind of each name, in the order of their codes."""
    levels: dict[str, float] = field(default_factory=dict)
    """Where each level stood before the pending records."""
    skipped: dict[str, int] = field(default_factory=dict)
    """The records of each name in a warm-up that was given."""

    def add(self, records: Array, warmup_time: float) -> None:
        times, codes, values = records
        if codes[0] == START:
            self.origin = float(times[0]) + warmup_time
        self._read_names(codes, values)
        records = np.array([times - self.origin, codes, values])[:, codes >= 0]
        is_early = records[0] < 0
        if is_early.any():
            self._skip(records[:, is_early])
        self.pending = np.concatenate([self.pending, records[:, ~is_early]], axis=1)

    def _read_names(self, codes: Array, values: Array) -> None:
        """Take in new names. Each is spelt out just before its first record."""
        letters = ""
        for place in np.flatnonzero(codes == LETTER).tolist():
            letters += chr(int(values[place]))
            if codes[place + 1] != LETTER:
                self.kinds[letters] = kind_of(int(codes[place + 1]))
                letters = ""

    def _skip(self, records: Array) -> None:
        for name, places in self.places_by_name(records[1]).items():
            self.skipped[name] = self.skipped.get(name, 0) + len(places)
            if self.kinds[name] == LEVEL and len(places):
                self.levels[name] = float(records[2, places[-1]])

    def places_by_name(self, codes: Array) -> dict[str, Indices]:
        """Where each name's records stand among these, in order."""
        owners = codes.astype(np.int32) // len(KINDS)
        ends = np.cumsum(np.bincount(owners, minlength=len(self.kinds)))
        each = np.split(np.argsort(owners, kind="stable"), ends[:-1])
        return dict(zip(self.kinds, each, strict=False))

    def opening_times(self) -> Array:
        return np.unique(self.pending[0])[:OPENING]

    def opening_names(self) -> list[str]:
        """The names that were recorded by the end of the opening."""
        codes = self.pending[1, self.pending[0] <= self.opening_times()[-1]]
        recorded = self.places_by_name(codes)
        return [name for name in self.kinds if len(recorded[name]) or self.skipped.get(name)]

    def whole_windows(self, duration: float) -> int:
        """The windows that are complete, since a later record exists."""
        return int(self.pending[0, -1] / duration) if self.pending.size else 0

    def cut(self, clock: WindowClock, first: int, count: int) -> tuple[Array, list[Array]]:
        """Take out the records of some windows: their parts by output, and their single values."""
        times, codes, values = self.pending
        positions = times / clock.duration
        end = int(np.searchsorted(positions, first + count))
        places = self.places_by_name(codes[:end])
        self._require_known(places, clock.names)
        parts = np.zeros((len(clock.names), PARTS, count))
        singles = [np.empty(0)] * len(clock.names)
        for output, name in enumerate(clock.names):
            if name not in self.kinds:
                continue
            some = _Records(positions[places[name]], values[places[name]], first, count)
            parts[output, RECORDS] = some.per_window(None)
            if self.kinds[name] == VALUE:
                parts[output, TOTAL] = some.per_window(some.values)
                parts[output, WEIGHT] = parts[output, RECORDS]
                singles[output] = some.values
            elif self.kinds[name] == COUNT:
                parts[output, TOTAL] = some.per_window(some.values) / clock.duration
            else:
                singles[output] = self._fill_level(name, some, parts[output])
        self.pending = self.pending[:, end:]
        return parts, singles

    def _fill_level(self, name: str, records: "_Records", parts: Array) -> Array:
        """Fill in a level's area and duration. Gives the level at one moment of each window.

        That moment moves on by the golden ratio, so that it keeps in step with no cycle.
        """
        held = np.append(self.levels.get(name, math.nan), records.values)
        starts = records.first + np.arange(records.windows)
        at_starts = held[np.searchsorted(records.positions, starts)]
        rest_of_window = 1 - records.positions % 1
        changes = np.diff(np.nan_to_num(held))
        parts[TOTAL] = np.nan_to_num(at_starts) + records.per_window(changes * rest_of_window)
        begins = np.where(np.isnan(held[:-1]), rest_of_window, 0.0)
        parts[WEIGHT] = np.where(np.isnan(at_starts), records.per_window(begins), 1.0)
        if len(records.values):
            self.levels[name] = float(held[-1])
        moments = starts + starts * _GOLDEN % 1
        sampled = held[np.searchsorted(records.positions, moments, "right")]
        return sampled[~np.isnan(sampled)]

    def _require_known(self, places: dict[str, Indices], known: tuple[str, ...]) -> None:
        for name, own in places.items():
            if name not in known and len(own):
                time = self.origin + self.pending[0, own[0]]
                raise InputError(
                    f"{show(name)} was first recorded at the time {figure(time, 6)}, after the "
                    "outputs were settled. Declare them all, as in "
                    f"steady_state(fn, outputs={[*known, name]})"
                )

    def save(self) -> State:
        return {
            "pending": self.pending,
            "origin": self.origin,
            "kinds": dict(self.kinds),
            "levels": dict(self.levels),
            "skipped": dict(self.skipped),
        }

    @classmethod
    def restore(cls, state: State) -> "Track":
        kinds = dict(state["kinds"])
        stored.expect(set(kinds.values()) <= set(KINDS), "the kind of an output is unknown")
        return cls(
            pending=stored.array(state["pending"], "the pending records", len(FIELDS), None),
            origin=float(state["origin"]),
            kinds=kinds,
            levels={name: float(level) for name, level in state["levels"].items()},
            skipped={name: stored.count(n, "a warm-up") for name, n in state["skipped"].items()},
        )


class _Records(NamedTuple):
    """One name's records in some windows. Their positions are times, measured in windows."""

    positions: Array
    values: Array
    first: int
    windows: int

    def per_window(self, amounts: Array | None) -> Array:
        """The sum of these amounts in each window, or else the number of records."""
        places = self.positions.astype(np.int64) - self.first
        return np.bincount(places, amounts, minlength=self.windows).astype(float, copy=False)


class WindowCursor(Cursor):
    """Reads the record streams of some runs, and hands out the same windows of each."""

    divisible = False

    def __init__(self, streams: Sequence[Cursor], outputs: Names, warmup_time: float) -> None:
        super().__init__()
        self.streams = streams
        self.declared = outputs
        self.warmup_time = warmup_time
        self.tracks = [Track() for _ in streams]
        self.clock: WindowClock | None = None
        self.sets_own_clock = True
        """False if it is to wait until `agree_on_clock` gives it one."""
        self._first_records = [np.empty((len(FIELDS), 0)) for _ in streams]

    @property
    def lacks_opening(self) -> bool:
        """Whether it must simulate more before it can have a clock."""
        return self.clock is None and bool(self._without_opening())

    def _without_opening(self) -> list[int]:
        return [k for k, track in enumerate(self.tracks) if len(track.opening_times()) < OPENING]

    def read(self, want: int, most: int = 2**62) -> Batch:
        batch = self.produce(want, most)
        self.admitted(batch, self.made)
        self.made += len(batch)
        return batch

    def produce(self, want: int, most: int) -> Batch:
        if self.lacks_opening:
            self._simulate(self._without_opening())
            return NOTHING
        if self.clock is None and self.sets_own_clock:
            agree_on_clock([self])
        if self.clock is None:
            return NOTHING
        ready = [track.whole_windows(self.clock.duration) - self.made for track in self.tracks]
        if min(ready) > 0:
            return self._cut(self.clock, min(want, *ready, MOST_WINDOWS))
        self._simulate([run for run, count in enumerate(ready) if count <= 0])
        return NOTHING

    def _simulate(self, runs: Sequence[int]) -> None:
        """Take the next stretch of records from each of these runs."""
        for run in runs:
            batch = self.streams[run].read(2**62)
            assert batch is not None, "a stream of records ends only in an error"
            if not len(batch):
                continue
            records = batch.data[:, 0]
            if self._first_records and self._first_records[run].shape[1] < COMPARED:
                joined = np.concatenate([self._first_records[run], records], axis=1)
                self._first_records[run] = joined[:, :COMPARED]
            self.tracks[run].add(records, self.warmup_time)

    def _cut(self, clock: WindowClock, count: int) -> Windows:
        tracks = self.tracks
        parts, singles = zip(*(track.cut(clock, self.made, count) for track in tracks), strict=True)
        skipped = [[track.skipped.get(name, 0) for name in clock.names] for track in tracks]
        return Windows(
            names=clock.names,
            data=np.concatenate(parts, axis=1),
            duration=clock.duration,
            kinds=tuple(self._kind_of(name) for name in clock.names),
            singles=list(singles),
            skipped=np.array(skipped, float),
        )

    def _kind_of(self, name: str) -> str | None:
        kinds = sorted({track.kinds[name] for track in self.tracks if name in track.kinds})
        if len(kinds) > 1:
            raise InputError(
                f"{show(name)} is a {kinds[0]} in one run and a {kinds[1]} in another. Give each "
                "kind a name of its own"
            )
        return kinds[0] if kinds else None

    def as_simulated(self, piece: Batch) -> Batch:
        """As many of the first records as this piece has windows, until those run out."""
        if not self._first_records or not len(piece):
            return NOTHING
        span = slice(self.made - len(piece), self.made)
        return Batch(FIELDS, np.stack(self._first_records, axis=1)[:, :, span])

    @property
    def simulated_names(self) -> Names:
        return FIELDS

    @property
    def replayed(self) -> int:
        return sum(stream.replayed for stream in self.streams)

    def forget_tasks(self) -> None:
        for stream in self.streams:
            stream.forget_tasks()

    def save(self) -> State:
        return super().save() | {
            "members": [stream.save() for stream in self.streams],
            "tracks": [track.save() for track in self.tracks],
            "clock": self.clock and tuple(self.clock),
        }

    def restore(self, state: State) -> None:
        super().restore(state)
        for stream, saved in zip(self.streams, state["members"], strict=True):
            stream.restore(saved)
        self.tracks = [Track.restore(saved) for saved in state["tracks"]]
        stored.expect(len(self.tracks) == len(self.streams), "the runs do not match")
        if any(stream.made for stream in self.streams):
            self._first_records = []
        if state["clock"]:
            duration, names = state["clock"]
            stored.expect(0 < duration < math.inf, "the window is not possible")
            self.clock = WindowClock(float(duration), stored.names(names) or ())

    def close(self) -> None:
        for stream in self.streams:
            stream.close()


def agree_on_clock(cursors: Sequence[WindowCursor]) -> None:
    """Give one clock to cursors that have had their openings, or have a clock already.

    A window is the first one's typical time between records, in the later half of its opening. So
    the unit of time does not matter. The outputs are all that any of them has recorded.
    """
    clocks = {cursor.clock for cursor in cursors if cursor.clock}
    if len(clocks) > 1:
        raise InputError(
            "these runs were saved apart, each on a clock of its own, so they cannot be paired by "
            "simulated time. Use another checkpoint, or leave baseline and equal_n out"
        )
    clock = clocks.pop() if clocks else _new_clock(cursors)
    for cursor in cursors:
        cursor.clock = clock
        cursor.names = clock.names


def _new_clock(cursors: Sequence[WindowCursor]) -> WindowClock:
    times = cursors[0].tracks[0].opening_times()[OPENING // 2 :]
    tracks = (track for cursor in cursors for track in cursor.tracks)
    recorded = dict.fromkeys(name for track in tracks for name in track.opening_names())
    return WindowClock(
        duration=float(times[-1] - times[0]) / (len(times) - 1),
        names=cursors[0].declared or tuple(recorded),
    )
