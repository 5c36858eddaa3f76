"""Time-averaged batch means (section 4.2)."""

from dataclasses import dataclass

import numpy as np

from .._utils.batch import Array, Indices
from .._utils.checks import count
from .base import BuiltIn
from .running import Running


@dataclass(frozen=True)
class BatchMeans(BuiltIn):
    """Z2 is the variance of the sums of `batches` equal batches, averaged over time."""

    batches: int = 10

    def __post_init__(self) -> None:
        object.__setattr__(self, "batches", count("batches", self.batches, least=2))

    @property
    def name(self) -> str:
        return f"batch_means({self.batches})"

    def z2(self, runs: Running, at: Indices) -> Array:
        # The batch means theorem, with Z1 interpolated linearly between whole steps.
        z1, t = runs.z1(), runs.t
        share = z1[runs.done + 1 :] / self.batches
        before, squares = np.zeros_like(share), np.zeros_like(share)
        for k in range(1, self.batches + 1):
            place = k * t / self.batches
            whole = np.minimum(place, t - 1).astype(np.int64)
            left = z1[whole]
            here = left + (place - whole)[:, None] * (z1[whole + 1] - left)
            squares += (here - before - share) ** 2
            before = here
        return (runs.total("z2", squares.T / (self.batches - 1)) / t)[:, at]
