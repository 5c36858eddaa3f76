"""The difference of two paired systems. Every entry point forms it here."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..._utils.batch import Array
from ..._utils.quantiles import student_quantile
from ..intervals.base import Interval
from ..intervals.normal_theory import LEAST_INDEPENDENT
from ..intervals.objections import FEWEST_EVENTS
from ..series import Series
from ..summary import MEAN, SQUARES
from .blocks import OfBlocks, constant
from .joined import AsShare, Joined, of_difference
from .linear import Derived, difference
from .ratio import Linearised
from .remainder import as_difference
from .target import Form, Target
from .unseen_values import within_bounds

NEGATIVE_BASELINE = {
    "negative_baseline": "the second system's estimate is negative, so the fraction has the "
    "opposite "
    "sign to the difference: one above 0 means that the first is lower. For a verdict on "
    "which is greater, compare the plain difference"
}


def contrast(
    a: Target,
    b: Target,
    *,
    independent: bool,
    relative: bool = False,
    kept: Series | None = None,
) -> Target:
    """a - b, for two runs of one length. With `relative`, as a fraction of b.

    A difference of means is read from the two systems' block means, unless the differences of
    single values were `kept`.
    """
    if a.aligned or b.aligned:
        return _over_gaps(a, b, relative)
    if not a.lines_up:
        return Joined(a.series, a.plain, a.label, a, b, relative)
    if a.in_windows and b.in_windows:
        a, b = (Derived(series, series, a.label) for series in (a.in_windows, b.in_windows))
    if isinstance(a, Derived) and isinstance(b, Derived):
        found = difference(a, b, relative, independent)
        pairs = _differences(a.series, b.series) if relative else None
        return _with_room(found, a, b, independent, relative, pairs)
    if type(a) is not Target:
        return Joined(a.series, a.plain, a.label, a, b, relative)
    if relative:
        return _fraction_of_means(a, b, independent, kept)
    series = kept or _between(a.series, b.series)
    series = as_difference(series, (a.series, b.series), independent)
    return Target(series, series, a.label)


def _differences(a: Series, b: Series) -> Array:
    return a.values - b.values


class _FromBlockMeans(OfBlocks):
    """A series whose variance is read from its block means, as nothing within them is known."""

    @cached_property
    def variance(self) -> float:
        if self.n < 2:
            return 0.0
        return float(np.var(self.values - self.values[0], ddof=1)) * self.block


class _RatioFromBlockMeans(_FromBlockMeans, Linearised):
    """The same for a ratio."""


def _blocks_between(a: Series, b: Series) -> Array:
    blocks = np.repeat((a.blocks - b.blocks)[:, :, MEAN, None], 4, axis=2)
    blocks[:, :, SQUARES] = 0
    return blocks


def _between(a: Series, b: Series) -> Series:
    blocks, bounds = _blocks_between(a, b), of_difference(a.bounds)
    return _FromBlockMeans(blocks, a.block, a.length, a.copies, skipped=a.skipped, bounds=bounds)


def _fraction_of_means(a: Target, b: Target, independent: bool, kept: Series | None) -> Target:
    """(a - b) / b. A `kept` series has the parts a - b, b and a."""
    first, second = a.series, b.series
    if independent and second.is_bounded:
        gap = _between(first, second)
        if kept:
            gap = replace(second, blocks=kept.blocks[:1], bounds=gap.bounds)
        return AsShare(gap, gap, a.label, second)
    parts = np.concatenate([_blocks_between(first, second), second.blocks, first.blocks])
    series = kept or _RatioFromBlockMeans(parts, first.block, first.length, skipped=first.skipped)
    assert isinstance(series, Linearised)
    if objections := series.objections(independent):
        return Derived(series, series, a.label, objections)
    target = Target(series, series, a.label)
    return _with_room(target, a, b, independent, True, _differences(first, second))


def _with_room(
    found: Target, a: Target, b: Target, independent: bool, relative: bool, pairs: Array | None
) -> Target:
    """The difference `found`, with room for what pairing may hide."""
    unit = abs(b.estimate) if relative else 1.0
    if not unit > 0 or (isinstance(found, Derived) and found.objections):
        return found
    series = as_difference(found.series, (a.series, b.series), independent, unit, pairs)
    return replace(found, series=series, plain=series)


@dataclass(frozen=True)
class _OverGaps(Derived):
    present: int = 0
    """The values of the system that has fewer."""

    @property
    def counted(self) -> float:
        return self.present

    def solve(self, form: Form) -> Interval:
        text = f"a system has {self.present} values, and an interval needs {LEAST_INDEPENDENT}"
        found = super().solve(form) if self.present > 1 else Interval()
        if self.present >= LEAST_INDEPENDENT:
            return found
        if found.basis is None:
            return Interval(objections={"too_short": text})
        times, middle = student_quantile(0.025, self.present - 1) / 1.96, self.estimate
        low, high = (middle + times * (end - middle) for end in (found.low, found.high))
        return replace(found, low=low, high=high, objections=found.objections | {"too_short": text})


def _over_gaps(a: Target, b: Target, relative: bool) -> Target:
    """Each mean is over its own values. Dropping the pairs with a gap would change the question.

    A replication that has no value on either side says nothing, and is left out.
    """
    missing, present = a.missing + b.missing, min(a.series.n, b.series.n)
    if present > 1 and np.array_equal(_presence(a), _presence(b)):
        whole_a, whole_b = (replace(x, aligned=None) for x in (a, b))
        found = contrast(whole_a, whole_b, independent=True, relative=relative)
        return replace(found, missing=missing)
    one, other = (within_bounds(x) for x in _without_empty_rows(a, b))
    linear = difference(Derived(one, one, a.label), Derived(other, other, a.label), relative, True)
    if math.isnan(a.estimate - b.estimate):
        series = constant(math.nan, linear.series)
    else:
        series = _with_room(linear, a, b, True, relative, _complete_pairs(a, b)).series
    return _OverGaps(
        series,
        series,
        a.label,
        linear.objections,
        systems=(a.estimate, b.estimate),
        present=present,
        missing=missing,
    )


def _presence(system: Target) -> Array:
    """The fraction of each block of replications that had a value."""
    if system.aligned:
        return system.aligned.blocks[1, :, MEAN]
    return np.ones(system.series.blocks.shape[1])


def _without_empty_rows(a: Target, b: Target) -> list[Series]:
    """Each system with an entry for every replication in which either had a value.

    Once blocks hold several replications, the empty ones stay among them, and do no harm.
    """
    systems = [x.aligned or x.series for x in (a, b)]
    used = _presence(a) + _presence(b) > 0
    if systems[0].block > 1 or used.all() or not used.any():
        return systems
    return [replace(x, blocks=x.blocks[:, used], length=int(used.sum())) for x in systems]


def _complete_pairs(a: Target, b: Target) -> Array | None:
    """The differences where both systems had a value. None if those are too few to judge."""
    presence = _presence(a)
    complete = (presence > 0) & (presence == _presence(b))
    if np.count_nonzero(complete) < 2 * FEWEST_EVENTS:
        return None
    first, second = ((x.aligned or x.series).blocks[0, complete, MEAN] for x in (a, b))
    return (first - second) / presence[complete]
