"""The delta method: near some means, a function of them is the mean of one linear series."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from typing import TypeVar

import numpy as np

from ..._utils.batch import Array
from ..diagnostics.findings import Findings
from ..intervals.base import Interval
from ..series import UNBOUNDED, Limits, Series, coarsen
from ..summary import SQUARES
from .target import Form, Target

BATCHES = 32
"""For the rough standard errors of a path."""
CURVED = 0.25
"""The largest second-order term that is let pass, as a share of the error (Wolff, 2004)."""
NEAR = 3
"""The function must be finite within this many standard errors of the means."""

S = TypeVar("S", bound=Series)


class OfBlocks(Series):
    """A series of which only the block means are known."""

    @property
    def grain(self) -> int:
        return self.block


def with_means(means: Array, like: Sequence[Series], kind: type[S]) -> S:
    """A series with these block means, whose single values spread about them as in `like`."""
    first = like[0]
    blocks = np.repeat(means[:, :, None], 4, axis=2)
    dilution = math.prod(series.dilution for series in like) ** (1 / len(like))
    blocks[:, :, SQUARES] = (dilution - 1) * np.var(means - means[0, 0]) * first.counts
    return kind(blocks, first.block, first.length, first.copies, first.skipped)


def constant(value: float, like: Series) -> Series:
    """It gives an estimate, and no interval."""
    return with_means(np.full(like.unfolded.shape, value), [like], OfBlocks)


def tangent(value: float, slopes: Array, gaps: Array) -> Array:
    """The linear series, from each input's distances from its mean."""
    return value + np.tensordot(slopes, gaps, 1)


def rough_errors(gaps: Array, independent: bool) -> Array:
    """Of the mean of each input, which is indexed by copy and block."""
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
    is_root: bool = False
    """Whether it is a square root, whose ends are found for its square."""
    failure: Exception | None = None
    """What the user's function raised."""
    uncontrolled: Series | None = None
    systems: tuple[float, float] | None = None
    """For a difference, each system's own estimate."""

    @property
    def bounds(self) -> Limits:
        return self.limits

    def solve(self, form: Form) -> Interval:
        found, root = form(self.series), self.estimate
        if self.is_root and math.isfinite(found.width) and root > 0:
            low, high = (math.sqrt(max(root * (2 * x - root), 0)) for x in (found.low, found.high))
            found = replace(found, low=low, high=high)
        return replace(found, objections=found.objections | self.objections)


def linearised(
    function: Callable[[Array], float], inputs: Sequence[Series], independent: bool
) -> tuple[Series, Findings]:
    """With any objection to it. The function gives NaN where it is not defined.

    Its differences are taken along the principal axes of the inputs, a standard error each way.
    A step along one input alone could leave the means that can occur together.
    """
    means = np.array([series.mean for series in inputs])
    gaps, value = np.array([x.unfolded - x.mean for x in inputs]), function(means)
    if not (math.isfinite(value) and np.isfinite(gaps).all()):
        return constant(math.nan, inputs[0]), _NOT_FINITE
    nowhere = constant(value, inputs[0])
    if not gaps.any():
        return nowhere, {}
    steps, scores = _axes(gaps, independent)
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
    return nowhere if second > error else series, too_curved(second, error)


_NOT_FINITE = {
    "nonlinear": "the function is not finite at the means, or within a few standard errors of "
    "them. Run longer; if this stays, the means are at the edge of where it is defined"
}


def _axes(gaps: Array, independent: bool) -> tuple[Array, Array]:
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
    failure, systems = a.failure or b.failure, (a.estimate, b.estimate)
    plain = None
    if a.uncontrolled and b.uncontrolled and not relative:
        plain = with_means(a.uncontrolled.unfolded - b.uncontrolled.unfolded, inputs, OfBlocks)
    return Derived(
        series, series, a.label, objections, failure=failure, uncontrolled=plain, systems=systems
    )
