"""The values that a rule has taken in, less the warm-up."""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from itertools import compress

import numpy as np

from .._utils import stored
from .._utils.batch import Array, Batch, Names, conform, order_of
from .._utils.grid import next_milestone
from .._utils.lazy import Lazy
from .._utils.stored import State
from ..stats.diagnostics.warmup import transient_blocks
from ..stats.estimands import Estimand, ExpectedShortfall, Mean, Quantile, Ratio, Variance
from ..stats.estimands.base import Known, from_labels, statistics_of
from ..stats.estimands.contrast import contrast
from ..stats.estimands.joined import Joined, of_difference
from ..stats.estimands.linear import Derived
from ..stats.estimands.ratio import Linearised
from ..stats.estimands.spread import WeightedSquares
from ..stats.estimands.target import Target
from ..stats.estimands.tracker import KEPT, Tracker
from ..stats.estimands.unseen_values import ROUNDING, within_bounds, without_rounding
from ..stats.series import Series
from ..stats.summary import HIGH, LOW, MEAN, Leaves, Summary
from .bounds_check import BoundsCheck
from .settings import Settings
from .targets import TargetList, TargetSpec

_LEAST_EXPONENT = -1100


class Tally:
    """It has a target for each entry of its `target_list`."""

    weight_exponent = 0
    """Weights are held in units of 2 to this power, so that the largest so far is at most 1."""
    precision = ROUNDING
    """Values that differ by less than this share of themselves are one number."""

    def __init__(self, settings: Settings, apart: bool = False) -> None:
        """Copies that are `apart` are chains, each of which may start from its own side."""
        self.settings, self.copies, self.apart = settings, settings.copies, apart
        self.estimand: Estimand = Ratio() if settings.is_ratio else Mean()
        self.statistics = statistics_of(from_labels(settings.statistic, settings.functions))
        self.bounds_check = BoundsCheck(settings)
        self.names: Names = None
        self.summary: Summary | None = None
        self.trackers: list[list[Tracker | WeightedSquares]] = []
        """For each target: none if the blocks will do, else one, or one for each system."""
        self.dropped, self.weight_exponent = 0, _LEAST_EXPONENT
        self._drop = settings.warmup if isinstance(settings.warmup, int) else 0

    @property
    def n(self) -> int:
        """The values kept, in each copy."""
        return self.summary.n if self.summary else 0

    @property
    def to_drop(self) -> int:
        """What is left of a counted warm-up."""
        return self._drop - self.dropped

    @property
    def taken(self) -> int:
        """All observations, over all copies."""
        return (self.dropped + self.n) * self.copies

    @property
    def is_weighted(self) -> bool:
        one_system = self.settings.is_ratio and not self.settings.pair
        return one_system and self.weight_exponent != _LEAST_EXPONENT

    @property
    def needs_values(self) -> bool:
        """Whether summaries that workers made will not do."""
        return any(map(self._trackers, self.statistics))

    def labels(self, names: Names) -> Names:
        """The names of the targets, for outputs with these names."""
        return TargetList.of(self.settings, names).names

    @cached_property
    def target_list(self) -> TargetList:
        """Once there are values."""
        return TargetList.of(self.settings, self.names)

    def _trackers(self, one: Known) -> list[Tracker | WeightedSquares]:
        weighted = self.settings.is_ratio and not self.settings.pair
        if isinstance(one, Quantile | ExpectedShortfall):
            rows, systems = 2 if weighted else self.copies, 1 + bool(self.settings.pair)
            return [Tracker(one, rows, weighted) for _ in range(systems)]
        return [WeightedSquares()] if weighted and isinstance(one, Variance) else []

    def _begin(self, names: Names) -> None:
        self.names, self.target_list = names, TargetList.of(self.settings, names)
        self.trackers = [self._trackers(entry.statistic) for entry in self.target_list.entries]

    def _tracked(self, parts: Array) -> list[Array]:
        if self.settings.pair:
            return [parts[-2:-1], parts[-1:]]
        return [parts[2:0:-1] if self.settings.is_ratio else parts[: self.copies]]

    def push(self, piece: Batch | Leaves) -> None:
        if isinstance(piece, Leaves):
            if self.summary is None:
                self._begin(piece.names)
                self.summary = Summary(*piece.data.shape[:2])
            if piece.names != self.names:
                order = order_of(piece.names, self.names, self.n)
                piece = Leaves(self.names, piece.data[order], piece.size)
            self.summary.absorb(piece)
            return
        if self.summary is None:
            self._begin(piece.names)
            self.summary = Summary(*self.estimand.kept(piece[:0]).data.shape[:2])
        piece = conform(piece, self.names, self.dropped + self.n)
        skip = min(self.to_drop, len(piece))
        self.dropped, piece = self.dropped + skip, piece[skip:]
        if self.settings.is_ratio and piece.data.shape[1] == 3:
            piece = self._weighed(piece, self.summary)
        self.summary.push(self.estimand.kept(piece))
        for k, trackers in compress(enumerate(self.trackers), self.trackers):
            parts = self._tracked(piece.data[self.target_list.entries[k].outputs[0]])
            for tracker, data in zip(trackers, parts, strict=False):
                tracker.push(data)

    def _weighed(self, piece: Batch, summary: Summary) -> Batch:
        """A change of unit by a power of two is exact, so it does not matter when it comes."""
        weights, values = piece.data[:, 1], piece.data[:, 2]
        largest = float(np.abs(weights).max(initial=0))
        if largest and (rise := math.frexp(largest)[1] - self.weight_exponent) > 0:
            self.weight_exponent += rise
            summary.halve(rise)
            for tracker in (tracker for some in self.trackers for tracker in some):
                tracker.halve_weights(rise)
        weights = np.ldexp(weights, -self.weight_exponent)
        return Batch(piece.names, np.stack([weights * values, weights, values], axis=1))

    def whole(self) -> Sequence[Series]:
        """Each output, less only a counted warm-up. Read them before more values come."""
        if self.summary is None or not self.n:
            return []
        blocks, parts = self.summary.view(), 1 if self.settings.pair == "difference" else None
        bounds = self.bounds_check.of(self.names) if self.settings.bounds else None

        def one(output: int) -> Series:
            series = self.estimand.series(blocks[output, :parts], self.n, self.copies)
            if not self.settings.is_ratio:
                series = without_rounding(series, precision=self.precision)
            if (
                not bounds
                or self._relative
                or (isinstance(series, Linearised) and series.is_signed)
            ):
                return series
            ends = bounds[output]
            return replace(series, bounds=of_difference(ends) if self.settings.pair else ends)

        return Lazy(len(blocks), one)

    def _systems(self, output: int) -> list[Series]:
        """The two whose difference an output is."""
        assert self.summary
        blocks = self.summary.view()[output]
        # A ratio keeps a - b, b and their sum.
        order, ends = (2, 1) if self._relative else (1, 2), self.bounds_check.of(self.names)[output]
        return [replace(Series.of(blocks[k : k + 1], self.n), bounds=ends) for k in order]

    @property
    def _relative(self) -> bool:
        return self.settings.pair == "relative"

    def warmup(self, whole: Sequence[Series], deciding: Sequence[int]) -> int:
        """In blocks: the longest that a deciding target's output needs."""
        if not whole or self.settings.warmup != "auto":
            return 0
        outputs = {o for index in deciding for o in self.target_list.entries[index].outputs}
        outputs |= self.target_list.controls.keys()
        runs = [whole[o].parts if self.apart else [whole[o].values] for o in outputs]
        if self._relative or (self.settings.pair and self.statistics != (Mean(),)):
            runs += [[x.values for x in self._systems(o)] for o in outputs]
        cut, block = max(transient_blocks(x) for some in runs for x in some), whole[0].block
        binned = any(isinstance(x, Tracker) for some in self.trackers for x in some)
        if binned and cut * block > KEPT:  # Histograms can lose only whole segments.
            return next_milestone(cut * block - 1) // block
        return cut

    def targets(self, deciding: Sequence[int], cut: int | None = None) -> Sequence[Target]:
        if not (whole := self.whole()):
            return []
        blocks = self.warmup(whole, deciding) if cut is None else cut
        outputs, entries = (
            Lazy(len(whole), lambda o: whole[o].after(blocks)),
            self.target_list.entries,
        )
        return Lazy(len(entries), lambda k: self._target(outputs, entries[k], self.trackers[k]))

    def _target(
        self,
        outputs: Sequence[Series],
        entry: TargetSpec,
        trackers: list[Tracker | WeightedSquares],
    ) -> Target:
        plain = outputs[entry.outputs[0]]
        if not self.settings.pair:
            return self._of_one_system(outputs, entry, trackers)
        both = Lazy(len(outputs), lambda o: self._after(plain, self._systems(o)))
        first = Lazy(len(both), lambda o: both[o][0])
        second = Lazy(len(both), lambda o: both[o][1])
        return contrast(
            self._of_one_system(first, entry, trackers[:1]),
            self._of_one_system(second, entry, trackers[1:]),
            independent=self.settings.independent,
            relative=self._relative,
            kept=plain if self.settings.keeps_differences else None,
        )

    def _of_one_system(
        self,
        outputs: Sequence[Series],
        entry: TargetSpec,
        trackers: list[Tracker | WeightedSquares],
    ) -> Target:
        independent, plain = self.settings.independent, outputs[entry.outputs[0]]
        if self.target_list.uses_bounds and (trackers or isinstance(plain, Linearised)):
            plain = within_bounds(plain)
        if trackers and isinstance(trackers[0], Tracker):
            return trackers[0].target(plain, independent)
        if self.target_list.controls or not isinstance(entry.statistic, Mean):
            return self.target_list.derived(entry, outputs, trackers)
        if not isinstance(plain, Linearised):
            return Target(plain, plain, "mean")
        objections = plain.objections(independent)
        plain = without_rounding(plain, plain.rounding)
        if objections:
            return Derived(plain, plain, "mean", objections)
        return Target(plain, plain, "mean")

    @staticmethod
    def _after(plain: Series, others: list[Series]) -> list[Series]:
        return [series.after(plain.skipped // plain.block) for series in others]

    def controls(self, cut: int) -> list[tuple[str, float, Series]]:
        """Each control's name, known mean and values after this many blocks, in each system."""
        whole, names = self.whole() if self.target_list.controls else [], self.names or ()
        return [
            (names[output], mean, series.after(cut))
            for output, mean in self.target_list.controls.items()
            for series in (self._systems(output) if self.settings.pair else [whole[output]])
        ]

    def own_estimates(self, index: int, target: Target) -> tuple[float, float] | None:
        """Those of the two systems of a pair."""
        if isinstance(target, Joined):
            return target.a.estimate, target.b.estimate
        if isinstance(target, Derived) and target.systems:
            return target.systems
        if not self.settings.pair:
            return None
        cut = target.plain.skipped // target.plain.block
        a, b = self._systems(self.target_list.entries[index].outputs[0])
        return a.after(cut).mean, b.after(cut).mean

    def block_means(self) -> Array:
        """Of all outputs at once, by output and block. NaN where a block has no value."""
        assert self.summary
        return self.summary.view()[:, 0, :, MEAN]

    def scale(self) -> "Tally":
        """The tally of whose estimates a relative width is a fraction."""
        return self

    def _extremes(self, summary: Summary) -> tuple[Array, Array]:
        blocks = summary.view()[:, self.bounds_check.parts]
        return blocks[..., LOW].min(axis=(1, 2)), blocks[..., HIGH].max(axis=(1, 2))

    def save(self) -> State:
        return {
            "names": self.names,
            "dropped": self.dropped,
            "weight_exponent": self.weight_exponent,
            "summary": self.summary.save() if self.summary else None,
            "trackers": [tracker.save() for some in self.trackers for tracker in some],
        }

    def restore(self, state: State) -> None:
        self.names = stored.names(state["names"])
        self.dropped = stored.count(state["dropped"], "the warm-up", most=self._drop)
        above = stored.count(state["weight_exponent"] - _LEAST_EXPONENT, "the weights' unit", 2200)
        self.weight_exponent = above + _LEAST_EXPONENT
        if state["summary"] is not None:
            self._begin(self.names)
            outputs = len(self.names or [None])
            kept = self.estimand.kept(
                Batch(self.names, np.empty((outputs, self.settings.parts, 0)))
            )
            self.summary = Summary.restore(state["summary"], *kept.data.shape[:2])
            trackers = [tracker for some in self.trackers for tracker in some]
            for tracker, saved in zip(trackers, state["trackers"], strict=True):
                tracker.restore(saved, self.n)
            if self.n and self.settings.bounds and not self.settings.is_ratio:
                self.bounds_check.check_stored(self.names, *self._extremes(self.summary))
        stored.expect(not (self.n and self.to_drop), "values were kept before the warm-up ended")
