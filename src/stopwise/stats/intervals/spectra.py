"""The spectra that a path may have, with frequency counted in cosines of the run.

Each has a fast part, flat or falling past a corner as an AR(1) does, times one of three slow parts:
none, a second corner, or the power law of long memory. Those are equally likely beforehand. So is
every octave of the run as the place of a corner or of the knee at which long memory emerges.
"""

import functools
import math
from dataclasses import dataclass

import numpy as np

from ..._utils.batch import Array, Mask

EDGES = np.array([1, 2, 3, 4, 6, 8, 12, 16, 24, 32, 48, 64, 96, 128, 192, 256, 384, 512])
"""Cosines are pooled in the bands between these."""

_EXACT = 24
"""Below this cosine the spectrum is integrated against its kernel; above, read at its frequency."""
_PLAIN, _TWO_SCALES, _LONG = range(3)


@dataclass(frozen=True)
class Family:
    """Each array has a row for each spectrum."""

    variances: Array
    """The variance of the mean, and then that of a cosine in each band."""
    kind: np.ndarray
    corner: Array
    knee: Array
    memory: Array
    """The d of a spectrum that rises like frequency**-2d. The Hurst index is d + 1/2."""
    lingers: Mask
    """Whether it is visibly still rising over the lowest cosines, and so may never level off."""

    @property
    def steep(self) -> Mask:
        """Whether it falls faster than 1 / frequency from cosine 4 to 32, as no long memory can."""
        return self.variances[:, 4] > 8.8 * self.variances[:, 10]


@functools.cache
def family() -> Family:
    fine = np.concatenate([np.geomspace(1e-12, 0.5, 200), np.arange(0.6, 64, 0.2)])
    x = np.concatenate([fine, np.arange(_EXACT, EDGES[-1])])

    def falling(corner: float) -> Array:
        return 1 / (1 + (x / corner) ** 2)

    # Each slow part: kind, knee, d, whether it lingers, where it has died away, and its shape.
    slow = [
        (_TWO_SCALES, c, 0.0, c <= 16 and rise > 2, c * rise**0.5, 1 + rise * falling(c))
        for c in 2.0 ** np.arange(1, 10)
        for rise in (2, 6, 20, 60, 200)
    ]
    for d in 0.07 * np.arange(1, 7):
        power = x ** (-2 * d)
        slow += [
            (_LONG, c, d, c >= 8 and d > 0.1, c, power + c ** (-2 * d)) for c in 2.0 ** np.arange(9)
        ]
        slow.append((_LONG, math.inf, d, d > 0.1, 0, power))
    corners = (*2.0 ** np.arange(0.5, 10, 0.5), math.inf)
    rows = [(_PLAIN, corner, 0.0, 0.0, False, falling(corner)) for corner in corners]
    for corner in (*2.0 ** np.arange(4, 10), math.inf):
        fast = falling(corner)
        rows += [(k, corner, c, d, on, fast * s) for k, c, d, on, end, s in slow if end < corner]
    *traits, shapes = map(np.array, zip(*rows, strict=True))
    j = np.arange(_EXACT)[:, None]
    kernels = (np.sinc((fine - j) / 2) + (-1.0) ** j * np.sinc((fine + j) / 2)) ** 2
    kernels *= np.gradient(fine)
    lowest = np.einsum("sx,jx->sj", shapes[:, : len(fine)], kernels) / kernels.sum(axis=1)
    each = np.concatenate([lowest, shapes[:, len(fine) :]], axis=1)
    starts = np.append(0, EDGES[:-1])
    return Family(np.add.reduceat(each, starts, axis=1) / np.diff(starts, append=512), *traits)


@functools.lru_cache(maxsize=256)
def log_prior(n: int) -> Array:
    """A longer run has more octaves above the bands, so a knee just out of sight grows unlikely."""
    spectra, above = family(), max(math.log2(n) - 9, 1)
    weights = np.where(np.isinf(spectra.corner), above + 4, 0.5)
    weights *= np.where(np.isinf(spectra.knee), above, 1)
    return np.log(weights / np.bincount(spectra.kind, weights)[spectra.kind])
