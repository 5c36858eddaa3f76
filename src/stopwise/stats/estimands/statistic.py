"""What the values of the option `statistic` have in common, and the plainest of them."""

from dataclasses import dataclass

from ..._utils.batch import Array, Batch
from ..series import Series


class Statistic:
    """With this base, a type checker takes a list of several kinds for a list of statistics."""


@dataclass(frozen=True)
class Mean(Statistic):
    """The mean, for a list of statistics."""

    label = "mean"

    def kept(self, batch: Batch) -> Batch:
        return batch

    def series(self, blocks: Array, n: int, copies: int) -> Series:
        return Series.of(blocks, n, copies)
