"""The standard error that the usual theory gives: a finite variance, and short memory."""

import functools
import math

import numpy as np

from ..._utils.batch import Array
from ..series import Series, median, remembered, twice_the_ranks


@remembered
def standard_error(series: Series, independent: bool) -> float | None:
    if not series.variance > 0:
        return None
    if independent or len(series.values) < 8:
        return math.sqrt(series.variance / series.n)
    return float(errors_of_paths(series.parts[None, : series.copies])[0]) or None


def errors_of_paths(groups: Array) -> Array:
    """The standard error of each group's mean, from block means by group, run and block.

    0 if those are equal.
    """
    groups, size = groups - groups[:, :1, :1], groups[0].size
    spans, errors = np.ptp(groups, axis=(1, 2)), np.zeros(len(groups))
    if (varying := spans > 0).any():
        scaled = groups[varying] / spans[varying, None, None]
        split = halves(scaled)
        times = [_correlation_time(x, split.size // len(split)) for x in _correlations(split)]
        errors[varying] = (
            spans[varying] * scaled.std(axis=(1, 2), ddof=1) * np.sqrt(np.divide(times, size))
        )
    return errors


def least_errors(groups: Array) -> Array:
    """A quick lower bound on `errors_of_paths`, from the floor on the correlation time."""
    size = groups[0].size
    return (groups - groups[:, :1, :1]).std(axis=(1, 2)) / math.sqrt(size * math.log10(size))


def r_hat(series: Series) -> float | None:
    """The split R-hat of several chains, from ranks (Vehtari et al., 2021) while all are held."""
    if series.copies < 2 or series.length < 4 or not series.variance > 0:
        return None
    runs = halves(series.parts)
    if series.block > 1:
        between = float(runs.mean(axis=1).var(ddof=1))
        within = series.variance - between * (1 - 1 / len(runs))
        return math.sqrt(1 + between / within) if within > 0 else math.inf
    return max(_split_r_hat(x) for x in (runs, np.abs(runs - median(runs))))


@functools.lru_cache(maxsize=4)
def _normal_scores(n: int) -> Array:
    """The normal score of each rank among n. It is indexed by twice the rank, which runs from 2."""
    from scipy.special import ndtri

    return ndtri((np.arange(2 * n + 1).clip(2) / 2 - 3 / 8) / (n + 1 / 4))


def _split_r_hat(runs: Array) -> float:
    scores = _normal_scores(runs.size)[twice_the_ranks(runs.ravel())].reshape(runs.shape)
    (count, length), means = runs.shape, scores.sum(axis=1) / runs.shape[1]
    gaps, means = scores - means[:, None], means - means.sum() / count
    within = np.einsum("rs,rs->", gaps, gaps) / (count * (length - 1))
    between = means @ means / (count - 1)
    if within < 1e-20:
        return math.inf if between > 1e-20 else 1.0
    return math.sqrt(1 - 1 / runs.shape[1] + between / within)


def halves(runs: Array) -> Array:
    half = runs.shape[-1] // 2
    return np.concatenate([runs[..., :half], runs[..., -half:]], axis=-2)


def _correlations(groups: Array) -> Array:
    """The autocorrelations by group and lag, pooled over runs as by Vehtari et al. (2021)."""
    length, means = groups.shape[2], groups.mean(axis=2)
    transform = np.fft.rfft(groups - means[:, :, None], 2 * length)
    power = (transform.real**2 + transform.imag**2).mean(axis=1)
    covariances = np.fft.irfft(power)[:, :length] / length
    within = covariances[:, :1] * length / (length - 1)
    total = covariances[:, :1] + means.var(axis=1, ddof=1, keepdims=True)
    correlations = 1 - (within - covariances) / np.where(total, total, 1)
    correlations[:, 0] = 1
    return correlations


def _correlation_time(correlations: Array, size: int) -> float:
    """Geyer's (1992) initial monotone sequence, for runs of `size` values in all."""
    length = len(correlations)
    pairs = correlations[: length - 1 : 2] + correlations[1::2]
    end = int(np.argmax(pairs <= 0)) if (pairs <= 0).any() else len(pairs) - 1
    time = 2 * np.minimum.accumulate(pairs[:end]).sum() - 1 + max(correlations[2 * end], 0)
    return max(float(time), 1 / math.log10(size))
