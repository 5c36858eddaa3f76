"""A tally of independent values of which some are missing."""

from typing import NamedTuple, Self

import numpy as np

from .._utils import stored
from .._utils.batch import Array, Batch, conform
from .._utils.grid import BLOCKS
from .._utils.stored import State
from ..stats.estimands import Ratio
from ..stats.estimands.base import Known
from ..stats.summary import HIGH, LOW, MEAN, Leaves, Summary
from .settings import Settings
from .tally import Tally, Trackers

_KEPT_SINGLY = 2 * BLOCKS
"""Below this many replications, a summary holds each one by itself."""


class _Present(Ratio):
    """The mean of the values that are there, as their sum over their count."""

    def kept(self, batch: Batch) -> Batch:
        present = ~np.isnan(batch.data)
        parts = np.concatenate([np.where(present, batch.data, 0.0), present], axis=1)
        return super().kept(Batch(batch.names, parts))


class _OwnValues(NamedTuple):
    tally: Tally
    replications: int
    """How many it has been offered, with those that had no value."""


class GappedTally(Tally):
    """A summary that keeps every replication in its place, for pairing.

    Each output also has a tally of just its own values. While the summary still holds every value
    singly, those are filled from it on demand.
    """

    def __init__(self, settings: Settings) -> None:
        super().__init__(settings)
        self.estimand = _Present()
        self._own: dict[int, _OwnValues] = {}

    @property
    def needs_values(self) -> bool:
        return True

    def alone(self, output: int) -> Tally:
        """The tally of one output's values, without its gaps."""
        tally, offered = self._own.get(output) or (self.tally_of_one(output), 0)
        if offered < self.n < _KEPT_SINGLY:
            _feed(tally, self._singly(output, start=offered))
        self._own[output] = _OwnValues(tally, self.n)
        return tally

    def push(self, piece: Batch | Leaves) -> None:
        assert isinstance(piece, Batch)
        if self.n + len(piece) >= _KEPT_SINGLY:
            super().push(piece[:0])
            for output, values in enumerate(conform(piece, self.names, self.n).data[:, 0]):
                _feed(self.alone(output), values)
        super().push(piece)

    def snapshot(self) -> Self:
        twin = super().snapshot()
        twin._own = {
            output: _OwnValues(own.tally.snapshot(), own.replications)
            for output, own in self._own.items()
        }
        return twin

    def _trackers_for(self, statistic: Known) -> Trackers:
        return []

    def _singly(self, outputs: int | slice, start: int = 0) -> Array:
        """Each replication's value, with NaN where it had none."""
        assert self.summary
        means = self.summary.view()[outputs, :2, start:, MEAN]
        return np.where(means[..., 1, :] > 0, means[..., 0, :], np.nan)

    def _extremes(self, summary: Summary) -> tuple[Array, Array]:
        least, most = np.full((2, len(summary.blocks)), np.nan)
        for output in range(len(least)):
            own = self.alone(output).summary
            if own and own.n:
                least[output] = own.view()[..., LOW].min()
                most[output] = own.view()[..., HIGH].max()
        return least, most

    def save(self) -> State:
        if not self.n:
            return super().save()
        if self.n < _KEPT_SINGLY:
            return {"names": self.names, "singly": self._singly(slice(None))}
        own = [self._own[output].tally.save() for output in range(len(self._own))]
        return super().save() | {"own": own}

    def restore(self, state: State) -> None:
        self.names = stored.names(state["names"])
        self.summary = None
        self._own = {}
        outputs = len(self.names or [None])
        if "singly" in state:
            values = stored.array(state["singly"], "the values", outputs, None, gaps=True)
            self.push(Batch(self.names, values[:, None]))
            least, most = np.fmin.reduce(values, axis=1), np.fmax.reduce(values, axis=1)
            self.bounds_check.check_stored(self.names, least, most)
            return
        if state["summary"]:
            for output in range(outputs):
                self._own[output] = _OwnValues(self.tally_of_one(output), 0)
                self._own[output].tally.restore(state["own"][output])
        super().restore(state)


def _feed(tally: Tally, values: Array) -> None:
    tally.push(Batch(None, values[None, None, ~np.isnan(values)]))
