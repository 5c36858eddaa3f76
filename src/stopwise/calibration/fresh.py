"""Local runs that are independent simulations, as in the paper.

They are made anew whenever the main run has grown fourfold, in blocks of its size then. The first
few are pilots of a fixed length, whose median s is the tolerance at which the others stop.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from .._grid import block_size
from ..batch import Array, Names, conform
from ..scalings.base import Engine
from ..series import centre
from ..sources.base import EXACT, Cursor, Source
from ..sources.seeds import LOCAL, Seeds
from .bounds import Calibration

PILOTS, RUNS = 20, 100
STEPS = 64
"""The typical length of a local run, in blocks."""
EARLIEST, LATEST = STEPS // 2, STEPS * 64
"""A run that reaches LATEST is kept with the s that it has: dropping it would bias the rest."""


@dataclass(frozen=True)
class Outcome:
    cost: int
    statistics: Array | None
    """The mean and the s of each output, or None if the budget or the path ran out first."""
    path_ended: bool = False


@dataclass(frozen=True)
class LocalRun:
    """One local run, which any worker can make. A pilot has no tolerances."""

    seeds: Seeds
    scaling: Engine
    names: Names
    block: int
    warmup: int
    tolerances: Array | None
    budget: int

    def __call__(self, source: Source) -> Outcome:
        cursor, copies = source.open(self.seeds), self.scaling.sections
        pieces: list[Array] = []
        statistics = None
        held, steps = 0, STEPS if self.tolerances is None else STEPS * 3 // 4
        try:
            while statistics is None and (self.warmup + steps * self.block) * copies <= self.budget:
                piece = self._blocks(cursor, 0 if held else self.warmup, steps - held)
                if piece is None:
                    return Outcome(cursor.made * copies, None, path_ended=True)
                pieces.append(piece)
                statistics = self._stopped(np.concatenate(pieces, axis=2))
                held, steps = steps, min(steps + steps // 3, LATEST)
        finally:
            cursor.close()
        return Outcome(cursor.made * copies, statistics)

    def _blocks(self, cursor: Cursor, skip: int, steps: int) -> Array | None:
        """The means of the next blocks, in memory that does not grow with their size."""
        sums: Any = None
        first: Any = None
        position, end = -skip, steps * self.block
        while position < end:
            want = -position if position < 0 else end - position
            batch = cursor.read(want, EXACT)
            if batch is None:
                return None
            if len(batch) and position >= 0:
                data = conform(batch, self.names, position).data
                if sums is None:
                    sums, first = np.zeros((*data.shape[:2], steps)), data[:, :, :1].copy()
                begin, offset = divmod(position, self.block)
                cuts = np.maximum(np.arange(-offset, len(batch), self.block), 0)
                sums[:, :, begin : begin + len(cuts)] += np.add.reduceat(data - first, cuts, axis=2)
            position += len(batch)
        return None if sums is None else sums / self.block + first

    def _stopped(self, blocks: Array) -> Array | None:
        statistics, last = np.empty((len(blocks), 2)), blocks.shape[2]
        for o, parts in enumerate(blocks):
            u = 0.0 if self.tolerances is None else self.tolerances[o]
            x = self.scaling.on_blocks(parts, self.block)
            start = np.zeros(1, np.int64)
            (length,), (error,) = self.scaling.stop(x, start, EARLIEST if u else last, last, u)
            if u and not 0 < error < u and last < LATEST:
                return None
            statistics[o] = centre(x[: self.scaling.sections, :length].ravel()), error
        return statistics


class FreshRuns:
    """The local runs for the main run's present stage, gathered in the order of their index."""

    def __init__(self) -> None:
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

    def task(
        self, index: int, seeds: Seeds, scaling: Engine, names: Names, warmup: int, budget: int
    ) -> LocalRun:
        tolerances = _tolerances(np.array(self.done[:PILOTS])) if index >= PILOTS else None
        seeds = seeds.child(LOCAL, self.stage.bit_length(), index)
        return LocalRun(seeds, scaling, names, block_size(self.stage), warmup, tolerances, budget)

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

    def restore(self, state: dict[str, Any]) -> None:
        self.stage, self.done = state["stage"], list(state["done"])
        self.finished, self.cost = state["finished"], state["cost"]


def _tolerances(statistics: Array) -> Array:
    return np.median(statistics[:PILOTS, :, 1], axis=0)
