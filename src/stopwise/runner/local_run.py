"""One independent local run: lines 4 to 9 of Algorithm 1, on block means."""

from dataclasses import dataclass

import numpy as np

from .._utils.batch import Array, Names, conform
from ..scalings.base import BaseScaling
from ..sources.base import EXACT, Cursor, Source
from ..sources.seeds import Seeds
from ..stats.calibration.fresh import EARLIEST, FIELDS, LATEST, OPENING, STEPS
from ..stats.series import centre


@dataclass(frozen=True)
class LocalRunOutcome:
    cost: int
    statistics: Array | None
    """What `FreshRuns` keeps of each output, or None if the budget or the path ran out first."""
    path_ended: bool = False


@dataclass(frozen=True)
class LocalRun:
    """One local run, which any worker can make. A pilot has no tolerances."""

    seeds: Seeds
    scaling: BaseScaling
    names: Names
    block: int
    warmup: int
    tolerances: Array | None
    budget: int

    def __call__(self, source: Source) -> LocalRunOutcome:
        cursor, copies = source.open(self.seeds), self.scaling.sections
        pieces: list[Array] = []
        statistics = None
        held, steps = 0, STEPS if self.tolerances is None else OPENING
        try:
            while statistics is None and (self.warmup + steps * self.block) * copies <= self.budget:
                piece = self._blocks(cursor, 0 if held else self.warmup, steps - held)
                if piece is None:
                    return LocalRunOutcome(cursor.made * copies, None, path_ended=True)
                pieces.append(piece)
                statistics = self._stopped(np.concatenate(pieces, axis=2))
                held, steps = steps, min(steps + steps // 3, LATEST)
        finally:
            cursor.close()
        return LocalRunOutcome(cursor.made * copies, statistics)

    def _blocks(self, cursor: Cursor, skip: int, steps: int) -> Array | None:
        """The means of the next blocks, in memory that does not grow with their size."""
        sums = first = np.empty(0)
        position, end = -skip, steps * self.block
        while position < end:
            want = -position if position < 0 else end - position
            batch = cursor.read(want, EXACT)
            if batch is None:
                return None
            if len(batch) and position >= 0:
                data = conform(batch, self.names, position).data
                if not sums.size:
                    sums, first = np.zeros((*data.shape[:2], steps)), data[:, :, :1].copy()
                begin, offset = divmod(position, self.block)
                cuts = np.maximum(np.arange(-offset, len(batch), self.block), 0)
                sums[:, :, begin : begin + len(cuts)] += np.add.reduceat(data - first, cuts, axis=2)
            position += len(batch)
        return sums / self.block + first if sums.size else None

    def _stopped(self, blocks: Array) -> Array | None:
        statistics, last = np.empty((len(blocks), FIELDS)), blocks.shape[2]
        for o, parts in enumerate(blocks):
            u = 0.0 if self.tolerances is None else self.tolerances[o]
            x = self.scaling.on_blocks(parts, self.block)
            start = np.zeros(1, np.int64)
            (length,), (error,) = self.scaling.stop(x, start, EARLIEST if u else last, last, u)
            if u and not 0 < error < u and last < LATEST:
                return None
            values = x[: self.scaling.sections]
            first, second = np.split(values[:, :OPENING], 2, axis=1)
            means = [centre(part.ravel()) for part in (values[:, :length], first, second)]
            statistics[o] = means[0], error, means[1], means[2]
        return statistics
