"""Values that share a label, reduced to one observation: their mean."""

from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np

from .._utils.batch import Batch, Indices, Names
from .._utils.checks import show
from .._utils.errors import InputError

EACH_RUN = ":run"


def coded(labels: Any, count: int, what: str = "clusters") -> tuple[list[Hashable], Indices]:
    """The distinct labels in the order in which they come, and the place of each value's."""
    if isinstance(labels, str | bytes) or not np.iterable(labels):
        raise InputError(
            f"{what} must have a label for each value, or name a column of a table; got "
            + show(labels)
        )
    each = np.asarray(labels).tolist() if hasattr(labels, "shape") else list(labels)
    if len(each) != count:
        raise InputError(f"there are {count:,} values and {len(each):,} labels; give one for each")
    codes: dict[Hashable, int] = {}
    places = [codes.setdefault(tuple(x) if type(x) is list else x, len(codes)) for x in each]
    for label, code in codes.items():
        if label is None or str(label) in ("", "nan", "<NA>", "NaT"):
            raise InputError(
                f"the label at index {places.index(code)} of {what} is missing; give it one, or "
                "leave that value out"
            )
    return list(codes), np.array(places, np.int64)


class Clusters:
    """Memory grows with the labels, and not with the values."""

    def __init__(self, weighted: bool = False) -> None:
        """Batches that are `weighted` have the three parts that `weights.weighted` gives."""
        self.weighted, self.rows = weighted, 0
        self.names: Names = None
        self.codes: dict[Hashable, int] = {}
        self._sums, self._weights = np.zeros((1, 1, 0)), np.zeros(0)
        self._origin = self._least = self._most = np.zeros((1, 1, 1))

    def add(self, batch: Batch, labels: Sequence[Hashable], places: Indices) -> None:
        """Each value has the label at its place in `labels`."""
        if not len(batch):
            return
        values = batch.data[:, 2:] if self.weighted else batch.data
        weights = batch.data[0, 1] if self.weighted else np.ones(len(batch))
        if self.weighted and (weights < 0).any():
            raise InputError("within clusters, weights must be 0 or more; leave clusters out")
        if not self.rows:
            self.names, self._sums = batch.names, np.zeros((*values.shape[:2], 0))
            self._origin = self._least = self._most = values[:, :, :1].copy()
        present, places = np.unique(places, return_inverse=True)
        codes = [self.codes.setdefault(labels[k], len(self.codes)) for k in present]
        if (lack := len(self.codes) - len(self._weights)) > 0:
            room = (0, max(lack, len(self._weights)))
            self._sums = np.pad(self._sums, ((0, 0), (0, 0), room))
            self._weights = np.pad(self._weights, room)
        self._weights[codes] += np.bincount(places, weights)
        for part in np.ndindex(values.shape[:2]):
            gaps = (values[part] - self._origin[part]) * weights
            self._sums[part][codes] += np.bincount(places, gaps)
        self._least = np.minimum(self._least, values.min(axis=2, keepdims=True))
        self._most = np.maximum(self._most, values.max(axis=2, keepdims=True))
        self.rows += len(batch)

    def means(self) -> Batch:
        weights = self._weights[: len(self.codes)]
        if not weights.all():
            label = list(self.codes)[int(weights.argmin())]
            raise InputError(f"the cluster {show(label)} has no weight, so no mean; leave it out")
        means = self._origin + self._sums[:, :, : len(weights)] / weights
        return Batch(self.names, np.clip(means, self._least, self._most))  # Against rounding.
