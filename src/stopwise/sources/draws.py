"""Independent values, drawn many at a time."""

import functools
import hashlib
import time
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._utils.batch import Batch, conform, join
from .._utils.checks import show
from .._utils.errors import InputError, locate
from .._utils.grid import chunk_size
from . import markers
from .base import Cursor, Source, label_of, request_size
from .seeds import Seeds
from .values import names_of, to_batch

Draw = Callable[[np.random.Generator, int], Any]


@dataclass(frozen=True, kw_only=True, repr=False)
class Independent(Source):
    """A source whose every stretch can be simulated alone, and so on any worker."""

    independent: bool = True
    chunked: bool = True
    """Whether values come in chunks of `chunk_size`. Otherwise they come one by one."""

    def take(self, seeds: Seeds, start: int, size: int) -> Batch:
        """The chunk, or the single replication, that begins at `start`."""
        if marker := markers.own.marker:
            marker.begin(self.randomness, seeds, start, self.timeout_in_process)
        try:
            return self.make(seeds, start, size)
        except (Exception, SystemExit) as error:
            locate(error, Source.origin(self, seeds, start))
            raise
        finally:
            if marker:
                marker.end()

    def make(self, seeds: Seeds, start: int, size: int) -> Batch:
        raise NotImplementedError

    @property
    def randomness(self) -> str:
        return "draws" if self.chunked else "seed" if self.seeded else "rng"

    def origin(self, seeds: Seeds, index: int) -> str:
        start = 0
        while self.chunked and start + chunk_size(start) <= index:
            start += chunk_size(start)
        return super().origin(seeds, start if self.chunked else index)

    def open(self, seeds: Seeds) -> Cursor:
        return IndependentCursor(self, seeds)


class IndependentCursor(Cursor):
    patience = 0.0
    """Seconds for which quick replications are gathered, to be handed on together."""

    def __init__(self, source: Independent, seeds: Seeds) -> None:
        super().__init__()
        self.source, self.seeds = source, seeds

    def produce(self, want: int, most: int) -> Batch:
        size = request_size(self.made, want, most) if self.source.chunked else 1
        deadline = time.monotonic() + self.patience
        batches = [first := self.source.take(self.seeds, self.made, size)]
        try:
            while not self.source.chunked and len(batches) < want and time.monotonic() < deadline:
                place = self.made + len(batches)
                batches.append(conform(self.source.take(self.seeds, place, 1), first.names, place))
        except (Exception, SystemExit) as error:
            self.failure = error
        return join(batches, self.made)


@dataclass(frozen=True, kw_only=True, repr=False)
class Draws(Independent):
    draw: Draw

    def make(self, seeds: Seeds, start: int, size: int) -> Batch:
        batch = to_batch(
            self.draw(seeds.child(start).generator(), size), start, self.outputs, self.gaps
        )
        if len(batch) != size:
            raise InputError(
                f"draw(rng, {size}) gave {len(batch)} values at index {start}; it must give as "
                "many as it is asked for. For one value a call, use stopwise.replications"
            )
        return batch


def iid(draw: Any, *, outputs: str | Iterable[str] | None = None) -> Source:
    """Independent values that can be drawn many at a time.

    Parameters
    ----------
    draw : function or SciPy distribution
        `draw(rng, n)` gives n values, or a mapping or data frame of named outputs.
    outputs : str or list of str, optional
        The fields to take from a mapping, or the names of an array's columns.

    Returns
    -------
    Source

    Examples
    --------
    >>> source = iid(lambda rng, n: rng.exponential(size=n))
    """
    return Draws(
        draw=sampler(draw),
        label=describe(draw),
        label_is_complete=is_described(draw),
        outputs=names_of(outputs),
    )


def sampler(draw: Any) -> Draw:
    if hasattr(draw, "rvs"):
        if getattr(draw, "numargs", 0):
            raise InputError(
                f"the distribution {draw.name} needs its parameters ({draw.shapes}); "
                f"pass a frozen one, as in scipy.stats.{draw.name}(...)"
            )
        return functools.partial(_from_frozen, draw)
    if hasattr(draw, "sample") and hasattr(draw, "icdf"):
        return functools.partial(_from_random_variable, draw)
    if not callable(draw):
        raise InputError(
            f"expected a function draw(rng, n) or a SciPy distribution; got {show(draw)}. "
            "For existing data, use stopwise.interval"
        )
    return draw


_TABLES = ("xk", "pk", "_hbins", "_hpdf")
"""Where SciPy keeps the data of `rv_discrete(values=...)` and of `rv_histogram`."""


def describe(draw: Any) -> str:
    """A distribution's name and parameters, with a digest of those that do not fit in it."""
    family = getattr(draw, "dist", draw)
    tables = [getattr(family, key) for key in _TABLES if hasattr(family, key)]
    if hasattr(draw, "dist") and hasattr(draw, "kwds"):
        given = [*map(str, draw.args), *(f"{key}={value}" for key, value in draw.kwds.items())]
        text = f"{family.name}({', '.join(given)})"
        tables += [x for x in (*draw.args, *draw.kwds.values()) if np.ndim(x)]
    else:
        text = str(draw) if hasattr(draw, "icdf") else label_of(draw)
    if not tables:
        return text
    digest = hashlib.sha256(repr([np.asarray(x).tolist() for x in tables]).encode())
    return f"{text}#{digest.hexdigest()[:16]}"


def is_described(draw: Any) -> bool:
    """Whether `describe` tells this sampler from every other. A user's own family has code too."""
    family = getattr(draw, "dist", draw)
    tabled = any(hasattr(family, key) for key in _TABLES)
    return type(family).__module__.startswith("scipy.") and (tabled or hasattr(draw, "kwds"))


def _from_frozen(distribution: Any, rng: np.random.Generator, n: int) -> Any:
    return distribution.rvs(size=n, random_state=rng)


def _from_random_variable(variable: Any, rng: np.random.Generator, n: int) -> Any:
    return variable.sample(n, rng=rng)
