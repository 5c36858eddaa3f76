"""Values that share a label, reduced to one observation: their mean."""

from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np

from .._utils.batch import Batch, Indices, Names
from .._utils.checks import show
from .._utils.errors import InputError
from ..stats.diagnostics.warmup import common_transient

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


_EDGES = np.unique(np.ceil(2 ** np.arange(0, 62, 0.25)).astype(np.int64))
"""A cluster's rows are summed in stretches that end here: four in each doubling of the position."""


class Clusters:
    """Memory grows with the labels, and only with the logarithm of the values."""

    def __init__(self, weighted: bool = False) -> None:
        """Batches that are `weighted` have the three parts that `weights.weighted` gives."""
        self.weighted, self.rows = weighted, 0
        self.names: Names = None
        self.codes: dict[Hashable, int] = {}
        self._sums, self._weights = np.zeros((1, 1, 0, 0)), np.zeros((0, 0))
        """The sums by output, part, cluster and stretch, and the weights by cluster and stretch."""
        self._counts = np.zeros(0, np.int64)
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
            self.names, self._sums = batch.names, np.zeros((*values.shape[:2], 0, 0))
            self._origin = self._least = self._most = values[:, :, :1].copy()
        present, places = np.unique(places, return_inverse=True)
        codes = np.array([self.codes.setdefault(labels[k], len(self.codes)) for k in present])
        self._grow(len(self.codes), 0)
        order, sizes = np.argsort(places, kind="stable"), np.bincount(places)
        positions = np.empty(len(batch), np.int64)
        positions[order] = np.arange(len(batch)) - np.repeat(np.cumsum(sizes) - sizes, sizes)
        stretches = np.searchsorted(_EDGES, positions + self._counts[codes[places]], "right")
        self._grow(0, int(stretches.max()) + 1)
        self._counts[codes] += sizes
        np.add.at(self._weights, cells := (codes[places], stretches), weights)
        for part in np.ndindex(values.shape[:2]):
            np.add.at(self._sums[part], cells, (values[part] - self._origin[part]) * weights)
        self._least = np.minimum(self._least, values.min(axis=2, keepdims=True))
        self._most = np.maximum(self._most, values.max(axis=2, keepdims=True))
        self.rows += len(batch)

    def _grow(self, clusters: int, stretches: int) -> None:
        held, length = self._weights.shape
        more_clusters = max(clusters - held, held) if clusters > held else 0
        room = [
            (0, more_clusters),
            (0, max(stretches - length, 0)),
        ]
        if any(more for _, more in room):
            self._sums = np.pad(self._sums, [(0, 0), (0, 0), *room])
            self._weights, self._counts = np.pad(self._weights, room), np.pad(self._counts, room[0])

    def transients(self, after: int = 0) -> list[int]:
        """The number of each cluster's first rows that are a transient, for each output.

        0 for none.
        """
        count = len(self.codes)
        middle = (after + np.median(self._counts[:count])) / 2
        start, end = np.searchsorted(_EDGES, [after, middle], "right").tolist()
        sums, weights = self._sums[:, :, :count, start:], self._weights[:count, start:]
        tests = sums.shape[0] * sums.shape[1]
        found = [max(common_transient(x, weights, end - start, tests) for x in y) for y in sums]
        return [int(_EDGES[start + stretches - 1]) if stretches else 0 for stretches in found]

    def cut(self, rows: int) -> int:
        """Take as many first rows from each cluster as `transients` gave. Says how many in all."""
        if (short := self._counts[: len(self.codes)] <= rows).any():
            raise InputError(
                f"the cluster {show(list(self.codes)[int(short.argmax())])} has no values after "
                f"the warm-up of {rows:,} that was found; leave it out, or give a count"
            )
        stretches = np.searchsorted(_EDGES, rows, "right")
        self._sums[..., :stretches] = self._weights[:, :stretches] = 0
        self.rows -= rows * len(self.codes)
        return rows * len(self.codes)

    def means(self) -> Batch:
        weights = self._weights[: len(self.codes)].sum(axis=1)
        if not weights.all():
            label = list(self.codes)[int(weights.argmin())]
            raise InputError(f"the cluster {show(label)} has no weight, so no mean; leave it out")
        means = self._origin + self._sums[:, :, : len(weights)].sum(axis=3) / weights
        return Batch(self.names, np.clip(means, self._least, self._most))  # Against rounding.
