"""Local runs that are independent simulations, as in the paper.

They are made anew whenever the main run has grown fourfold, in blocks of its size then. The first
few are pilots of a fixed length, whose median s is the tolerance at which the others stop.
"""

from typing import Any

import numpy as np

from .. import _stored as stored
from .._grid import block_size
from ..batch import Array
from ..scalings.base import Engine
from .bounds import Calibration

PILOTS, RUNS = 20, 100
STEPS = 64
"""The typical length of a local run, in blocks."""
EARLIEST, LATEST = STEPS // 2, STEPS * 64
"""A run that reaches LATEST is kept with the s that it has: dropping it would bias the rest."""


class FreshRuns:
    """The local runs for the main run's present stage, gathered in the order of their index."""

    def __init__(self, scaling: Engine) -> None:
        self.scaling = scaling
        self.stage = 0
        self.done: list[Array] = []
        self.finished: Array | None = None
        self.cost = 0

    def missing(self, n: int) -> range:
        """The next local runs that can be made side by side. Empty when n is calibrated."""
        stage = 4 ** ((n.bit_length() - 1) // 2)
        if self.stage != stage:
            self.stage, self.done = stage, []
        made = len(self.done)
        return range(made, PILOTS if made < PILOTS else PILOTS + RUNS)

    @property
    def block(self) -> int:
        return block_size(self.stage)

    def tolerances(self, index: int) -> Array | None:
        """Where this local run stops, for each output. None for a pilot."""
        return _tolerances(np.array(self.done[:PILOTS])) if index >= PILOTS else None

    def add(self, statistics: Array, cost: int) -> None:
        self.done.append(statistics)
        self.cost += cost
        if len(self.done) == PILOTS + RUNS:
            self.finished = np.array(self.done)

    def calibration(self, output: int) -> Calibration | None:
        if self.finished is None:
            return None
        means, errors = self.finished[PILOTS:, output].T
        return Calibration(float(_tolerances(self.finished)[output]), means, errors)

    def save(self) -> dict[str, Any]:
        done = np.array(self.done)
        return {"stage": self.stage, "done": done, "finished": self.finished, "cost": self.cost}

    def restore(self, state: dict[str, Any], outputs: int, n: int) -> None:
        self.stage = stored.count(state["stage"], "the stage of the local runs", most=n)
        self.cost = stored.count(state["cost"], "the cost of the local runs")
        done, self.finished = state["done"], state["finished"]
        if len(done):
            self.done = list(stored.array(done, "the local runs", None, outputs, 2))
        stored.expect(len(done) <= PILOTS + RUNS, "there are too many local runs")
        if self.finished is not None:
            stored.array(self.finished, "the local runs", PILOTS + RUNS, outputs, 2)


def _tolerances(statistics: Array) -> Array:
    return np.median(statistics[:PILOTS, :, 1], axis=0)
