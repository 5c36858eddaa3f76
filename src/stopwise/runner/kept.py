"""Every value of a run, for `keep_values`."""

import numpy as np

from .._utils import stored
from .._utils.batch import Array, Batch, Names, conform
from ..sources.base import Source
from ..sources.seeds import Seeds


class KeptValues:
    def __init__(self) -> None:
        self._data: Array = np.empty((0, 0, 0))
        self._n = 0

    def add(self, batch: Batch, names: Names) -> None:
        data, end = conform(batch, names, self._n).data, self._n + len(batch)
        if end > self._data.shape[2]:
            longer = np.empty((*data.shape[:2], 2 * end))
            if self._n:
                longer[:, :, : self._n] = self.save()
            self._data = longer
        self._data[:, :, self._n : end], self._n = data, end

    def columns(self, source: Source, seeds: Seeds, names: Names) -> dict[str, Array]:
        """The table, with each row's seed first if the model takes one."""
        data = self.save().copy()
        if source.pair:  # The difference, and then each system's own value.
            ends = ((0, ""), (-2, "first"), (-1, "second"))
            names = tuple(
                f"{name} {end}".strip() or "value" for name in names or [""] for _, end in ends
            )
            data = data[:, [k for k, _ in ends]].reshape(len(names), 1, -1) if self._n else data
        elif source.is_ratio:
            names, data = ("numerator", "denominator"), data.transpose(1, 0, 2)
        table = {name: x[0] for name, x in zip(names or ["value"], data, strict=False)}
        if not source.seeded:
            return table
        given = np.array([seeds.distinct(index) for index in range(self._n)], np.int64)
        return {"seed" if "seed" not in table else "stopwise seed": given, **table}

    def save(self) -> Array:
        return self._data[:, :, : self._n]

    def restore(self, data: Array, outputs: int, parts: int, n: int) -> None:
        self._data, self._n = stored.array(data, "the kept values", outputs, parts, n, gaps=True), n
