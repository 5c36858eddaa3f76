"""Independent values of which some are missing."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from .._utils import stored
from .._utils.batch import Array, Batch, conform
from .._utils.grid import BLOCKS
from .._utils.lazy import Lazy
from .._utils.stored import State
from ..stats.estimands import Ratio
from ..stats.estimands.base import Known
from ..stats.estimands.spread import WeightedSquares
from ..stats.estimands.target import Target
from ..stats.estimands.tracker import Tracker
from ..stats.series import UNBOUNDED, Series
from ..stats.summary import MEAN, Leaves, Summary
from .settings import Settings
from .tally import Tally

_NO_VALUES = Series(np.full((1, 1, 4), np.nan), 1, 0)


class _Present(Ratio):
    """The mean of the values that are there is their sum over their count."""

    def kept(self, batch: Batch) -> Batch:
        present = ~np.isnan(batch.data)
        parts = np.concatenate([np.where(present, batch.data, 0.0), present], axis=1)
        return super().kept(Batch(batch.names, parts))


class GappedTally(Tally):
    """Its summary keeps every replication in its place, for pairing.

    Each output also has a tally of just its own values. While the summary still holds every value
    singly, those are filled from it on demand.
    """

    def __init__(self, settings: Settings) -> None:
        super().__init__(settings)
        self.estimand = _Present()
        self._own: dict[int, tuple[Tally, int]] = {}
        """With the replications that each has had."""

    @property
    def needs_values(self) -> bool:
        return True

    def _trackers(self, one: Known) -> list[Tracker | WeightedSquares]:
        return []

    def _singly(self, outputs: int | slice, start: int = 0) -> Array:
        assert self.summary
        means = self.summary.view()[outputs, :2, start:, MEAN]
        return np.where(means[..., 1, :] > 0, means[..., 0, :], np.nan)

    def _empty(self, output: int) -> Tally:
        ends = self.bounds_check.of(self.names)[output] if self.settings.bounds else UNBOUNDED
        bounds = None if ends == UNBOUNDED else ends
        return Tally(replace(self.settings, nan_policy="raise", curves=False, bounds=bounds))

    def _alone(self, output: int) -> Tally:
        tally, had = self._own.get(output) or (self._empty(output), 0)
        if had < self.n < 2 * BLOCKS:
            _feed(tally, self._singly(output, had))
        self._own[output] = tally, self.n
        return tally

    def push(self, piece: Batch | Leaves) -> None:
        assert isinstance(piece, Batch)
        if self.n + len(piece) >= 2 * BLOCKS:
            super().push(piece[:0])
            for output, values in enumerate(conform(piece, self.names, self.n).data[:, 0]):
                _feed(self._alone(output), values)
        super().push(piece)

    def whole(self) -> Sequence[Series]:
        outputs = len(self.names or [None]) * bool(self.n)
        return Lazy(outputs, lambda o: next(iter(self._alone(o).whole()), _NO_VALUES))

    def targets(self, deciding: Sequence[int], cut: int | None = None) -> Sequence[Target]:
        def one(index: int) -> Target:
            output, which = divmod(index, len(self.statistics))
            own, label = self._alone(output), self.statistics[which].label
            found = own.targets((), 0)[which] if own.n else Target(_NO_VALUES, _NO_VALUES, label)
            if own.n == self.n:
                return found
            aligned = replace(self.estimand.series(blocks[output], self.n, 1), bounds=found.bounds)
            return replace(found, missing=self.n - own.n, aligned=aligned)

        if not (self.summary and self.n):
            return []
        blocks = self.summary.view()
        return Lazy(len(self.target_list.entries), one)

    def block_means(self) -> Array:
        assert self.summary
        means = self.summary.view()[:, :2, :, MEAN]
        return means[:, 0] / np.where(means[:, 1] > 0, means[:, 1], np.nan)

    def _extremes(self, summary: Summary) -> tuple[Array, Array]:
        least, most = np.array([series.range for series in self.whole()]).T
        return least, most

    def save(self) -> State:
        if not self.n:
            return super().save()
        if self.n < 2 * BLOCKS:
            return {"names": self.names, "singly": self._singly(slice(None))}
        return super().save() | {"own": [self._own[o][0].save() for o in range(len(self._own))]}

    def restore(self, state: State) -> None:
        self.names, self.summary, self._own = stored.names(state["names"]), None, {}
        outputs = len(self.names or [None])
        if "singly" in state:
            values = stored.array(state["singly"], "the values", outputs, None, gaps=True)
            self.push(Batch(self.names, values[:, None]))
            ends = (extreme.reduce(values, axis=1) for extreme in (np.fmin, np.fmax))
            return self.bounds_check.check_stored(self.names, *ends)
        for output in range(outputs if state["summary"] else 0):
            self._own[output] = self._empty(output), 0
            self._own[output][0].restore(state["own"][output])
        return super().restore(state)


def _feed(tally: Tally, values: Array) -> None:
    tally.push(Batch(None, values[None, None, ~np.isnan(values)]))
