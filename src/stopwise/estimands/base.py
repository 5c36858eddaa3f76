"""The protocol."""

from typing import Protocol

from ..batch import Array, Batch
from ..series import Series


class Estimand(Protocol):
    def kept(self, batch: Batch) -> Batch:
        """The parts to summarise for these observations. Workers call it too."""
        ...

    def series(self, blocks: Array, n: int, copies: int) -> Series:
        """From one output's blocks: a series whose mean is the estimate, and has its error."""
        ...
