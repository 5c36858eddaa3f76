"""The ratio of two means, by the delta method."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..._utils.batch import LARGEST, Array, Batch
from ..diagnostics.findings import Findings
from ..series import UNBOUNDED, Limits, Series, centre
from ..summary import HIGH, LOW, MEAN, SQUARES
from .linear import rough_errors, tangent, too_curved
from .unseen_values import ROUNDING


@dataclass(frozen=True)
class Ratio:
    """Observations have two parts, a numerator and a denominator."""

    def kept(self, batch: Batch) -> Batch:
        """The two parts and their sum, whose spread gives their covariance within a block."""
        pair = batch.data[:, :2]
        return Batch(batch.names, np.concatenate([pair, pair.sum(axis=1, keepdims=True)], axis=1))

    def series(self, blocks: Array, n: int, copies: int) -> Series:
        return Linearised.of(blocks, n)


class Linearised(Series):
    """The values r + (numerator - r denominator) / mean(denominator), for the ratio r."""

    @property
    def grain(self) -> int:
        return self.block

    @property
    def limits(self) -> Limits:
        return UNBOUNDED  # A large weight takes even a bounded value far out.

    @property
    def share(self) -> float:
        weights = self.blocks[1]
        squares = weights[:, SQUARES].sum() + weights[:, MEAN] ** 2 @ self.counts
        return float(squares) / (self.n * self._scale) ** 2 if self._scale else 0.0

    @property
    def span(self) -> float:
        """A limit on the range of single values, from the ranges of their two parts too."""
        if not self._scale:
            return 0.0
        top, bottom = self.blocks[:2, :, HIGH].max(axis=1) - self.blocks[:2, :, LOW].min(axis=1)
        return min(super().span, float(top + abs(self.mean) * bottom) / abs(self._scale))

    @property
    def rounding(self) -> float:
        """The rounding error of the numerators, which a large weight magnifies."""
        largest = float(np.abs(self.blocks[0, :, MEAN]).max())
        return ROUNDING * largest / abs(self._scale) if self._scale else 0.0

    @cached_property
    def _scale(self) -> float:
        return float(centre(self.block_means[1]))

    @cached_property
    def mean(self) -> float:
        return float(centre(self.block_means[0])) / self._scale if self._scale else np.nan

    def _tangent(self, means: Array) -> Array:
        if not self._scale:
            return np.zeros((1, means.shape[1]))
        # The slopes times the means cancel, so the parts need no centring.
        return tangent(self.mean, np.array([1, -self.mean]), means[:2, None] / self._scale)

    @property
    def unfolded(self) -> Array:
        return self._tangent(self.blocks[:, :, MEAN])

    @cached_property
    def parts(self) -> Array:
        return self._tangent(self.block_means)

    @property
    def is_signed(self) -> bool:
        return bool(self.blocks[1, :, LOW].min() < 0)

    def objections(self, independent: bool) -> Findings:
        """A denominator of both signs may have the mean 0."""
        if not (self.is_signed and self.blocks[1, :, HIGH].max() > 0 and self._scale):
            return {}
        (error,) = rough_errors(self.blocks[None, 1:2, :, MEAN] - self._scale, independent)
        if not too_curved(math.sqrt(2) * error, abs(self._scale)):
            return {}
        return {
            "zero_denominator": f"the mean of the denominator, or of the weights, is "
            f"{abs(self._scale) / error:.1f} standard errors from 0, which is too near for a "
            "ratio. Run longer. If these are log weights, take their exponential"
        }

    @cached_property
    def extremes(self) -> tuple[Array, Array]:
        return self.values, self.values

    @cached_property
    def variance(self) -> float:
        if self.n < 2 or not self._scale:
            return 0.0
        r, (top, bottom, total) = self.mean, self.blocks[:, :, SQUARES].sum(axis=1)
        within = top + r * r * bottom - r * (total - top - bottom)
        gaps = (self.blocks[0, :, MEAN] - r * self.blocks[1, :, MEAN]) / self._scale
        between = gaps**2 @ self.counts
        # Rounding may have swallowed the covariance, or the squares of tiny parts.
        if within < 1e-13 * abs(r) * (top + bottom) or abs(self._scale) < 1 / LARGEST:
            return float(between) * self.block / (self.n - 1)
        return float(within / self._scale**2 + between) / (self.n - 1)
