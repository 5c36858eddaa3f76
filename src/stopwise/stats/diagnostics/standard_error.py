"""The standard error that the usual theory gives: a finite variance, and short memory."""

import math

import numpy as np

from ..._utils.batch import Array
from ..series import Series


def standard_error(series: Series, independent: bool) -> float | None:
    if not series.variance > 0:
        return None
    if independent or len(series.values) < 8:
        return math.sqrt(series.variance / series.n)
    runs = series.parts[: series.copies]
    runs = runs - runs[0, 0]
    if not np.ptp(runs):
        return None
    return float(np.std(runs, ddof=1)) * math.sqrt(_correlation_time(halves(runs)) / runs.size)


def r_hat(series: Series) -> float | None:
    """The split R-hat of several chains, from ranks (Vehtari et al., 2021) while all are held."""
    if series.copies < 2 or series.length < 4 or not series.variance > 0:
        return None
    runs = halves(series.parts)
    if series.block > 1:
        between = float(runs.mean(axis=1).var(ddof=1))
        within = series.variance - between * (1 - 1 / len(runs))
        return math.sqrt(1 + between / within) if within > 0 else math.inf
    return max(_split_r_hat(x) for x in (runs, np.abs(runs - np.median(runs))))


def _split_r_hat(runs: Array) -> float:
    from scipy.special import ndtri

    _, where, counts = np.unique(runs, return_inverse=True, return_counts=True)
    ranks = np.cumsum(counts) - (counts - 1) / 2
    scores = ndtri((ranks - 3 / 8) / (runs.size + 1 / 4))[where].reshape(runs.shape)
    within, between = scores.var(axis=1, ddof=1).mean(), scores.mean(axis=1).var(ddof=1)
    if within < 1e-20:
        return math.inf if between > 1e-20 else 1.0
    return math.sqrt(1 - 1 / runs.shape[1] + between / within)


def halves(runs: Array) -> Array:
    half = runs.shape[1] // 2
    return np.concatenate([runs[:, :half], runs[:, -half:]])


def _correlation_time(runs: Array) -> float:
    """Geyer's (1992) initial monotone sequence, pooled over runs as by Vehtari et al. (2021)."""
    length, runs = runs.shape[1], runs / (np.ptp(runs) or 1)
    means = runs.mean(axis=1)
    transform = np.fft.rfft(runs - means[:, None], 2 * length)
    covariances = np.fft.irfft((np.abs(transform) ** 2).mean(axis=0))[:length] / length
    within = covariances[0] * length / (length - 1)
    correlations = 1 - (within - covariances) / ((covariances[0] + means.var(ddof=1)) or 1)
    correlations[0] = 1
    pairs = correlations[: length - length % 2].reshape(-1, 2).sum(axis=1)
    end = int(np.argmax(pairs <= 0)) if (pairs <= 0).any() else len(pairs) - 1
    time = 2 * np.minimum.accumulate(pairs[:end]).sum() - 1 + max(correlations[2 * end], 0)
    return max(float(time), 1 / math.log10(runs.size))
