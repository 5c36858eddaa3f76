"""What the values of the option `statistic` have in common, and the plainest of them."""

from dataclasses import dataclass

from ..._utils.batch import Array, Batch
from ..series import Series


class Statistic:
    """The base of all statistics, so that a type checker accepts a list of several kinds."""


@dataclass(frozen=True)
class Mean(Statistic):
    """The mean, for a list of statistics."""

    label = "mean"

    def kept(self, batch: Batch) -> Batch:
        return batch

    def series(self, blocks: Array, n: int, copies: int) -> Series:
        return Series.of(blocks, n, copies)
