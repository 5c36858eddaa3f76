"""Local runs that are independent simulations, as in the paper.

They are made anew whenever the main run has grown fourfold, in blocks of its size then. The first
few are pilots of a fixed length, whose median s is the tolerance at which the others stop.
"""

import math

import numpy as np

from ..._utils import stored
from ..._utils.batch import Array
from ..._utils.grid import BLOCKS, block_size
from ..._utils.stored import State
from ...scalings.base import BaseScaling
from ..series import quartiles, twice_the_ranks
from .local_runs import LocalRuns, local_tolerance

PILOTS, RUNS = 20, 100
STEPS = 64
"""The typical length of a local run, in blocks."""
EARLIEST, LATEST = STEPS // 2, STEPS * 64
"""A run that reaches LATEST is kept with the s that it has: dropping it would bias the rest."""
OPENING = STEPS * 3 // 4
"""The blocks that every local run simulates before its first look."""
FIELDS = 4
MEAN, ERROR, FIRST_HALF, SECOND_HALF = range(FIELDS)
"""What is kept of a local run: its mean, its s, and the means of the two halves of its opening."""


class FreshRuns:
    """The local runs for the main run's present stage, gathered in the order of their index."""

    def __init__(self, scaling: BaseScaling) -> None:
        self.scaling = scaling
        self.stage, self.split = 0, 1
        self.done: list[Array] = []
        self.finished: Array | None = None
        self.cost = 0

    @property
    def block(self) -> int:
        return max(block_size(self.stage) // self.split, 1)

    @property
    def total(self) -> int:
        return PILOTS + RUNS * self.split

    @staticmethod
    def least_cost(warmup: int) -> int:
        return PILOTS * (warmup + STEPS) + RUNS * (warmup + EARLIEST)

    def missing(self, n: int) -> range:
        """The next local runs that can be made side by side. Empty when n is calibrated."""
        stage = max(4 ** ((n.bit_length() - 1) // 2), BLOCKS)  # Till then a block is one value.
        if self.stage != stage:
            # Past a million values, every second stage has twice the runs at half the length.
            self.stage, self.split, self.done = (
                stage,
                2 ** (max(stage.bit_length() - 19, 0) // 4),
                [],
            )
        made = len(self.done)
        return range(made, PILOTS if made < PILOTS else self.total)

    def tolerances(self, index: int) -> Array | None:
        """Where this local run stops, for each output. None for a pilot."""
        if index < PILOTS:
            return None
        return np.array([local_tolerance(x) for x in np.array(self.done[:PILOTS])[:, :, ERROR].T])

    def add(self, statistics: Array, cost: int) -> None:
        self.done.append(statistics)
        self.cost += cost
        if len(self.done) == self.total:
            self.finished = np.array(self.done)

    def local_runs(self, output: int) -> LocalRuns | None:
        if self.finished is None:
            return None
        runs = self.finished[:, output]
        down, up = _deviations(runs[:, FIRST_HALF:].mean(axis=1)) * math.sqrt(OPENING * self.block)
        return LocalRuns(
            tolerance=local_tolerance(runs[:PILOTS, ERROR]),
            means=runs[PILOTS:, MEAN],
            errors=runs[PILOTS:, ERROR],
            independent=len(runs) - PILOTS,
            persistence=_rank_correlation(runs[:, FIRST_HALF], runs[:, SECOND_HALF]),
            spread=(down, up),
        )

    def save(self) -> State:
        counts = {"stage": self.stage, "split": self.split, "cost": self.cost}
        return counts | {"done": np.array(self.done), "finished": self.finished}

    def restore(self, state: State, outputs: int, n: int) -> None:
        self.stage = stored.count(state["stage"], "the stage of the local runs", max(n, BLOCKS))
        self.split = stored.count(state["split"], "the split", most=block_size(self.stage))
        self.cost = stored.count(state["cost"], "the cost of the local runs")
        done, self.finished = state["done"], state["finished"]
        if len(done):
            self.done = list(stored.array(done, "the local runs", None, outputs, FIELDS))
        stored.expect(self.split and len(done) <= self.total, "there are too many local runs")
        if self.finished is not None:
            stored.array(self.finished, "the local runs", None, outputs, FIELDS)
            stored.expect(len(self.finished) >= PILOTS + RUNS, "there are too few local runs")


def _rank_correlation(first: Array, second: Array) -> float:
    """Spearman's, which one huge value cannot decide. 0 if either does not vary."""
    a, b = (twice_the_ranks(x) - (len(x) + 1.0) for x in (first, second))
    return float(a @ b / np.sqrt((a @ a) * (b @ b))) if a.any() and b.any() else 0.0


def _deviations(values: Array) -> Array:
    """The standard deviations of normal values that reach as far below the median, and above it.

    The reach is to the 5% and 95% points, so that a long tail counts. Neither is less than that of
    normal values with the same quartiles.
    """
    low, middle, high = np.quantile(values, [0.05, 0.5, 0.95])
    by_tails = np.array([middle - low, high - middle]) / 1.645
    return np.maximum(by_tails, np.ptp(quartiles(values)) / 1.349)
