"""One dependent run."""

import copy
import itertools
import time
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._utils import stored
from .._utils.batch import LARGEST, NOTHING, Batch, conform
from .._utils.checks import show
from .._utils.errors import InputError, locate
from .._utils.stored import State
from . import markers
from .base import PATIENCE, Cursor, Source, label_of, request_size
from .seeds import Seeds
from .values import SCALARS, names_of, to_batch


class Stepper:
    """A built-in model's path, which simulates exactly as many values as it is asked for."""

    state: Any

    def take(self, n: int) -> Any:
        raise NotImplementedError

    def get_state(self) -> Any:
        return self.state

    def set_state(self, state: Any) -> None:
        self.state = state


@dataclass(frozen=True, kw_only=True, repr=False)
class Path(Source):
    start: Callable[[np.random.Generator], Any]

    def open(self, seeds: Seeds) -> Cursor:
        return PathCursor(self, seeds)

    @property
    def randomness(self) -> str:
        return "path"


class PathCursor(Cursor):
    """Reads a path. After a restore it rewinds to the last snapshot and skips what was read.

    A path that cannot give its state has no snapshot, so it is replayed from its seed.
    """

    def __init__(self, source: Path, seeds: Seeds) -> None:
        super().__init__()
        self.source, self.seeds = source, seeds
        self.rng = seeds.generator()
        self.path: Any = None
        self.items: Any = None
        self.live = 0  # Where the running simulator stands; behind `made` during a replay.
        self.snapshot: State | None = None
        self.keep_snapshots = False

    def fill(self, want: int, most: int) -> bool:
        if marker := markers.own.marker:
            marker.begin("path", self.seeds, 0, None)
        try:
            return super().fill(want, most)
        except (Exception, SystemExit) as error:
            locate(error, self.seeds.origin("path", 0))
            raise
        finally:
            if marker:
                marker.end()

    def produce(self, want: int, most: int) -> Batch | None:
        if self.path is None:
            self._begin()
        behind = self.made - self.live
        batch = self._simulate(behind, behind) if behind else self._simulate(want, most)
        if batch is None:
            if behind:
                raise InputError(
                    f"the path ended after {self.live} values, but the checkpoint was made from "
                    f"{self.made}; it must repeat itself when given the same rng"
                )
            return None
        self.live += len(batch)
        if self.keep_snapshots and self.failure is None and hasattr(self.path, "get_state"):
            self.snapshot = {
                "position": self.live,
                "rng": self.rng.bit_generator.state,
                "state": copy.deepcopy(self.path.get_state()),
            }
        return batch[behind:]

    def _begin(self) -> None:
        path = self.source.start(self.rng)
        self.divisible = isinstance(path, Stepper)
        if self.snapshot is not None:
            if not hasattr(path, "set_state"):
                raise InputError("a path with get_state() also needs set_state(state) to resume")
            path.set_state(copy.deepcopy(self.snapshot["state"]))
            self.rng.bit_generator.state = self.snapshot["rng"]
            self.live = self.snapshot["position"]
        if not self.divisible:
            whole = isinstance(path, np.ndarray | dict | str) or hasattr(path, "columns")
            try:
                self.items = iter([path] if whole else path)
            except TypeError:
                raise InputError(
                    f"a path's function must yield its values, but it returned {show(path)}. "
                    "For one value a call, use stopwise.replications"
                ) from None
        self.path = path

    def _simulate(self, want: int, most: int) -> Batch | None:
        if self.divisible:
            return self._batch(self.path.take(request_size(self.live, want, most)), self.live)
        plain = self.source.outputs is None and not self.source.supplies_z2
        values: list[float] = []
        clock, deadline = time.monotonic, time.monotonic() + PATIENCE
        try:
            for item in itertools.islice(self.items, want):
                if not (plain and type(item) in SCALARS and -LARGEST < float(item) < LARGEST):
                    batch = self._batch(item, self.live + len(values))
                    if not values:
                        self.positions.note(batch)
                        return batch
                    batch = conform(batch, None, self.live + len(values))
                    return to_batch(np.concatenate([values, batch.data[0, 0]]), self.live)
                values.append(item)
                if clock() > deadline:
                    break
        except BaseException as error:
            self.failure = error
            return to_batch(values, self.live) if values else NOTHING
        return to_batch(values, self.live) if values else None

    def _batch(self, item: Any, position: int) -> Batch:
        if not self.source.supplies_z2:
            return to_batch(item, position, self.source.outputs)
        if not isinstance(item, tuple) or len(item) != 2:
            raise InputError(
                f"with supplies_z2=True a path yields pairs (values, increments of Z2); "
                f"at index {position} it gave {show(item)}"
            )
        values = to_batch(item[0], position, self.source.outputs)
        increments = to_batch(item[1], position).data
        if increments.shape != (1, 1, len(values)) or (increments < 0).any():
            raise InputError(
                f"from index {position} on, give one increment of Z2, 0 or more, for each "
                f"observation; got {show(item[1])}"
            )
        data = np.empty((len(values.data), 2, len(values)))
        data[:, :1], data[:, 1:] = values.data, increments
        return Batch(values.names, data)

    @property
    def replayed(self) -> int:
        return self.made - (self.snapshot["position"] if self.snapshot else 0)

    def save(self) -> State:
        self.keep_snapshots = True  # A run that saves at all does so before its first read.
        return super().save() | {"snapshot": self.snapshot, "divisible": self.divisible}

    def restore(self, state: State) -> None:
        super().restore(state)
        self.snapshot, self.divisible = state["snapshot"], state["divisible"]
        self.keep_snapshots = True
        if self.snapshot is not None:
            stored.count(self.snapshot["position"], "the snapshot's position", most=self.made)
            stored.expect("state" in self.snapshot, "the snapshot has no state")
            np.random.PCG64(0).state = self.snapshot["rng"]  # Raises if it is no such state.
            self.path = None

    def close(self) -> None:
        if hasattr(self.items, "close"):
            self.items.close()


def path(
    fn: Callable[[np.random.Generator], Any],
    *,
    outputs: str | Iterable[str] | None = None,
    stationary: bool = True,
    supplies_z2: bool = False,
) -> Source:
    """One long run whose values are autocorrelated, as in a steady-state simulation.

    Parameters
    ----------
    fn : function
        `fn(rng)` yields values, or arrays, mappings or data frames of them.
    outputs : str or list of str, optional
        The names of a tuple's entries or an array's columns.
    stationary : bool
        Give False if a late stretch behaves unlike a fresh run, as with a shrinking step size. The
        interval is then calibrated on extra short runs.
    supplies_z2 : bool
        Each item is a pair: values, and the increments of your own variance estimator.

    Returns
    -------
    Source

    Examples
    --------
    >>> def ar1(rng):
    ...     x = 0.0
    ...     while True:
    ...         x = 0.9 * x + rng.normal()
    ...         yield x
    >>> source = path(ar1)
    """
    if not callable(fn):
        raise InputError(
            f"path needs a function fn(rng) that yields values; got {show(fn)}. "
            "Pass the generator function itself, without calling it"
        )
    return Path(
        start=fn,
        label=label_of(fn),
        outputs=names_of(outputs),
        stationary=stationary,
        supplies_z2=supplies_z2,
    )
