"""What every source has in common."""

import abc
import contextlib
import contextvars
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import Any

from .._utils import stored
from .._utils.batch import NOTHING, Batch, Names, conform
from .._utils.grid import chunk_size
from .._utils.stored import State
from ..stats.diagnostics.positions import Positions
from .seeds import Seeds

PATIENCE = 0.05
"""Seconds after which a read hands back what it has, so that budgets and progress stay live."""

EXACT = -1
"""The `most` of a read that simulates no more than is wanted, in as few calls as can be."""

is_extra_call = contextvars.ContextVar("is_extra_call", default=False)
"""Whether the model is being called for a check, and not for a value of the run."""


class NoExtraCalls(Exception):
    """The model is asynchronous. Its calls may cost money, so it gets none for a check."""


@contextlib.contextmanager
def extra_calls() -> Iterator[None]:
    """A context in which an asynchronous model raises `NoExtraCalls` and is not run."""
    token = is_extra_call.set(True)
    try:
        yield
    finally:
        is_extra_call.reset(token)


@dataclass(frozen=True, kw_only=True)
class Source(abc.ABC):
    """A recipe for simulation output. Make one with a function such as `replications`.

    Attributes
    ----------
    mean : float or None
        The exact mean, for a built-in model.
    """

    label: str
    label_is_complete: bool = False
    """Whether the label holds all of the model's parameters."""
    mean: float | None = None
    outputs: Names = None
    independent: bool = False
    stationary: bool = True
    supplies_z2: bool = False
    is_ratio: bool = False
    pair: str | None = None
    """For two systems, "difference" or "relative". Their own values are then the last two parts."""
    seeded: bool = False
    """Whether observation i is made from the integer `seeds.distinct(i)`."""
    timed: bool = False
    """Whether its values are elapsed times, which work beside them would change."""
    default_budget: int = 10**9
    is_curve: bool = False
    """Whether its outputs are the steps of curves."""
    gaps: bool = False
    """Whether NaN and None stand for missing values, and are no error."""
    has_clock: bool = False
    """Whether its observations are windows of simulated time."""

    def with_gaps(self) -> "Source":
        members = tuple((x.with_gaps(), key) for x, key in getattr(self, "members", ()))
        more: dict[str, Any] = {"members": members} if members else {}
        return replace(self, gaps=True, **more)

    @property
    def awaits(self) -> bool:
        """Whether it only waits on coroutines, so that workers need no processes."""
        members = getattr(self, "members", ())
        return bool(members) and all(source.awaits for source, _ in members)

    @property
    def timeout_in_process(self) -> float | None:
        """The seconds after which a call's own process must be ended, if any."""
        members = getattr(self, "members", ())
        return max((x.timeout_in_process or 0 for x, _ in members), default=0) or None

    @property
    def has_common_streams(self) -> bool:
        """Whether it is made of systems that get the same random numbers."""
        members = getattr(self, "members", ())
        keys = {key for _, key in members}
        return len(keys) < len(members) or any(x.has_common_streams for x, _ in members)

    def origin(self, seeds: Seeds, index: int) -> str:
        """The call that gave this value, with its seed, in words. Empty if there is none."""
        for source, key in getattr(self, "members", ()):
            return source.origin(seeds.child(*key), index)
        return seeds.origin(self.randomness, index) if self.randomness else ""

    @property
    def randomness(self) -> str:
        """What each call gets: "seed", "rng", the rng of some "draws", or that of a "path"."""
        return ""

    @abc.abstractmethod
    def open(self, seeds: Seeds) -> "Cursor":
        """A reader at the start of the run that these seeds give."""

    def __repr__(self) -> str:
        return f"<stopwise source {self.label}>"


def admit_all(batch: Batch, position: int) -> int:
    return len(batch)


class Cursor(abc.ABC):
    """Reads one run of a source, and keeps what was simulated but not yet asked for."""

    divisible = True
    """Whether the simulator can be asked for exactly as many values as a budget has left."""

    def __init__(self) -> None:
        self.made = 0
        self.spare = NOTHING
        self.names: Names = None
        self.failure: BaseException | None = None
        self.positions = Positions()
        self.admitted: Callable[[Batch, int], int] = admit_all
        """How many of these values may be handed out. It raises if the first may not."""

    @abc.abstractmethod
    def produce(self, want: int, most: int) -> Batch | None:
        """Simulate on from `made`, or return None at the end. `want` is a hint and `most` a cap.

        To hand back values that came before an error, put the error in `failure`.
        """

    def fill(self, want: int, most: int) -> bool:
        """Simulate more if nothing is spare. A slow simulator may add nothing. False at the end."""
        if len(self.spare):
            return True
        if self.failure is not None:
            raise self.failure
        batch = self.produce(want, most)
        if batch is not None and len(batch):
            if not self.made:
                self.names = batch.names
            self.spare = conform(batch, self.names, self.made)
            self.made += len(batch)
        return batch is not None

    def read(self, want: int, most: int = 2**62) -> Batch | None:
        """The next values, up to `want`, or None at the end. They are valid until the next read."""
        if not self.fill(want, most):
            return None
        want = self.admitted(self.spare[:want], self.given)
        batch, self.spare = self.spare[:want], self.spare[want:]
        return batch

    def detach(self) -> None:
        """Copy the spare values, since another cursor's simulator may use the same buffer."""
        self.spare = Batch(self.spare.names, self.spare.data.copy())

    @property
    def unread(self) -> int:
        """How many values were simulated and not handed out."""
        return len(self.spare)

    @property
    def given(self) -> int:
        """How many values were handed out."""
        return self.made - len(self.spare)

    @property
    def replayed(self) -> int:
        """How many values a restored cursor must simulate again."""
        return 0

    def as_simulated(self, piece: Batch) -> Batch:
        """What the simulator gave for a piece that was just read, to tell whether it repeats."""
        return piece

    @property
    def simulated_names(self) -> Names:
        """The names in what `as_simulated` gives."""
        return self.names

    def forget_tasks(self) -> None:  # noqa: B027
        """Forget its tasks on workers, which were lost or cancelled, and hand them out again."""

    def save(self) -> State:
        return {"made": self.made, "names": self.names, "spare": self.spare.data}

    def restore(self, state: State) -> None:
        self.made = stored.count(state["made"], "the number of values made")
        self.names = stored.names(state["names"])
        spare = stored.array(state["spare"], "the spare", None, None, None, gaps=True)
        self.spare = Batch(self.names, spare)
        fits = not len(self.spare) or len(self.spare.data) == len(self.names or [None])
        stored.expect(fits and self.given >= 0, "the spare values do not match the counts")

    def close(self) -> None:  # noqa: B027
        """Release the simulator."""


def request_size(position: int, want: int, most: int) -> int:
    """The usual chunk, unless the reader is a local run, which knows exactly what it needs."""
    return min(want, 65536) if most == EXACT else min(chunk_size(position), most)


def label_of(function: Any) -> str:
    """A name by which a checkpoint recognises a simulator."""
    return getattr(function, "__qualname__", None) or type(function).__qualname__
