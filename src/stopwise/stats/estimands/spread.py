"""The variance and the standard deviation, as the mean of squared distances from the mean."""

import math
from dataclasses import dataclass, replace

import numpy as np

from ..._utils import stored
from ..._utils.batch import Array, Batch
from ..._utils.stored import State
from ..intervals.base import Interval
from ..series import Series, Unseen
from ..summary import HIGH, LOW, MEAN, SQUARES, Summary
from .blocks import OfBlocks, constant, with_means
from .linear import Derived, rough_errors, tangent, too_curved
from .ratio import Linearised, Ratio
from .statistic import OfOneOutput
from .target import Form


@dataclass(frozen=True)
class _Spread(Derived):
    """The ends are found for the variance. With `is_root`, the series is that of its root."""

    is_root: bool = False
    weighted: Series | None = None
    """The values, if they have weights."""
    edge: float = 0.0
    """How far from their mean the value lies that pulls it most."""
    stops_from = 200
    """Cochran's rule asks for 25 times the squared skewness. That of normal squares is 8."""

    def solve(self, form: Form) -> Interval:
        found, estimate = super().solve(form), self.estimate
        if not math.isfinite(found.width):
            return found
        variance, low, high = estimate, found.low, found.high
        if self.is_root and estimate > 0:
            variance, low, high = (estimate * (2 * x - estimate) for x in (estimate, low, high))
        if found.basis == "ordinary" and variance > 0:
            # Light values can have squares that are not light, and a run that lacks the large ones
            # understates its error too. So that error is taken as a factor (Bonett, 2006).
            high = variance * math.exp(min(high / variance - 1, 50))
        if self.weighted and math.isfinite((mean := form(self.weighted)).width):
            # Large weights that are missing make the mean's interval lean. They lie at the edge,
            # where the squares of the values that were seen give no sign of them.
            high += abs(mean.low + mean.high - 2 * self.weighted.mean) * self.edge
        if self.is_root:
            low, high = math.sqrt(max(low, 0)), math.sqrt(max(high, 0))
        return replace(found, low=low, high=high)


@dataclass(frozen=True, repr=False)
class Variance(OfOneOutput):
    """The variance of single values. Its interval needs it to be finite, but no higher moment.

    Parameters
    ----------
    of : str, optional
        The one output that it is of. By default it is of each.

    Examples
    --------
    >>> import stopwise
    >>> round(stopwise.run(stopwise.models.normal(5, 2), statistic=Variance(), width=0.5).estimate)
    4
    """

    label = "variance"

    def target(self, plain: Series, squares: Series, independent: bool) -> _Spread:
        gaps = np.array([x.unfolded - x.mean for x in (plain, squares)])
        of_mean, error = rough_errors(gaps, independent)
        # What is left out is the square of the mean's error.
        second = math.sqrt(3) * of_mean**2
        found = too_curved(second, error) if of_mean else {}
        if second > error:
            squares = constant(squares.mean, squares)
        elif plain.unseen and plain.unseen.is_whole:
            furthest = max((end - plain.mean) ** 2 for end in plain.bounds)
            below, above = squares.mean, max(furthest - squares.mean, 0)
            squares = replace(squares, unseen=Unseen(below * plain.share, above * plain.share))
        target = _Spread(squares, squares, self.label, found, (0.0, math.inf))
        if not (independent and isinstance(plain, Linearised) and gaps[0].any()):
            return target
        k = int(np.abs(gaps[0, 0]).argmax())
        weight = plain.blocks[1, k, MEAN] / (plain.blocks[1, :, MEAN] @ plain.counts / plain.n)
        edge = abs((gaps[1, 0, k] + weight * squares.mean) / gaps[0, 0, k])
        return replace(target, weighted=replace(plain, unseen=None), edge=float(edge))


@dataclass(frozen=True, repr=False)
class StandardDeviation(Variance):
    """The square root of the `Variance`.

    Parameters
    ----------
    of : str, optional
        The one output that it is of. By default it is of each.
    """

    label = "sd"

    def target(self, plain: Series, squares: Series, independent: bool) -> _Spread:
        found = replace(super().target(plain, squares, independent), is_root=True)
        if not (squares := found.series).mean > 0:
            return found
        root = math.sqrt(squares.mean)
        blocks = root + (squares.blocks - squares.mean) / (2 * root)
        blocks[:, :, SQUARES] = squares.blocks[:, :, SQUARES] / (2 * root) ** 2
        if unseen := squares.unseen:
            unseen = replace(unseen, below=unseen.below / 2 / root, above=unseen.above / 2 / root)
        series = replace(squares, blocks=blocks, unseen=unseen)
        return replace(found, series=series, plain=series)


def squares_of(plain: Series) -> Series:
    """The series of squared deviations.

    It comes from each block's own sum of squares, so no offset is squared and nothing more is kept.
    """
    blocks, times = plain.blocks[: plain.copies], plain.n / max(plain.n - 1, 1)
    means = (blocks[:, :, SQUARES] / plain.counts + (plain.unfolded - plain.mean) ** 2) * times
    series = with_means(means, [plain], Series)
    below, above = (blocks[:, :, end] - plain.mean for end in (LOW, HIGH))
    series.blocks[:, :, HIGH] = np.maximum(below**2, above**2) * times
    series.blocks[:, :, LOW] = (np.maximum(below, 0) + np.minimum(above, 0)) ** 2 * times
    return series


class WeightedSquares:
    """Weighted blocks hold no sum of squares, so this keeps one, about the first value."""

    def __init__(self) -> None:
        self.origin, self.summary = 0.0, Summary(2, 3)

    def push(self, data: Array) -> None:
        values, weights = data
        if not self.summary.n and len(values):
            self.origin = float(values[0])
        gaps = values - self.origin
        parts = np.array([[weights * gaps, weights], [weights * gaps * gaps, weights]])
        self.summary.push(Ratio().kept(Batch(None, parts)))

    def halve_weights(self, times: int) -> None:
        self.summary.halve(times)

    def series(self, plain: Series) -> Series:
        """The series of weighted squared deviations, after the warm-up of `plain`."""
        cut, n = plain.skipped // plain.block, self.summary.n
        first, second = (Ratio().series(x, n, 1).after(cut) for x in self.summary.view())
        gaps = np.array([x.unfolded - x.mean for x in (first, second)])
        means = tangent(second.mean - first.mean**2, np.array([-2 * first.mean, 1]), gaps)
        return with_means(means, [first, second], OfBlocks)

    def save(self) -> State:
        return {"origin": self.origin, "summary": self.summary.save()}

    def restore(self, state: State, n: int) -> None:
        self.origin, self.summary = float(state["origin"]), Summary.restore(state["summary"], 2, 3)
        stored.expect(self.summary.n == n, "the counts of values disagree")
