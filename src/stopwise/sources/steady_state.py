"""A steady-state study of an event simulation, such as a SimPy model."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Any

from .._utils.checks import show
from .._utils.errors import InputError
from .base import Cursor, Source, label_of
from .path import Path
from .record_stream import StreamStarter
from .seeds import Seeds
from .values import names_of
from .windowing import WindowCursor

Members = tuple[tuple[Source, tuple[int, ...]], ...]


@dataclass(frozen=True, kw_only=True, repr=False)
class OnTheClock(Source):
    """Runs of event simulations, which are read side by side in windows of simulated time."""

    members: Members
    """Each run's stream of records, with the key of its random numbers."""
    warmup_time: float = 0.0
    has_clock: bool = True

    def open(self, seeds: Seeds) -> Cursor:
        return self.over([stream.open(seeds.child(*key)) for stream, key in self.members])

    def over(self, streams: Sequence[Cursor]) -> WindowCursor:
        """A cursor that reads its members through these."""
        return WindowCursor(streams, self.outputs, self.warmup_time)

    def with_warmup_time(self, warmup_time: float) -> "OnTheClock":
        return replace(self, warmup_time=warmup_time)

    @property
    def build(self) -> Callable[..., Any]:
        """The user's function, for a source that is one run of one model."""
        return self._starter.build

    def with_build(self, build: Callable[..., Any]) -> "OnTheClock":
        stream = _stream_of(replace(self._starter, build=build), self.label)
        return replace(self, members=((stream, ()),))

    @property
    def _starter(self) -> StreamStarter:
        stream = self.members[0][0]
        assert isinstance(stream, Path)
        assert isinstance(stream.start, StreamStarter)
        return stream.start


def _stream_of(starter: StreamStarter, label: str) -> Path:
    return Path(start=starter, label=label)


def steady_state(
    fn: Callable[..., Any], *, seeded: bool = False, outputs: str | Iterable[str] | None = None
) -> Source:
    """One long run of an event simulation, whose outputs are recorded on a simulated clock.

    Parameters
    ----------
    fn : function
        `fn(rng, record)` builds the model and returns it without running it: a `simpy.Environment`,
        or anything with `now` and `run(until=)`. The model calls `record.value(name, x)` for an
        observation, `record.level(name, x)` for a state that holds until it is next recorded, and
        `record.count(name)` for an event.
    seeded : bool
        Give `fn` an integer seed in the place of a generator.
    outputs : str or list of str, optional
        The names to estimate. Give them if one may first be recorded late, as a rare event is.

    Returns
    -------
    Source

    Examples
    --------
    >>> import simpy, stopwise
    >>> def arrivals(rng, record):
    ...     env = simpy.Environment()
    ...     def arrive():
    ...         while True:
    ...             yield env.timeout(rng.exponential(0.25))
    ...             record.count("arrived")
    ...     env.process(arrive())
    ...     return env
    >>> round(stopwise.run(steady_state(arrivals), width=0.5, rng=1)["arrived"].estimate)
    4
    """
    if not callable(fn):
        raise InputError(
            f"steady_state needs a function fn(rng, record) that builds the model; got {show(fn)}. "
            "Pass the function itself, without calling it"
        )
    names, label = names_of(outputs), label_of(fn)
    stream = _stream_of(StreamStarter(build=fn, seeded=bool(seeded), outputs=names), label)
    return OnTheClock(members=((stream, ()),), label=label, outputs=names)
