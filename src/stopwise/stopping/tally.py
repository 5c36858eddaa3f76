"""The values that a rule has taken in, less a counted warm-up. A tally only stores them."""

import copy
import math
from collections.abc import Iterator
from dataclasses import replace
from typing import Self

import numpy as np

from .._utils import stored
from .._utils.batch import Array, Batch, Names, conform, order_of
from .._utils.stored import State
from ..stats.estimands import Estimand, ExpectedShortfall, Mean, Quantile, Ratio, Variance
from ..stats.estimands.base import Known, as_stored
from ..stats.estimands.function import UserFunction
from ..stats.estimands.spread import WeightedSquares
from ..stats.estimands.tracker import Tracker
from ..stats.estimands.unseen_values import ROUNDING
from ..stats.series import UNBOUNDED
from ..stats.summary import HIGH, LOW, Leaves, Summary
from .bounds_check import BoundsCheck
from .settings import Settings
from .targets import TargetList

Trackers = list[Tracker | WeightedSquares]
"""What one row needs beside the summary: nothing, one tracker, or one for each of two systems."""

_NO_WEIGHTS = -1100
"""An exponent below that of any float, so that the first weight sets the unit."""


class Tally:
    """A summary of each output's values, and whatever more the statistics need of them."""

    target_list: TargetList
    """The rows that these outputs give. It is set by the first values."""

    def __init__(self, settings: Settings, are_chains: bool = False) -> None:
        self.settings = settings
        self.are_chains = are_chains
        """Whether the copies are chains, each of which may start from its own side."""
        self.estimand: Estimand = Ratio() if settings.is_ratio else Mean()
        self.bounds_check = BoundsCheck(settings)
        self.precision = ROUNDING
        """Values that differ by less than this fraction of themselves are one number."""
        self.names: Names = None
        self.summary: Summary | None = None
        self.trackers: list[Trackers] = []
        self.dropped = 0
        self.weight_exponent = _NO_WEIGHTS
        """Weights are held in units of 2 to this power, so that the largest is at most 1."""
        self._counted_warmup = settings.warmup if isinstance(settings.warmup, int) else 0

    @property
    def n(self) -> int:
        """The number of values kept in each copy."""
        return self.summary.n if self.summary else 0

    @property
    def to_drop(self) -> int:
        """What is left of a counted warm-up."""
        return self._counted_warmup - self.dropped

    @property
    def taken(self) -> int:
        """The number of observations over all copies, with the warm-up."""
        return (self.dropped + self.n) * self.settings.copies

    @property
    def has_weights(self) -> bool:
        return self.settings.is_weighted and self.weight_exponent != _NO_WEIGHTS

    @property
    def needs_values(self) -> bool:
        """Whether it must see every value, so that summaries made by workers will not do."""
        return any(map(self._trackers_for, self.settings.statistics))

    def push(self, piece: Batch | Leaves) -> None:
        if isinstance(piece, Leaves):
            self._absorb(piece)
        else:
            self._push_values(piece)

    def snapshot(self) -> Self:
        """A copy that later values leave as it is."""
        twin = copy.copy(self)
        twin.summary = self.summary.snapshot() if self.summary else None
        if any(self.trackers):
            twin.trackers = copy.deepcopy(self.trackers)
        return twin

    def rows_within(self, observations: int) -> int:
        """How many more rows fit in so many observations."""
        return observations // self.settings.copies

    def statistics_of(self, output: int) -> list[Known]:
        """The statistics of one output's single values, each once. The mean if there is none."""
        name = self.names[output] if self.names else None
        asked = (one for one in self.settings.statistics if not isinstance(one, UserFunction))
        by_label = {one.label: replace(one, of=None) for one in asked if one.of in (None, name)}
        return list(by_label.values()) or [Mean()]

    def tally_of_one(self, output: int) -> "Tally":
        """An empty tally for just the single values of one output."""
        ends = self.bounds_check.of(self.names)[output] if self.settings.bounds else UNBOUNDED
        settings = replace(
            self.settings,
            nan_policy="raise",
            curves=False,
            has_clock=False,
            functions=(),
            controls=None,
            bounds=None if ends == UNBOUNDED else ends,
            **as_stored(self.statistics_of(output)),
        )
        return Tally(settings)

    def _trackers_for(self, statistic: Known) -> Trackers:
        weighted = self.settings.is_weighted
        if isinstance(statistic, Quantile | ExpectedShortfall):
            rows = 2 if weighted else self.settings.copies
            systems = 2 if self.settings.pair else 1
            return [Tracker(statistic, rows, weighted) for _ in range(systems)]
        if weighted and isinstance(statistic, Variance):
            return [WeightedSquares()]
        return []

    def _every_tracker(self) -> Iterator[Tracker | WeightedSquares]:
        for trackers in self.trackers:
            yield from trackers

    def _begin(self, names: Names) -> None:
        self.names = names
        self.target_list = TargetList.of(self.settings, names)
        self.trackers = [self._trackers_for(entry.statistic) for entry in self.target_list.entries]

    def _absorb(self, leaves: Leaves) -> None:
        if self.summary is None:
            self._begin(leaves.names)
            self.summary = Summary(*leaves.data.shape[:2])
        if leaves.names != self.names:
            order = order_of(leaves.names, self.names, self.n)
            leaves = Leaves(self.names, leaves.data[order], leaves.size)
        self.summary.absorb(leaves)

    def _push_values(self, batch: Batch) -> None:
        if self.summary is None:
            self._begin(batch.names)
            self.summary = Summary(*self.estimand.kept(batch[:0]).data.shape[:2])
        batch = conform(batch, self.names, self.dropped + self.n)
        warmup = min(self.to_drop, len(batch))
        self.dropped += warmup
        batch = batch[warmup:]
        if self.settings.is_ratio and batch.data.shape[1] == 3:
            batch = self._in_unit_of_weights(batch, self.summary)
        self.summary.push(self.estimand.kept(batch))
        if any(self.trackers):
            self._track(batch)

    def _track(self, batch: Batch) -> None:
        for entry, trackers in zip(self.target_list.entries, self.trackers, strict=True):
            systems = self._parts_to_track(batch.data[entry.outputs[0]])
            for tracker, parts in zip(trackers, systems, strict=False):
                tracker.push(parts)

    def _parts_to_track(self, parts: Array) -> list[Array]:
        """The parts of one output that a tracker reads, for each system."""
        if self.settings.pair:
            return [parts[-2:-1], parts[-1:]]
        if self.settings.is_ratio:
            return [parts[[2, 1]]]  # The values, and then the weights.
        return [parts[: self.settings.copies]]

    def _in_unit_of_weights(self, batch: Batch, summary: Summary) -> Batch:
        """The batch with its weights rescaled. A new largest weight rescales what is stored too.

        A change of unit by a power of two is exact, so it does not matter when it comes.
        """
        weights, values = batch.data[:, 1], batch.data[:, 2]
        largest = float(np.abs(weights).max(initial=0))
        rise = math.frexp(largest)[1] - self.weight_exponent
        if largest and rise > 0:
            self.weight_exponent += rise
            summary.halve(rise)
            for tracker in self._every_tracker():
                tracker.halve_weights(rise)
        weights = np.ldexp(weights, -self.weight_exponent)
        return Batch(batch.names, np.stack([weights * values, weights, values], axis=1))

    def _extremes(self, summary: Summary) -> tuple[Array, Array]:
        """The least and the greatest value of each output."""
        blocks = summary.view()[:, self.bounds_check.parts]
        return blocks[..., LOW].min(axis=(1, 2)), blocks[..., HIGH].max(axis=(1, 2))

    def save(self) -> State:
        return {
            "names": self.names,
            "dropped": self.dropped,
            "weight_exponent": self.weight_exponent,
            "summary": self.summary.save() if self.summary else None,
            "trackers": [tracker.save() for tracker in self._every_tracker()],
        }

    def restore(self, state: State) -> None:
        self.names = stored.names(state["names"])
        self.dropped = stored.count(state["dropped"], "the warm-up", most=self._counted_warmup)
        stored.count(state["weight_exponent"] - _NO_WEIGHTS, "the weights' unit", most=2200)
        self.weight_exponent = state["weight_exponent"]
        if state["summary"] is not None:
            self._restore_values(state)
        stored.expect(not (self.n and self.to_drop), "values were kept before the warm-up ended")

    def _restore_values(self, state: State) -> None:
        self._begin(self.names)
        shape = (len(self.names or [None]), self.settings.parts, 0)
        kept = self.estimand.kept(Batch(self.names, np.empty(shape)))
        self.summary = Summary.restore(state["summary"], *kept.data.shape[:2])
        for tracker, saved in zip(self._every_tracker(), state["trackers"], strict=True):
            tracker.restore(saved, self.n)
        if self.n and self.settings.bounds and not self.settings.is_ratio:
            self.bounds_check.check_stored(self.names, *self._extremes(self.summary))
