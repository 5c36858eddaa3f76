"""The delta method: near some means, a function of them is the mean of one linear series."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from ..._utils.batch import Array
from ..diagnostics.findings import Findings
from ..intervals.base import Interval
from ..series import UNBOUNDED, Limits, Series, Unseen, coarsen
from .blocks import OfBlocks, constant, with_means
from .target import Form, Target
from .unseen_values import added, rounding_of, without_rounding

BATCHES = 32
"""The number of batches behind the rough standard errors of a path."""
CURVED = 0.25
"""The largest second-order term that is let pass, as a share of the error (Wolff, 2004)."""
NEAR = 3
"""The function must be finite within this many standard errors of the means."""


def tangent(value: float, slopes: Array, gaps: Array) -> Array:
    """The linear series, from each input's distances from its mean."""
    return value + np.tensordot(slopes, gaps, 1)


def rough_errors(gaps: Array, independent: bool) -> Array:
    """The standard error of the mean of each input, which is indexed by copy and block."""
    naive = np.sqrt(np.mean(gaps**2, axis=(1, 2)) / gaps[0].size)
    if independent:
        return naive
    batches = coarsen(gaps.mean(axis=1), max(gaps.shape[2] // BATCHES, 1))
    return np.maximum(naive, np.sqrt(np.mean(batches**2, axis=1) / batches.shape[1]))


def too_curved(second: float, error: float) -> Findings:
    """`second` is the root mean square of the term that the linear series leaves out."""
    if error > 0 and second <= CURVED * error:
        return {}
    return {
        "nonlinear": "the function's slope at the means is 0, or is small beside its curvature, so "
        "a linear error does not hold and the estimate is biased. Run longer; if this stays, the "
        "means are at a flat point, and an interval for those serves better"
    }


@dataclass(frozen=True)
class Derived(Target):
    """The mean of a series that was worked out from the outputs. `plain` is that series too."""

    objections: Findings = field(default_factory=dict)
    limits: Limits = UNBOUNDED
    failure: Exception | None = None
    """What the user's function raised."""
    uncontrolled: Series | None = None
    systems: tuple[float, float] | None = None
    """For a difference, each system's own estimate."""

    @property
    def bounds(self) -> Limits:
        return self.limits

    def solve(self, form: Form) -> Interval:
        found = form(self.series)
        return replace(found, objections=found.objections | self.objections)


def linearised(
    function: Callable[[Array], float], inputs: Sequence[Series], independent: bool
) -> tuple[Series, Findings]:
    """A function's linear series, and any objection to it.

    The function gives NaN where it is undefined.

    Its differences are taken along the principal axes of the inputs, a standard error each way.
    A step along one input alone could leave the means that can occur together.
    """
    means = np.array([series.mean for series in inputs])
    gaps, value = np.array([x.unfolded - x.mean for x in inputs]), function(means)
    if not (math.isfinite(value) and np.isfinite(gaps).all()):
        return constant(math.nan, inputs[0]), _NOT_FINITE
    nowhere = constant(value, inputs[0])
    unseen = moved_by_unseen(function, means, value, inputs)
    if unseen and not math.isfinite(unseen.below + unseen.above):
        return nowhere, _NOT_FINITE
    if not gaps.any():
        return replace(nowhere, unseen=unseen), {}
    steps, scores = principal_axes(gaps, independent)
    up, down, *far = (
        np.array([function(means + times * step) for step in steps]) - value
        for times in (1, -1, NEAR, -NEAR)
    )
    curvature = np.diag(up + down)
    for i, j in zip(*np.triu_indices(len(steps), 1), strict=True):
        both = sum(function(means + sign * (steps[i] + steps[j])) - value for sign in (1, -1))
        curvature[i, j] = curvature[j, i] = (both - curvature[i, i] - curvature[j, j]) / 2
    if not np.isfinite(curvature).all():
        return nowhere, _NOT_FINITE
    slopes = (up - down) / 2
    series = with_means(tangent(value, slopes, scores), inputs, OfBlocks)
    if not np.isfinite(far).all():
        return series, _NOT_FINITE
    second = math.hypot(np.trace(curvature) / 2, np.linalg.norm(curvature) / math.sqrt(2))
    error = float(np.linalg.norm(slopes))
    nudged = (function(means + step) for step in np.diag(list(map(rounding_of, inputs))))
    noise = float(np.nansum([abs(x - value) for x in nudged]))
    if max(error, second) < noise / 8:  # The inputs' variation cancels, but for rounding.
        return replace(nowhere, unseen=unseen), {}
    if second > error:
        return nowhere, too_curved(second, error)
    span = _largest_span(function, means, value, inputs)
    found = replace(without_rounding(series, noise), unseen=unseen, largest_span=span)
    return found, too_curved(second, error)


def _largest_span(
    function: Callable[[Array], float], means: Array, value: float, inputs: Sequence[Series]
) -> float:
    """A limit on the range of the linear series' single values, once its blocks hide that.

    It is what one value does to the function if it crosses the range of every input.
    """
    n = inputs[0].n
    if inputs[0].block == 1:
        return math.inf
    steps = np.diag([series.span / n for series in inputs])
    span = n * sum(abs(function(means + step) - value) for step in steps)
    return math.inf if math.isnan(span) else span


def moved_by_unseen(
    function: Callable[[Array], float], means: Array, value: float, inputs: Sequence[Series]
) -> Unseen | None:
    """What the inputs' unseen values do to the function, by its chords over their reach at 95%."""
    known = {k: x.unseen for k, x in enumerate(inputs) if x.unseen}
    total, times = None, Unseen(1, 1).reach(0.95)[0]
    for k, unseen in known.items():
        moves, (low, high) = [0.0], inputs[k].bounds
        for step in (-unseen.below, unseen.above):
            moved = means.copy()  # It stops short of a bound, where a logarithm has no value.
            moved[k] += np.clip(times * step, 0.9 * (low - means[k]), 0.9 * (high - means[k]))
            moves.append((function(moved) - value) / times)
        below, above = -float(np.min(moves)), float(np.max(moves))
        total = added(total, replace(unseen, below=below, above=above))
    is_whole = len(known) == len(inputs) and all(x.is_whole for x in known.values())
    return total and replace(total, is_whole=is_whole)


_NOT_FINITE = {
    "nonlinear": "the function is not finite at the means, or within a few standard errors of "
    "them. Run longer; if this stays, the means are at the edge of where it is defined"
}


def principal_axes(gaps: Array, independent: bool) -> tuple[Array, Array]:
    """A standard error along each axis, as a change of the means; and the blocks in those units."""
    flat = gaps.reshape(len(gaps), -1)
    units = np.abs(flat).max(axis=1, keepdims=True)
    scaled = flat / np.where(units > 0, units, 1)
    axes, sizes, scores = np.linalg.svd(scaled, full_matrices=False)
    kept = sizes > 1e-10 * sizes[0]
    scores = scores[kept].reshape(-1, *gaps.shape[1:])
    errors = rough_errors(scores, independent)
    return (axes * units * sizes).T[kept] * errors[:, None], scores / errors[:, None, None]


def difference(a: Derived, b: Derived, relative: bool, independent: bool) -> Derived:
    """a less b, or that as a share of b."""
    objections, inputs = b.objections | a.objections, (a.series, b.series)
    if relative:
        series, more = linearised(
            lambda x: x[0] / x[1] - 1 if x[1] else math.nan, inputs, independent
        )
        objections = more | objections
    else:
        series = with_means(a.series.unfolded - b.series.unfolded, inputs, OfBlocks)
        less = b.series.unseen
        less = less and replace(less, below=less.above, above=less.below)
        series = replace(series, unseen=added(a.series.unseen, less))
    failure, systems = a.failure or b.failure, (a.estimate, b.estimate)
    plain = None
    if a.uncontrolled and b.uncontrolled and not relative:
        plain = with_means(a.uncontrolled.unfolded - b.uncontrolled.unfolded, inputs, OfBlocks)
    return Derived(
        series, series, a.label, objections, failure=failure, uncontrolled=plain, systems=systems
    )
