"""Normal theory for a path, averaged over the spectra that fit its lowest cosines.

The cosine transforms of a run are nearly independent and normal, with the spectrum as their
variance, and the mean is the cosine of frequency 0. Mueller and Watson (2016) predict it from the
others in this way. Given a spectrum's shape it has a Student law, so in all a mixture of them.
"""

import functools
import math
from dataclasses import dataclass

import numpy as np

from ..._utils.batch import Array, Mask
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
    """The variances of the mean, in units of `unit` squared."""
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
        """Half the interval's width.

        `doubt` is the fraction of the prior that moves to long memory, most of it to the longest.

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


def chances_of_long_memory(whole: Fit, early: Fit | None) -> tuple[float, float]:
    """Two probabilities that the spectrum has not levelled off, in a run or its `early` half.

    The first counts only spectra whose rise can be told from the run's fast swings. The second
    counts all.
    """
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
    """The fit to the block means of one or more independent runs of n values.

    None if they are flat.
    """
    x = coarsen(runs - runs[0, 0], max(runs.shape[1] // 1024, 1))
    (copies, length), unit = x.shape, float(x.max() - x.min())
    if not unit > 0:
        return None
    top = min(max(length // 2, EDGES[_FEWEST - 1]), EDGES[-1])
    transform = np.fft.rfft(np.concatenate([x, x[:, ::-1]], axis=1) / (2 * length * unit))
    sums, counts = _in_bands(transform, top)
    prior = log_prior(n) if long_memory else np.where(family().memory, -np.inf, log_prior(n))
    log_weights, variances, freedom = _posterior(sums, counts, *_tables(), prior)
    return Fit(log_weights, variances / copies, freedom, unit)


def _in_bands(transform: np.ndarray, top: int) -> tuple[Array, Array]:
    """The sum of squares in each band, and its count. Several runs show the first directly."""
    means, copies, starts = transform[:, 0].real, len(transform), np.append(0, EDGES[top > EDGES])
    squares = (2 * (transform[:, :top].real ** 2 + transform[:, :top].imag ** 2) + 1e-30).sum(0)
    sums, counts = np.add.reduceat(squares, starts), np.diff([*starts, top]) * float(copies)
    sums[0], counts[0] = ((means - means.sum() / copies) ** 2).sum(), copies - 1
    return sums, counts


@functools.cache
def _tables() -> tuple[Array, Array]:
    return 1 / family().variances, np.log(family().variances)


def _normalised(log_weights: Array) -> Array:
    weights = np.exp(np.maximum(log_weights - log_weights.max(), -200))
    return weights / weights.sum()


_PENALTY_FOR_ENDING = 1.0
"""What a spectrum that holds only up to some octave loses of its log prior weight."""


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
    free, held, many = [0.0] * (bands + 1), sums.tolist(), counts.tolist()
    for b in range(bands - 1, _FEWEST - 1, -1):
        step = math.log(held[b] / many[b] * many[b - 1] / held[b - 1])
        own = math.lgamma(many[b] / 2) - many[b] / 2 * math.log(held[b])
        free[b] = free[b + 1] + own - math.log(2) - abs(step)
    within = np.arange(bands)[:, None] < ends
    freedom = counts @ within
    shared = [
        math.lgamma(f / 2) + free[end] - (_PENALTY_FOR_ENDING if end < bands else 0.0)
        for f, end in zip(freedom.tolist(), ends.tolist(), strict=True)
    ]
    squares = precisions[:, :bands] @ (sums[:, None] * within)
    misfit = (freedom * np.log(squares) + logs[:, :bands] @ (counts[:, None] * within)) / 2
    return prior[:, None] + shared - misfit, squares / freedom / precisions[:, :1], freedom


def _quantile(weights: Array, variances: Array, freedom: Array, miss: float, z: float) -> float:
    """Where the mixture's two tails hold `miss`, by Newton's method on the logarithms."""
    counted = np.flatnonzero(weights > miss / 2000)
    weights, variances = weights.ravel()[counted], variances.ravel()[counted]
    freedom = freedom[counted % len(freedom)]
    scales, powers = variances * freedom, (freedom - 0.5) / 2
    log_square = 2 * math.log(z * (weights @ np.sqrt(variances)))
    for _ in range(100):
        # Wallace's transformation of Student's t into a normal value, here over the root of 2.
        ratio = math.exp(log_square) / scales
        halved = powers * np.log1p(ratio)
        normal = np.sqrt(halved)
        tails = 1e-300 + weights @ np.fromiter(map(math.erfc, normal.tolist()), float)
        slopes = np.exp(-halved) * powers * ratio / (1 + ratio) / normal
        step = math.log(tails / miss) * tails / (1e-300 + weights @ slopes / math.sqrt(math.pi))
        log_square += min(max(step, -1.0), 1.0)
        if abs(step) < 1e-2:
            break
    return math.exp(log_square / 2)
