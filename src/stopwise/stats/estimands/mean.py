"""The mean."""

from dataclasses import dataclass

from ..._utils.batch import Array, Batch
from ..series import Series
from .statistic import Statistic


@dataclass(frozen=True)
class Mean(Statistic):
    """The mean, for a list of statistics."""

    label = "mean"

    def kept(self, batch: Batch) -> Batch:
        return batch

    def series(self, blocks: Array, n: int, copies: int) -> Series:
        return Series.of(blocks, n, copies)
