"""A series that is worked out from the block means of others."""

import math
from collections.abc import Sequence
from typing import TypeVar

import numpy as np

from ..._utils.batch import Array
from ..series import Series
from ..summary import SQUARES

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
    """A series of one value, which gives an estimate and no interval."""
    return with_means(np.full(like.unfolded.shape, value), [like], OfBlocks)
