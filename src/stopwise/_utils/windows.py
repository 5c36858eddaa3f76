"""Consecutive windows of simulated time, in which a steady-state model's records are gathered."""

from dataclasses import dataclass

from .batch import Array, Batch

VALUE, LEVEL, COUNT = "value", "level", "count"
KINDS = (VALUE, LEVEL, COUNT)

TOTAL, WEIGHT, RECORDS = range(3)
"""The parts of one output in one window. Its estimate is the sum of totals over that of weights.

A value has its sum and its count. A level has its area and its duration, both in windows. A count
has its events for each unit of time, and no weight, since every window counts alike.
"""
PARTS = 3


@dataclass(frozen=True)
class Windows(Batch):
    """A batch whose observations are windows. It has `PARTS` parts for each run, run by run."""

    duration: float
    """The simulated time in one window."""
    kinds: tuple[str | None, ...]
    """The kind of each output. None for one that is declared, and has not been recorded yet."""
    singles: list[list[Array]]
    """By run and output: each value, or a level as it stood at one moment of each window."""
    skipped: Array
    """By run and output: the records of a warm-up that was given, before the first window."""

    def of_runs(self, runs: slice) -> "Windows":
        return Windows(
            names=self.names,
            data=self.data[:, runs.start * PARTS : runs.stop * PARTS],
            duration=self.duration,
            kinds=self.kinds,
            singles=self.singles[runs],
            skipped=self.skipped[runs],
        )
