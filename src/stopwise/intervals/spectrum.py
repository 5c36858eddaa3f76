"""Normal theory for a path, averaged over the spectra that fit its lowest cosines.

The cosine transforms of a run are nearly independent and normal, with the spectrum as their
variance, and the mean is the cosine of frequency 0. Mueller and Watson (2016) predict it from the
others in this way. Given a spectrum's shape it has a Student law, so in all a mixture of them.
"""

import functools
import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._jit import kernel
from .._laws import normal_quantile, student_quantile
from ..batch import Array
from ..series import centre, coarsen
from .spectra import EDGES, family, log_prior

_FEWEST = 8
"""A spectrum must fit at least this many bands, the mean's included: 15 cosines."""


@dataclass(frozen=True)
class Fit:
    """The posterior, by spectrum and by the number of bands up to which the spectrum holds."""

    log_weights: Array
    variances: Array
    """Of the mean, in units of `unit` squared."""
    freedom: Array
    unit: float

    @functools.cached_property
    def _weights(self) -> Array:
        return _normalised(self.log_weights)

    @functools.cached_property
    def _throughout(self) -> Array:
        """The weights of the spectra, if they must fit every band."""
        return _normalised(self.log_weights[:, -1])

    def chance(self, chosen: Any) -> float:
        """The probability of these spectra."""
        return float(self._throughout @ chosen)

    @property
    def steep(self) -> float:
        """The probability that the run is as short as its memory, or has no steady state."""
        return float(self._weights.sum(axis=1) @ family().steep)

    @property
    def memory(self) -> float:
        """The mean of d, if visible long memory is likelier than not. Otherwise 0."""
        weights = self._throughout * family().lingers * (family().memory > 0)
        return float(weights @ family().memory / weights.sum()) if weights.sum() > 0.5 else 0.0

    def half_width(self, level: float, doubt: float = 0.0) -> float:
        """This share of the prior moves to long memory, and most to the longest.

        A stop favours runs whose memory reads low, so an even prior would cover only on average.
        """
        tilt = np.log(max(1 - doubt, 0.01) + doubt * family().memory / 0.245)
        weights = _normalised(self.log_weights + tilt[:, None]) if doubt else self._weights

        def quantile(miss: float) -> float:
            z = normal_quantile(miss / 2)
            return self.unit * _quantile(weights, self.variances, self.freedom, miss, z)

        if level <= 0.95:
            return quantile(1 - level)
        # Far out, the mixture is all prior: memory that nothing in the run suggests. So it may
        # grow no faster than the Student law along which local runs are extended.
        stretch = student_quantile((1 - level) / 2, 8) / student_quantile(0.025, 8)
        return min(quantile(1 - level), quantile(1 - 0.95) * stretch)


def fit(runs: Array, n: int) -> Fit | None:
    """From the block means of one or more independent runs of n values. None if they are flat."""
    x = coarsen(runs - runs[0, 0], max(runs.shape[1] // 2048, 1))
    (copies, length), unit = x.shape, float(np.ptp(x))
    if not unit > 0:
        return None
    top = min(max(length // 2, EDGES[_FEWEST - 1]), EDGES[-1])
    edges = np.append(EDGES[np.less(EDGES, top)], top)
    means = centre(x) / unit
    x = x / unit - means[:, None]
    cosines = np.fft.rfft(np.concatenate([x, x[:, ::-1]], axis=1))[:, 1 : edges[-1]]
    power = (cosines.real**2 + cosines.imag**2).sum(axis=0) / (2 * length**2)
    # Several runs also show the variance of the mean directly.
    sums = np.append(np.sum((means - means.mean()) ** 2), np.add.reduceat(power, edges[:-1] - 1))
    counts = np.append(copies - 1.0, copies * np.diff(edges))
    sums[1:] += 1e-30
    log_weights, variances, freedom = _posterior(sums, counts, *_tables(), log_prior(n))
    return Fit(log_weights, variances / copies, freedom, unit)


@functools.cache
def _tables() -> tuple[Array, Array]:
    return 1 / family().variances, np.log(family().variances)


def _normalised(log_weights: Array) -> Array:
    weights = np.exp(np.maximum(log_weights - log_weights.max(), -200))
    return weights / weights.sum()


@kernel
def _posterior(sums: Array, counts: Array, precisions: Array, logs: Array, prior: Array) -> Any:
    """Whittle's likelihood, with the scale integrated out under its invariant prior.

    A spectrum may hold only up to some octave, at a third of the prior weight or so. Each band
    above then has a level of its own, whose logarithm steps from the last by a Laplace law. So an
    oscillation or a third time scale costs the cosines that it touches, and no more.
    """
    bands = len(sums)
    ends = np.array([end for end in range(_FEWEST, bands + 1) if end % 2 == 0 or end == bands])
    free = np.zeros(bands + 1)
    for b in range(bands - 1, _FEWEST - 1, -1):
        step = math.log(sums[b] / counts[b] * counts[b - 1] / sums[b - 1])
        own = math.lgamma(counts[b] / 2) - counts[b] / 2 * math.log(sums[b])
        free[b] = free[b + 1] + own - math.log(2) - abs(step)
    log_weights, variances = np.empty((len(prior), len(ends))), np.empty((len(prior), len(ends)))
    freedom, shared = np.empty(len(ends)), np.empty(len(ends))
    for e, end in enumerate(ends):
        freedom[e] = counts[:end].sum()
        shared[e] = math.lgamma(freedom[e] / 2) + free[end] - (end < bands)
    for s in range(len(prior)):
        squares, determinant, e = 0.0, 0.0, 0
        for b in range(bands):
            squares += sums[b] * precisions[s, b]
            determinant += counts[b] * logs[s, b]
            if b + 1 == ends[e]:
                misfit = (freedom[e] * math.log(squares) + determinant) / 2
                log_weights[s, e] = prior[s] + shared[e] - misfit
                variances[s, e] = squares / freedom[e] / precisions[s, 0]
                e += 1
    return log_weights, variances, freedom


@kernel
def _quantile(weights: Array, variances: Array, freedom: Array, miss: float, z: float) -> float:
    """Where the mixture's two tails hold `miss`, by Newton's method on the logarithms."""
    least, log_square = miss / 2000, 2 * math.log(z)
    log_square += math.log(variances.ravel()[weights.argmax()])
    for _ in range(100):
        square, tails, slope = math.exp(log_square), 1e-300, 1e-300
        for s in range(len(weights)):
            for e in range(len(freedom)):
                if weights[s, e] > least:
                    # Wallace's transformation of Student's t into a normal value.
                    ratio = square / (variances[s, e] * freedom[e])
                    normal = math.sqrt((freedom[e] - 0.5) * math.log1p(ratio))
                    tails += weights[s, e] * math.erfc(normal / math.sqrt(2))
                    density = math.exp(-normal * normal / 2) / math.sqrt(2 * math.pi)
                    slope += weights[s, e] * density * freedom[e] * ratio / (1 + ratio) / normal
        step = math.log(tails / miss) * tails / slope
        log_square += min(max(step, -1.0), 1.0)
        if abs(step) < 1e-6:
            break
    return math.exp(log_square / 2)
