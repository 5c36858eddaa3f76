"""Independent replications, one call each."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._checks import show
from .._errors import InputError
from ..batch import Batch
from .base import Source, label_of
from .draws import Independent
from .seeds import Seeds
from .values import names_of, to_batch

BUDGET = 10**7


@dataclass(frozen=True, kw_only=True, repr=False)
class Replications(Independent):
    replicate: Callable[[np.random.Generator], Any]
    chunked: bool = False
    default_budget: int = BUDGET

    def take(self, seeds: Seeds, start: int, size: int) -> Batch:
        batch = to_batch(self.replicate(seeds.child(start).generator()), start, self.outputs)
        if len(batch) != 1:
            raise InputError(
                f"the replication at index {start} gave {len(batch)} values; give one value, or a "
                "mapping of named outputs. For a series of values, use stopwise.path"
            )
        return Batch(batch.names, batch.data.copy())  # The simulator may reuse its array.


def replications(fn: Callable[[np.random.Generator], Any], *, outputs: Any = None) -> Source:
    """Independent replications: `fn(rng)` runs one and returns its value, or a mapping of values.

    All randomness must come from `rng`. `outputs` names the entries of a tuple or an array.

    >>> source = replications(lambda rng: rng.exponential(size=20).max())
    """
    if not callable(fn):
        raise InputError(f"replications needs a function fn(rng); got {show(fn)}")
    return Replications(replicate=fn, label=label_of(fn), outputs=names_of(outputs))
