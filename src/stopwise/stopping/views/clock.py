"""The estimates from an event simulation: of values, of levels over time, and of rates."""

import math
from dataclasses import replace

import numpy as np

from ..._utils.batch import Array
from ..._utils.windows import COUNT, LEVEL, PARTS, RECORDS, TOTAL, VALUE, WEIGHT
from ...stats.estimands import Mean
from ...stats.estimands.blocks import OfBlocks, constant, with_means
from ...stats.estimands.function import UserFunction
from ...stats.estimands.target import Target
from ...stats.estimands.unseen_values import rounding_of, without_rounding
from ...stats.series import Series, coarsen
from ..clock_tally import ClockTally
from .base import OnClock
from .single import OneSystem

_NO_VALUES = Series(np.full((1, 1, 4), np.nan), 1, 0)
_NAMES_OF_MEANS = {VALUE: "mean", LEVEL: "time average", COUNT: "rate", None: "rate"}


class OverTime(OneSystem):
    """Each statistic of each output, after a warm-up in simulated time that they share.

    An output's series has an entry for each window, so that functions and differences line up. A
    value's own statistics come from its single observations, just as those of a path do.
    """

    tally: ClockTally

    def _part(self, place: int, part: int) -> Series:
        return Series.of(self._blocks[place, part::PARTS], self.tally.n, self.settings.copies)

    def _output(self, place: int) -> Series:
        return self._in_windows(place, 0)

    def _after_warmup(self, place: int) -> Series:
        return self._in_windows(place, self.cut) if self.cut else self.outputs[place]

    def _in_windows(self, place: int, cut: int) -> Series:
        """An output's totals over its weights, after so many blocks, as the mean of a series."""
        totals, weights = (self._part(place, part).after(cut) for part in (TOTAL, WEIGHT))
        is_rate = self.tally.kinds[place] in (COUNT, None)
        if is_rate or weights.range == (1, 1):
            series = without_rounding(totals)
        elif not weights.mean:
            series = constant(math.nan, totals)
        else:
            ratio = totals.mean / weights.mean
            means = ratio + (totals.unfolded - ratio * weights.unfolded) / weights.mean
            series = without_rounding(
                with_means(means, [totals], OfBlocks), _rounding(totals, weights)
            )
        return replace(series, bounds=self._bounds[place]) if self.settings.bounds else series

    def _target(self, row: int) -> Target:
        entry = self.entries[row]
        place, is_mean = entry.outputs[0], isinstance(entry.statistic, Mean)
        if isinstance(entry.statistic, UserFunction) or self.tally.target_list.controls:
            return super()._target(row)
        in_windows = self.warm_outputs[place]
        if not is_mean:
            return replace(self._of_singles(place, entry.statistic.label), lines_up=False)
        if self.tally.kinds[place] == VALUE:
            return replace(self._of_singles(place, "mean"), in_windows=in_windows)
        return Target(in_windows, in_windows, "mean", in_windows=in_windows)

    def plain_of(self, row: int) -> Series:
        if isinstance(self.entries[row].statistic, UserFunction):
            return super().plain_of(row)
        return self.warm_outputs[self.entries[row].outputs[0]]

    def _of_singles(self, place: int, label: str) -> Target:
        """A statistic of an output's own tally, without the values of the warm-up."""
        own = self.tally.own.get(place)
        if own and own.n:
            view = OneSystem(own, cut=0)
            view = OneSystem(own, cut=view.blocks_to_cut(self._singles_in_warmup(place)))
            if view.cut * view.outputs[0].block < own.n:
                return view.targets[[key.statistic for key in view.keys].index(label)]
        return Target(_NO_VALUES, _NO_VALUES, label)

    def _singles_in_warmup(self, place: int) -> int:
        """The most single values that any copy had in the warm-up."""
        weights = self._part(place, WEIGHT)
        return math.ceil(weights.unfolded[:, : self.cut].sum(axis=1).max() * weights.block - 1e-6)

    def on_clock(self, row: int) -> OnClock:
        entry, duration = self.entries[row], self.tally.duration
        place, target = entry.outputs[0], self.targets[row]
        records = self._part(place, RECORDS).after(self.cut)
        kind, count = self.tally.kinds[place], round(records.mean * records.n)
        is_of_singles = kind == VALUE and (target.in_windows or not target.lines_up)
        given_warmup = self.settings.warmup_time or 0.0
        return OnClock(
            label=_NAMES_OF_MEANS[kind] if target.label == "mean" else target.label,
            n=target.series.n if is_of_singles else count,
            n_with_warmup=int(self.tally.records[place]),
            simulated_time=given_warmup + self.tally.n * duration,
            warmup_time=given_warmup + records.skipped * duration,
            was_recorded=kind is not None,
        )

    def trace(self, row: int, points: int) -> tuple[Array, Array]:
        """An output's average over each of so many stretches, and their simulated times."""
        place = self.entries[row].outputs[0]
        totals, weights = (self._part(place, part) for part in (TOTAL, WEIGHT))
        factor = max(len(totals.values) // points, 1)
        means = coarsen(totals.parts, factor)
        if self.tally.kinds[place] not in (COUNT, None):
            sizes = coarsen(weights.parts, factor)
            means = means / np.where(sizes > 0, sizes, np.nan)
        windows = (np.arange(means.shape[1]) + 0.5) * factor * totals.block
        return (self.settings.warmup_time or 0.0) + windows * self.tally.duration, means


def _rounding(totals: Series, weights: Series) -> float:
    """The rounding error of a window's term in a ratio."""
    return rounding_of(totals) / weights.mean
