"""Independent replications, one call each."""

import functools
import inspect
import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._utils.batch import LARGEST, Batch
from .._utils.checks import number, printable, show
from .._utils.errors import InputError
from .base import NoExtraCalls, Source, is_extra_call, label_of
from .draws import Independent
from .seeds import Seeds
from .values import names_of, to_batch

BUDGET = 10**7


@dataclass(frozen=True, kw_only=True, repr=False)
class Replications(Independent):
    replicate: Callable[[Any], Any]
    chunked: bool = False
    default_budget: int = BUDGET
    time_limit: float | None = None

    @property
    def timeout_in_process(self) -> float | None:
        return None if self.awaits else self.time_limit

    @property
    def awaits(self) -> bool:
        called = self.replicate
        called = called.func if isinstance(called, functools.partial) else called
        return any(map(inspect.iscoroutinefunction, (called, type(called).__call__)))

    def make(self, seeds: Seeds, start: int, size: int) -> Batch:
        try:
            value = self.replicate(
                seeds.distinct(start) if self.seeded else seeds.child(start).generator()
            )
            if inspect.isawaitable(value) and is_extra_call.get():
                if inspect.iscoroutine(value):
                    value.close()
                raise NoExtraCalls
            if inspect.isawaitable(value):
                from .awaiting import result_of, within

                value = result_of(within(value, self.time_limit) if self.time_limit else value)
        except (TypeError, ValueError) as error:
            if self.seeded or start or not _wanted_a_seed(self.replicate, error):
                raise
            raise InputError(
                f"the model was given a NumPy Generator and raised {printable(repr(error))}. If it "
                "takes an integer seed, use stopwise.replications(fn, seeded=True)"
            ) from error
        return self.observed(value, start)

    def observed(self, value: Any, index: int) -> Batch:
        if self.outputs is None and isinstance(value, float | int) and -LARGEST < value < LARGEST:
            return Batch(None, np.array(value, float, ndmin=3))
        batch = to_batch(value, index, self.outputs, self.gaps)
        if len(batch) != 1:
            raise InputError(
                f"the replication at index {index} gave {len(batch)} values; give one value, or a "
                "mapping of named outputs. For the mean of a series at each step, use "
                "stopwise.curves"
            )
        return Batch(batch.names, batch.data.copy())  # The simulator may reuse its array.


def _wanted_a_seed(function: Any, error: Exception) -> bool:
    try:
        first = next(iter(inspect.signature(function).parameters), "")
    except (TypeError, ValueError):
        first = ""
    named = isinstance(error, TypeError) and "seed" in first.lower()
    return named or bool(re.search(r"(?i:seed)|Generator\b(?!\.)", f"{error} {error.__context__}"))


def replications(
    fn: Callable[..., Any],
    *,
    outputs: str | Iterable[str] | None = None,
    seeded: bool = False,
    timeout: float | None = None,
) -> Source:
    """Independent replications of a model, as in a terminating simulation.

    Parameters
    ----------
    fn : function
        `fn(rng)` runs one replication and returns a number, or a mapping of named numbers. All its
        randomness must come from `rng`. In a sweep it also gets each scenario as keywords. If it is
        an `async def`, `workers=N` keeps N calls in flight.
    outputs : str or list of str, optional
        The fields to take from a mapping, or the names of a tuple's entries.
    seeded : bool
        Call `fn(seed)` with a distinct 31-bit integer, instead of `fn(rng)`.
    timeout : float, optional
        End a replication that takes more seconds than this, and fail the run. Replications then run
        in a worker process, even with one worker.

    Returns
    -------
    Source

    Examples
    --------
    >>> source = replications(lambda rng: rng.exponential(size=20).max())
    """
    if not callable(fn):
        raise InputError(f"replications needs a function fn(rng); got {show(fn)}")
    return Replications(
        replicate=fn,
        label=label_of(fn),
        outputs=names_of(outputs),
        seeded=bool(seeded),
        time_limit=None if timeout is None else number("timeout", timeout, above=0),
    )
