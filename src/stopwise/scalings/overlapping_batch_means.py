"""Overlapping batch means on a circle. This scaling is ours, not the paper's."""

from dataclasses import dataclass

import numpy as np

from .._utils.batch import Array, Indices
from .._utils.checks import count
from .base import BuiltIn
from .running import Running

OVERLAP = 3
"""How many windows each value lies in."""


@dataclass(frozen=True)
class OverlappingBatchMeans(BuiltIn):
    """Z2 comes from sums over windows of 1/`batches` of the run, wrapped round its end.

    The default for paths. It is not averaged over time, so it answers to a large value at once.
    For uncorrelated values its expectation is n times their variance.
    """

    batches: int = 12

    def __post_init__(self) -> None:
        object.__setattr__(self, "batches", count("batches", self.batches, least=2))

    @property
    def name(self) -> str:
        return f"overlapping_batch_means({self.batches})"

    def z2(self, runs: Running, at: Indices) -> Array:
        z1, t, windows = runs.z1(), runs.done + 1 + at[:, None], OVERLAP * self.batches
        edges = np.arange(windows + OVERLAP) * t // windows
        spans = edges[:, OVERLAP:] - edges[:, :windows]
        # By look, edge and run. The last edges are the first ones again, a lap later.
        sums, total = z1[edges % t], z1[t]
        sums[:, windows:] += total
        gaps = sums[:, OVERLAP:] - sums[:, :windows]
        gaps -= spans[:, :, None] * (total / t[:, :, None])
        weights = (spans * (1 - spans / t)).sum(axis=1, keepdims=True) / t
        return (np.square(gaps, out=gaps).sum(axis=1) / np.where(weights, weights, np.inf)).T
