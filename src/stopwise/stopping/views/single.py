"""The estimates from the tally of one system whose values are all there."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property

from ..._utils.batch import Array
from ..._utils.grid import next_milestone
from ..._utils.lazy import Lazy
from ...stats.diagnostics.warmup import transient_blocks
from ...stats.estimands import FunctionOfMeans, Mean, Variance
from ...stats.estimands.controls import controlled
from ...stats.estimands.linear import Derived
from ...stats.estimands.ratio import Linearised
from ...stats.estimands.spread import WeightedSquares, squares_of
from ...stats.estimands.target import Target
from ...stats.estimands.tracker import KEPT, Tracker
from ...stats.estimands.unseen_values import within_bounds, without_rounding
from ...stats.series import Limits, Series
from ...stats.summary import MEAN
from ..tally import Tally, Trackers
from ..targets import TargetSpec
from .base import Control, Estimates


class OneSystem(Estimates):
    """Each statistic of one system's outputs, after the warm-up."""

    def __init__(self, tally: Tally, deciding: Sequence[int] = (), cut: int | None = None) -> None:
        """The `deciding` rows set the length of an automatic warm-up, unless a `cut` is given."""
        super().__init__(tally)
        self._deciding = deciding
        self._given_cut = cut
        self._warm: dict[int, Series] = {}

    def after(self, blocks: int) -> Estimates:
        return self if blocks == self.cut else type(self)(self.tally, cut=blocks)

    @cached_property
    def cut(self) -> int:
        """The warm-up in blocks: the longest that the output of a deciding row needs."""
        if self._given_cut is not None:
            return self._given_cut
        if not self.entries or self.settings.warmup != "auto":
            return 0
        places = {place for row in self._deciding for place in self.entries[row].outputs}
        places |= self.tally.target_list.controls.keys()
        cut = max(transient_blocks(run) for place in places for run in self._runs_of(place))
        return self.blocks_to_cut(cut * self.outputs[0].block)

    def blocks_to_cut(self, values: int) -> int:
        """The fewest blocks that can be cut from the start, and that hold so many values."""
        if values > KEPT and self._has_histograms():  # They can lose only whole segments.
            values = next_milestone(values - 1)
        return -(-values // self.outputs[0].block)

    def _runs_of(self, place: int) -> list[Array]:
        """The block means in which to look for one output's initial transient."""
        series = self.outputs[place]
        return list(series.parts) if self.tally.are_chains else [series.values]

    def _has_histograms(self) -> bool:
        return any(isinstance(one, Tracker) for some in self.tally.trackers for one in some)

    @cached_property
    def _blocks(self) -> Array:
        assert self.tally.summary
        return self.tally.summary.view()

    @cached_property
    def _bounds(self) -> list[Limits]:
        return self.tally.bounds_check.of(self.tally.names)

    def block_means(self) -> Array:
        return self._blocks[:, 0, :, MEAN]

    def _series(self, blocks: Array) -> Series:
        series = self.tally.estimand.series(blocks, self.tally.n, self.settings.copies)
        if self.settings.is_ratio:
            return series
        return without_rounding(series, precision=self.tally.precision)

    def _output(self, place: int) -> Series:
        series = self._series(self._blocks[place])
        has_signed_weights = isinstance(series, Linearised) and series.is_signed
        if not self.settings.bounds or has_signed_weights:
            return series
        return replace(series, bounds=self._bounds[place])

    @property
    def warm_outputs(self) -> Sequence[Series]:
        return Lazy(len(self.outputs), self._after_warmup, self._warm)

    def _after_warmup(self, place: int) -> Series:
        return self.outputs[place].after(self.cut)

    def controls(self) -> list[Control]:
        names = self.tally.names or ()
        return [
            Control(name=names[place], known_mean=mean, series=series)
            for place, mean in self.tally.target_list.controls.items()
            for series in self._in_each_system(place)
        ]

    def _in_each_system(self, place: int) -> Sequence[Series]:
        return [self.warm_outputs[place]]

    def _target(self, row: int) -> Target:
        return self._statistic_of(self.warm_outputs, self.entries[row], self.tally.trackers[row])

    def _statistic_of(
        self, outputs: Sequence[Series], entry: TargetSpec, trackers: Trackers
    ) -> Target:
        """One row's target, from the series of all the outputs of one system."""
        series, independent = outputs[entry.outputs[0]], self.settings.independent
        if self.settings.uses_bounds and (trackers or isinstance(series, Linearised)):
            series = within_bounds(series)
        if trackers and isinstance(trackers[0], Tracker):
            return trackers[0].target(series, independent)
        if self.tally.target_list.controls or not isinstance(entry.statistic, Mean):
            return self._with_controls(outputs, entry, trackers)
        if isinstance(series, Linearised):
            return _ratio(series, independent)
        return Target(series, series, "mean")

    def _with_controls(
        self, outputs: Sequence[Series], entry: TargetSpec, trackers: Trackers
    ) -> Derived:
        """A target that is worked out from the means of outputs, corrected by any controls."""
        if self.settings.uses_bounds:
            outputs = [within_bounds(series) for series in outputs]
        target = self._derived(outputs, entry, trackers)
        known_means = self.tally.target_list.controls
        if not known_means:
            return target
        controls = [outputs[place] for place in known_means]
        return controlled(target, controls, list(known_means.values()), self.settings.independent)

    def _derived(self, outputs: Sequence[Series], entry: TargetSpec, trackers: Trackers) -> Derived:
        statistic, series = entry.statistic, outputs[entry.outputs[0]]
        independent = self.settings.independent
        if isinstance(statistic, FunctionOfMeans):
            target = statistic.target(outputs, self.tally.names, independent)
        elif isinstance(statistic, Variance):
            target = statistic.target(series, _squares(series, trackers), independent)
        else:
            target = Derived(series, series, "mean", limits=series.bounds)
        if isinstance(series, Linearised):
            return replace(target, objections=series.objections(independent) | target.objections)
        return target


def _squares(series: Series, trackers: Trackers) -> Series:
    """The squared deviations of an output. Weighted values have a tracker for them."""
    if trackers and isinstance(trackers[0], WeightedSquares):
        return trackers[0].series(series)
    return squares_of(series)


def _ratio(ratio: Linearised, independent: bool) -> Target:
    objections = ratio.objections(independent)
    series = without_rounding(ratio, ratio.rounding)
    if objections:
        return Derived(series, series, "mean", objections)
    return Target(series, series, "mean")
