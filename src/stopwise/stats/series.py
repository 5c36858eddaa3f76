"""One output of a summary, as the short series of block means that the statistics work on."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property, wraps
from typing import TypeVar

import numpy as np

from .._utils.batch import Array, Indices
from .._utils.grid import block_size
from .._utils.quantiles import normal_quantile
from .summary import HIGH, LOW, MEAN, SQUARES

T = TypeVar("T")
Limits = tuple[float, float]
UNBOUNDED = (-math.inf, math.inf)


@dataclass(frozen=True)
class Unseen:
    """How far one value that has not occurred yet could move the mean."""

    below: float
    above: float
    is_whole: bool = True
    """Whether that limits both sides, so that values which have not varied get an interval."""
    warning: str = ""
    """Why the values need it, if they have hardly varied."""
    events: int = 0
    """If so, how often they did."""

    def reach(self, level: float) -> tuple[float, float]:
        """How far unseen values may move the mean, down and up.

        At 95%, a run may lack a value that is expected 3.7 times in it.
        """
        times = -math.log((1 - level) / 2)
        return times * self.below, times * self.above


def further(first: Unseen | None, second: Unseen | None) -> Unseen | None:
    """One unseen value, which lies on each side as far out as either of these does."""
    if not (first and second):
        return first or second
    below, above = max(first.below, second.below), max(first.above, second.above)
    return replace(first, below=below, above=above)


def beyond(whole: float, part: float) -> float:
    """What must be added to `part`, in squares, to make `whole`. 0 if the part is the larger."""
    if part >= whole:
        return 0.0
    return whole * math.sqrt(1 - (part / whole) ** 2)


@dataclass(frozen=True)
class Series:
    """`blocks` is indexed by part, block and field, and covers `length` values of each part.

    The first `copies` parts are sections of the output. A part after them is a supplied Z2.
    """

    blocks: Array
    block: int
    length: int
    copies: int = 1
    skipped: int = 0
    """Values of each part that were cut from the start, as a warm-up that was found."""
    rarity: float = 1.0
    """For a function of one tail: how much a value tells, if one at the median counts as 1."""
    bounds: Limits = UNBOUNDED
    """What the user knows of the values, and so of their mean."""
    unseen: Unseen | None = None
    """What its interval must allow for, beyond what the values show."""
    raw: tuple["Series", ...] = ()
    """If it is what pairing or controls left, the series from which they took variation away."""
    jump: Unseen | None = None
    """If so: how far one value as large as the raw range could move its mean."""
    largest_span: float = math.inf
    """If only block means are known: a limit on the range of the single values."""

    @classmethod
    def of(cls, blocks: Array, n: int, copies: int = 1) -> "Series":
        return cls(blocks, block_size(n), n, copies)

    def after(self, skipped: int) -> "Series":
        """The series without its first blocks."""
        if not skipped:
            return self
        cut = skipped * self.block
        return replace(self, blocks=self.blocks[:, skipped:], length=self.length - cut, skipped=cut)

    def part(self, index: int) -> "Series":
        """One of the copies alone."""
        return replace(self, blocks=self.blocks[index : index + 1], copies=1)

    def averaged(self) -> "Series":
        """The copies as one run. Only its block means are meaningful."""
        return replace(self, blocks=self.blocks.mean(axis=0, keepdims=True), copies=1)

    @property
    def n(self) -> int:
        return self.length * self.copies

    @property
    def grain(self) -> int:
        """How many values each of the `extremes` is the mean of."""
        return 1

    @property
    def limits(self) -> Limits:
        """Which no single value can pass."""
        return self.bounds

    @property
    def share(self) -> float:
        """The fraction of the mean that one value typically has."""
        return 1 / self.n

    @property
    def is_bounded(self) -> bool:
        return math.isfinite(self.limits[1] - self.limits[0])

    @cached_property
    def block_means(self) -> Array:
        return fold(np.array(self.blocks[:, :, MEAN]), self.length % self.block / self.block)

    @property
    def unfolded(self) -> Array:
        """The mean of each copy's blocks, with a short last one still apart."""
        return self.blocks[: self.copies, :, MEAN]

    @property
    def dilution(self) -> float:
        """The variance of single values over that of the block means."""
        between = float(np.mean((self.unfolded - self.mean) ** 2 @ self.counts)) / self.length
        return max(self.variance / between, 1.0) if between > 0 and self.block > 1 else 1.0

    @cached_property
    def parts(self) -> Array:
        """What the scaling reads, by part and block."""
        return self.block_means

    @cached_property
    def values(self) -> Array:
        return self.parts[0] if self.copies == 1 else self.parts[: self.copies].mean(axis=0)

    @cached_property
    def mean(self) -> float:
        return float(centre(self.values))

    @cached_property
    def extremes(self) -> tuple[Array, Array]:
        """The least and the greatest value of each block."""
        blocks = self.blocks[: self.copies]
        return blocks[:, :, LOW].min(axis=0), blocks[:, :, HIGH].max(axis=0)

    @cached_property
    def middle(self) -> float:
        """The median block mean."""
        low, high = ranked(self.values, [(len(self.values) - 1) // 2, len(self.values) // 2])
        return float(low + high) / 2

    @cached_property
    def range(self) -> tuple[float, float]:
        return float(self.extremes[0].min()), float(self.extremes[1].max())

    @property
    def span(self) -> float:
        """The range of single values, or a limit on it."""
        least, most = self.range
        return min((most - least) * self.grain, self.largest_span)

    @property
    def is_two_valued(self) -> bool:
        """Whether every value is the least or the greatest, as only then is the variance this."""
        least, most = self.range
        largest = (most - self.mean) * (self.mean - least) * self.n
        return self.grain == 1 and self.variance * (self.n - 1) >= largest * (1 - 1e-9) > 0

    def about(self, times: float) -> str:
        """A multiple of the number of values, as text, rounded up to two digits."""
        unit = 10 ** max(math.floor(math.log10(self.n * times)) - 1, 0)
        return f"{math.ceil(self.n * times / unit) * unit:,}"

    def worth(self, half_width: float, level: float) -> float:
        """How many independent values would give this half width."""
        return self.variance * (normal_quantile((1 - level) / 2) / half_width) ** 2 * self.rarity

    @cached_property
    def counts(self) -> Array:
        """How many values each block holds."""
        return np.minimum(self.length - self.block * np.arange(self.blocks.shape[1]), self.block)

    @cached_property
    def variance(self) -> float:
        """The sample variance of single values."""
        if self.n < 2:
            return 0.0
        blocks = self.blocks[: self.copies]
        between = (blocks[:, :, MEAN] - self.mean) ** 2 * self.counts
        return float(blocks[:, :, SQUARES].sum() + between.sum()) / (self.n - 1)


def remembered(function: Callable[[Series, bool], T]) -> Callable[[Series, bool], T]:
    """Worked out once for a series, since both the interval and the diagnostics ask."""

    @wraps(function)
    def once(series: Series, flag: bool) -> T:
        known, key = vars(series), f"{function.__name__} {flag}"
        if key not in known:
            known[key] = function(series, flag)
        return known[key]

    return once


def centre(values: Array) -> Array:
    """The mean along the last axis: exact for constants, and accurate under a large offset."""
    return values[..., 0] + (values - values[..., :1]).sum(axis=-1) / values.shape[-1]


def fold(means: Array, weight: float) -> Array:
    """Fold a last block of this relative size into the one before it, keeping the overall mean."""
    if not weight:
        return means
    whole, rest = means[:, :-1].copy(), means[:, -1]
    middle = centre(whole)
    overall = middle + (rest - middle) * weight / (whole.shape[1] + weight)
    whole[:, -1] += weight * (rest - overall)
    return whole


def coarsen(means: Array, factor: int) -> Array:
    """Means of `factor` consecutive blocks, with any remainder folded in."""
    if factor == 1:
        return means
    starts, rest = np.arange(0, means.shape[1], factor), means.shape[1] % factor
    firsts, sizes = means[:, ::factor], np.minimum(means.shape[1] - starts, factor)
    gaps = means - np.repeat(firsts, sizes, axis=1)  # So that equal values merge exactly.
    return fold(firsts + np.add.reduceat(gaps, starts, axis=1) / sizes, rest / factor)


def quartiles(values: Array) -> Array:
    """The first and the third, as np.quantile gives them, in a fraction of its time."""
    places = np.array([0.25, 0.75]) * (len(values) - 1)
    below = places.astype(int)
    ends = ranked(values, [*below, *np.minimum(below + 1, len(values) - 1)])
    return ends[:2] + (places - below) * (ends[2:] - ends[:2])


def ranked(values: Array, ranks: list[int]) -> Array:
    """Two or more ranks take NumPy's plain selection. Its vectorised one is slow among ties."""
    return np.partition(values, ranks)[ranks]


def twice_the_ranks(values: Array) -> Indices:
    """Ranks run from 1, and equal values share the mean of theirs."""
    order, ranks = np.argsort(values), np.empty(len(values), np.int64)
    ordered = values[order]
    if (rises := ordered[1:] != ordered[:-1]).all():
        ranks[order] = np.arange(2, 2 * len(values) + 1, 2)
    else:
        edges = np.concatenate([[0], np.flatnonzero(rises) + 1, [len(values)]])
        ranks[order] = np.repeat(edges[:-1] + edges[1:] + 1, edges[1:] - edges[:-1])
    return ranks


def median(values: Array) -> float:
    """The median of finite values.

    NumPy's spends most of its time on checks, if they are a few thousand.
    """
    low, high = ranked(values.ravel(), [(values.size - 1) // 2, values.size // 2]).tolist()
    return float((low + high) / 2)
