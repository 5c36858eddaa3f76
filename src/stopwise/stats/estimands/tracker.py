"""What a quantile or a shortfall needs of a run, in bounded memory.

The first values are kept as they are. After them the run is cut into segments, two in each
doubling. Each has a histogram, and a summary of the statistic's function of the values, both about
the quantile as it stood when the segment began. All of that depends on n and the values alone.
"""

from dataclasses import dataclass, replace

import numpy as np

from ..._utils import stored
from ..._utils.batch import Array, Batch
from ..._utils.grid import block_size, next_milestone
from ..._utils.stored import State
from ..series import Series
from ..summary import MEAN, Summary, summarise
from .histogram import WEIGHT, Grid, Law, Ordered
from .quantiles import ExpectedShortfall, Quantile
from .ratio import Ratio
from .statistic import Mean
from .target import Target

KEPT = 2**17


@dataclass
class Segment:
    start: int
    threshold: float
    bins: Array
    """The bins that have weight. The last segment's are in `grid` instead."""
    grid: Grid | None = None

    def filled(self) -> Array:
        return self.grid.filled() if self.grid else self.bins[self.bins[:, WEIGHT] > 0]

    def close(self) -> None:
        self.bins, self.grid = self.filled(), None

    def open(self) -> Grid:
        if self.grid is None:
            self.grid, self.bins = Grid.of(self.threshold, self.filled()), np.empty((0, 3))
        return self.grid


class Tracker:
    """Values are indexed by copy and observation. Weighted ones are one copy, and the weights."""

    def __init__(self, statistic: Quantile | ExpectedShortfall, rows: int, weighted: bool) -> None:
        self.statistic, self.weighted, self.n = statistic, weighted, 0
        self.estimand = Ratio() if weighted else Mean()
        self.first: Array = np.empty((rows, 0))
        self.segments: list[Segment] = []
        self.summary: Summary | None = None

    def _parts(self, data: Array, threshold: float) -> Batch:
        if not self.weighted:
            return Batch(None, self.statistic.transform(data, threshold)[None])
        top = self.statistic.transform(data[0], threshold) * data[1]
        return self.estimand.kept(Batch(None, np.array([[top, data[1]]])))

    def _flat(self, data: Array) -> tuple[Array, Array | None]:
        return (data[0], data[1]) if self.weighted else (data.ravel(), None)

    def _count(self, grid: Grid, data: Array) -> Grid:
        return grid.count(*self._flat(data))

    def push(self, data: Array) -> None:
        while data.shape[1]:
            if self.n < KEPT:
                some = data[:, : KEPT - self.n]
                if self.n + some.shape[1] > self.first.shape[1]:
                    room = np.empty((len(data), min(2 * (self.n + some.shape[1]), KEPT) - self.n))
                    self.first = np.concatenate([self.first[:, : self.n], room], axis=1)
                self.first[:, self.n : self.n + some.shape[1]] = some
            else:
                if not self.segments or self.n == next_milestone(self.segments[-1].start):
                    self._begin_segment()
                segment = self.segments[-1]
                some = data[:, : min(next_milestone(self.n) - self.n, 2**16)]
                self._count(segment.open(), some)
                assert self.summary
                self.summary.push(self._parts(some, segment.threshold))
            self.n, data = self.n + some.shape[1], data[:, some.shape[1] :]

    def halve_weights(self, times: int) -> None:
        weights = [self.first[1, : self.n]]
        weights += [(x.grid.bins if x.grid else x.bins)[:, WEIGHT] for x in self.segments]
        for some in weights:
            np.ldexp(some, -times, out=some)
        if self.summary:
            self.summary.halve(times)

    def _begin_segment(self) -> None:
        # The later half alone, so that no transient sets the threshold.
        law = self._law(self.n // 2)
        threshold = self.statistic.threshold(law) if law else float(self.first[0, -1])
        if self.segments:
            self.segments[-1].close()
        else:
            parts = self._parts(self.first, threshold)
            self.summary = Summary(*parts.data.shape[:2])
            self.summary.push(parts)
        self.segments.append(Segment(self.n, threshold, np.empty((0, 3))))

    def _law(self, cut: int) -> Law | None:
        """The distribution of the values from `cut` on. None if they have no weight."""
        first = self.first[:, min(cut, KEPT) : min(self.n, KEPT)]
        if not self.segments:
            values, weights = self._flat(first)
            return Law(exact=Ordered(values, weights)) if weights is None or weights.any() else None
        parts = [x.filled() for x in self.segments if x.start >= cut]
        if first.size:
            parts.append(self._count(Grid(self.segments[-1].threshold), first).filled())
        bins = np.concatenate(parts)
        return Law(bins) if len(bins) else None

    def target(self, plain: Series, independent: bool) -> Target:
        """The target after the warm-up of `plain`.

        Past the first values, that must end with a segment.
        """
        if (law := self._law(plain.skipped)) is None:
            return Target(plain, plain, self.statistic.label)
        threshold = self.statistic.threshold(law)
        if self.summary is None:
            parts = self._parts(self.first[:, : self.n], threshold)
            summary = Summary(*parts.data.shape[:2])
            summary.push(parts)
            blocks = summary.view()[0]
        else:
            blocks = self._moved(self.summary.view()[0].copy(), threshold)
        series = self.estimand.series(blocks, self.n, plain.copies)
        series = replace(series.after(plain.skipped // series.block), rarity=self.statistic.rarity)
        return self.statistic.target(series, plain, law, threshold, independent)

    def _moved(self, blocks: Array, threshold: float) -> Array:
        """Each segment's blocks, shifted to the mean that they would have at this threshold."""
        block = block_size(self.n)
        if block <= KEPT:
            blocks[:, : KEPT // block] = summarise(self._parts(self.first, threshold), block).data[
                0
            ]
        for segment in self.segments:
            weights, least, most = segment.filled().T
            if not len(weights):
                continue
            now, then = (
                self.statistic.transform((least + most) / 2, x)
                for x in (threshold, segment.threshold)
            )
            shift = float(weights @ (now - then) / weights.sum())
            some = blocks[:, segment.start // block : next_milestone(segment.start) // block]
            if self.weighted:
                some[::2, :, MEAN] += shift * some[1, :, MEAN]
            else:
                some[:, :, MEAN] += shift
        return blocks

    def save(self) -> State:
        segments = [(x.threshold, x.filled()) for x in self.segments]
        summary = self.summary.save() if self.summary else None
        return {"first": self.first[:, : self.n], "segments": segments, "summary": summary}

    def restore(self, state: State, n: int) -> None:
        self.n, start = n, KEPT
        self.first = stored.array(state["first"], "the first values", len(self.first), min(n, KEPT))
        self.segments = []
        for threshold, bins in state["segments"]:
            stored.expect(start < n, "a histogram does not match")
            stored.array(bins, "a histogram", None, 3, below=np.inf)
            self.segments.append(Segment(start, float(threshold), bins))
            start = next_milestone(start)
        stored.expect(start >= n, "a histogram is missing")
        if self.segments:
            self.summary = Summary.restore(
                state["summary"], 1, 3 if self.weighted else len(self.first)
            )
            stored.expect(self.summary.n == n, "the counts of values disagree")
