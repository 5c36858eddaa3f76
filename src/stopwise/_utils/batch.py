"""Consecutive observations, as every stage passes them on."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from .checks import listing
from .errors import InputError
from .steps import StepNames, spans_of

Array = NDArray[np.float64]
Indices = NDArray[np.int64]
Mask = NDArray[np.bool_]
Names = tuple[str, ...] | None

LARGEST = 1e140
"""Sums of squares of larger values could overflow."""


@dataclass(frozen=True)
class Batch:
    """Consecutive observations. `data` is indexed by output, part and observation.

    An output has several parts when it has sections, a denominator or a supplied Z2.
    `names` is None for a single, unnamed output.
    """

    names: Names
    data: Array

    def __len__(self) -> int:
        return self.data.shape[2]

    def __getitem__(self, span: slice) -> "Batch":
        return Batch(self.names, self.data[:, :, span])


NOTHING = Batch(None, np.empty((1, 1, 0)))


def join(batches: Sequence[Batch], position: int) -> Batch:
    """Consecutive batches as one, with the outputs in the order of the first."""
    filled = [batch for batch in batches if len(batch)] or [NOTHING]
    if len(filled) == 1:
        return filled[0]
    pieces = []
    for batch in filled:
        pieces.append(conform(batch, filled[0].names, position).data)
        position += len(batch)
    return Batch(filled[0].names, np.concatenate(pieces, axis=2))


def order_of(found: Names, names: Names, position: int) -> list[int]:
    """Where each of `names` stands in `found`."""
    differ = found is None or names is None or set(found) != set(names)
    if (
        differ
        and isinstance(found, StepNames)
        and names
        and [*spans_of(found)] == [*spans_of(names)]
    ):
        raise InputError(
            f"the replication at index {position} has other steps than the first: "
            f"{len(found):,} up to {found[-1]}, against {len(names):,} up to {names[-1]}. Give "
            "the times at which to read every run with at=. For runs that end early, add "
            'after_end="hold" to keep their last value, or "omit" to leave the rest out'
        )
    if found is None or names is None or differ:
        now, before = (listing(x) if x else "one unnamed output" for x in (found, names))
        raise InputError(
            f"the observation at index {position} has {now}, where {before} was expected; "
            "give the same outputs every time"
        )
    places = {name: place for place, name in enumerate(found)}
    return [places[name] for name in names]


def conform(batch: Batch, names: Names, position: int) -> Batch:
    if batch.names == names:
        return batch
    return Batch(names, batch.data[order_of(batch.names, names, position)])
