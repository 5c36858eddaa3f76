"""Control variates: outputs whose known means show how lucky a run has been."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..._utils.batch import Array
from ..series import Series
from .blocks import OfBlocks, with_means
from .linear import Derived
from .remainder import as_controlled

FOLDS = 9
BATCHES = 144
"""The batches of a path. Its slow swings set the error, so the coefficients are fitted to those."""


def controlled(
    target: Derived, controls: Sequence[Series], known: Sequence[float], independent: bool
) -> Derived:
    """Each ninth of the run is corrected with coefficients from the four before it, in a ring.

    Fitted to the same values, they would bias the estimate and hide its largest residuals. And if
    two parts corrected each other, their errors would go together, and the residuals not show it.
    """
    series = target.series
    gaps = np.array([x.unfolded - mean for x, mean in zip(controls, known, strict=True)])
    count, values = gaps.shape[2], series.unfolded - series.mean
    if count < FOLDS or math.isnan(series.mean) or not np.isfinite(gaps).all():
        return target
    units = np.abs(gaps).max(axis=(1, 2), keepdims=True)
    gaps = gaps / np.where(units > 0, units, 1)
    batches = count if independent else min(BATCHES, count // FOLDS * FOLDS)
    starts = np.arange(batches + 1) * count // batches
    table = np.add.reduceat(np.concatenate([gaps, values[None]]), starts[:-1], axis=2)
    table, corrected = table / np.diff(starts), series.unfolded.copy()
    folds = np.array_split(np.arange(batches), FOLDS)
    for k, fold in enumerate(folds):
        before = np.concatenate([folds[k - back] for back in range(1, FOLDS // 2 + 1)])
        rest = table[:, :, before].reshape(len(table), -1)
        rest = rest - rest.mean(axis=1, keepdims=True)
        coefficients = np.linalg.lstsq(rest[:-1].T, rest[-1], rcond=1e-10)[0]
        own = slice(starts[fold[0]], starts[fold[-1] + 1])
        corrected[:, own] -= np.tensordot(coefficients, gaps[:, :, own], 1)
    left = replace(with_means(corrected, [series], OfBlocks), unseen=series.unseen)
    residuals = _off_the_plane(gaps.mean(axis=1), values.mean(axis=0))
    new = as_controlled(left, series, independent, residuals)
    return replace(target, series=new, plain=new, uncontrolled=series)


def _off_the_plane(controls: Array, values: Array) -> Array:
    """Residuals from the half of the values that fit best (Rousseeuw and Van Driessen, 2006).

    One value off the plane tilts a plain fit, and then every residual would seem to vary.
    """
    design, near = np.vstack([np.ones(len(values)), controls]).T, np.ones(len(values), bool)
    for _ in range(4):
        residuals = values - design @ np.linalg.lstsq(design[near], values[near], rcond=1e-10)[0]
        near = np.abs(residuals) <= np.median(np.abs(residuals))
    return residuals
