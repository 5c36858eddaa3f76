"""The estimates from independent values of which some are missing."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np

from ..._utils.batch import Array
from ..._utils.lazy import Lazy
from ...stats.estimands.target import Target
from ...stats.series import Series
from ...stats.summary import MEAN
from ..gapped_tally import GappedTally
from .base import Estimates
from .single import OneSystem

_NO_VALUES = Series(np.full((1, 1, 4), np.nan), 1, 0)


class WithGaps(Estimates):
    """Each statistic of each output, over the replications in which that output had a value."""

    tally: GappedTally

    @cached_property
    def _alone(self) -> Sequence[OneSystem]:
        """The estimates from each output's own values."""
        tally = self.tally
        return Lazy(len(self.outputs), lambda place: OneSystem(tally.alone(place)))

    @cached_property
    def _blocks(self) -> Array:
        assert self.tally.summary
        return self.tally.summary.view()

    def _output(self, place: int) -> Series:
        return next(iter(self._alone[place].outputs), _NO_VALUES)

    def _target(self, row: int) -> Target:
        entry = self.entries[row]
        alone, n = self._alone[entry.outputs[0]], self.tally.n
        target = Target(_NO_VALUES, _NO_VALUES, entry.statistic.label)
        if alone.tally.n:
            labels = [key.statistic for key in alone.keys]
            target = alone.targets[labels.index(entry.statistic.label)]
        if alone.tally.n == n:
            return target
        aligned = self.tally.estimand.series(self._blocks[entry.outputs[0]], n, 1)
        aligned = replace(aligned, bounds=target.bounds)
        return replace(target, missing=n - alone.tally.n, aligned=aligned)

    def block_means(self) -> Array:
        sums, counts = self._blocks[:, 0, :, MEAN], self._blocks[:, 1, :, MEAN]
        return sums / np.where(counts > 0, counts, np.nan)
