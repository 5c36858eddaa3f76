"""Normal theory for a path, averaged over the spectra that fit its lowest cosines.

The cosine transforms of a run are nearly independent and normal, with the spectrum as their
variance, and the mean is the cosine of frequency 0. Mueller and Watson (2016) predict it from the
others in this way. Given a spectrum's shape it has a Student law, so in all a mixture of them.
"""

import functools
import math
from dataclasses import dataclass

import numpy as np

from ..._utils.batch import Array, Indices, Mask
from ..._utils.jit import kernel
from ..._utils.quantiles import normal_quantile, student_quantile
from ..series import Series, coarsen, remembered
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

    def chance(self, chosen: Mask) -> float:
        """The probability of these spectra."""
        return float(self._throughout @ chosen)

    @property
    def steep(self) -> float:
        """The probability that the run is as short as its memory, or has no steady state."""
        return float(self._weights.sum(axis=1) @ family().steep)

    @property
    def long(self) -> float:
        """The probability of visible long memory."""
        return self.chance(family().lingers & (family().memory > 0))

    @property
    def memory(self) -> float:
        """The mean of d, if visible long memory is likelier than not. Otherwise 0."""
        seen = family().lingers * family().memory
        return float(self._throughout @ seen) / self.long if self.long > 0.5 else 0.0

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


def lingering(whole: Fit, early: Fit | None) -> tuple[float, float]:
    """The chance that a run or its first half is seen not to level off, and that it does not."""
    if early is None:
        return 1.0, 1.0
    spectra = family()
    seen = spectra.lingers & (spectra.corner >= 128)
    visibly = max(whole.chance(seen), early.chance(seen & (spectra.memory > 0)))
    return visibly, max(whole.chance(spectra.lingers), early.chance(spectra.lingers))


@remembered
def of_series(series: Series, long_memory: bool) -> Fit | None:
    return fit(series.parts[: series.copies], series.length, long_memory)


def fit(runs: Array, n: int, long_memory: bool = True) -> Fit | None:
    """From the block means of one or more independent runs of n values. None if they are flat."""
    x = coarsen(runs - runs[0, 0], max(runs.shape[1] // 1024, 1))
    (copies, length), unit = x.shape, float(x.max() - x.min())
    if not unit > 0:
        return None
    top = min(max(length // 2, EDGES[_FEWEST - 1]), EDGES[-1])
    transform = np.fft.rfft(np.concatenate([x, x[:, ::-1]], axis=1) / (2 * length * unit))
    sums, counts = _in_bands(transform, EDGES, top)
    prior = log_prior(n) if long_memory else np.where(family().memory, -np.inf, log_prior(n))
    log_weights, variances, freedom = _posterior(sums, counts, *_tables(), prior)
    return Fit(log_weights, variances / copies, freedom, unit)


@kernel
def _in_bands(transform: np.ndarray, edges: Indices, top: int) -> tuple[Array, Array]:
    """The sum of squares in each band, and its count. Several runs show the first directly."""
    sums, counts, band, mean = np.zeros(len(edges)), np.zeros(len(edges)), 0, 0.0
    for row in transform:
        mean += row[0].real / len(transform)
    for row in transform:
        sums[0], band = sums[0] + (row[0].real - mean) ** 2, 0
        for j in range(1, top):
            band += j == edges[band]
            sums[band] += 2 * (row[j].real ** 2 + row[j].imag ** 2) + 1e-30
            counts[band] += 1
    counts[0] = len(transform) - 1
    return sums[: band + 1], counts[: band + 1]


@functools.cache
def _tables() -> tuple[Array, Array]:
    return 1 / family().variances, np.log(family().variances)


def _normalised(log_weights: Array) -> Array:
    weights = np.exp(np.maximum(log_weights - log_weights.max(), -200))
    return weights / weights.sum()


@kernel
def _posterior(
    sums: Array, counts: Array, precisions: Array, logs: Array, prior: Array
) -> tuple[Array, Array, Array]:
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
    # Each Student law that counts: its weight, its freedom, and that times its variance.
    laws, count, error = np.empty((3, weights.size)), 0, 0.0
    for s in range(len(weights)):
        for e in range(len(freedom)):
            if weights[s, e] > miss / 2000:
                laws[0, count], laws[1, count] = weights[s, e], freedom[e]
                laws[2, count] = variances[s, e] * freedom[e]
                count, error = count + 1, error + weights[s, e] * math.sqrt(variances[s, e])
    log_square = 2 * math.log(z * error)
    for _ in range(100):
        square, tails, slope = math.exp(log_square), 1e-300, 1e-300
        for k in range(count):
            # Wallace's transformation of Student's t into a normal value.
            ratio = square / laws[2, k]
            normal = math.sqrt((laws[1, k] - 0.5) * math.log1p(ratio))
            tails += laws[0, k] * math.erfc(normal / math.sqrt(2))
            density = math.exp(-normal * normal / 2) / math.sqrt(2 * math.pi)
            slope += laws[0, k] * density * (laws[1, k] - 0.5) * ratio / (1 + ratio) / normal
        step = math.log(tails / miss) * tails / slope
        log_square += min(max(step, -1.0), 1.0)
        if abs(step) < 1e-2:
            break
    return math.exp(log_square / 2)
