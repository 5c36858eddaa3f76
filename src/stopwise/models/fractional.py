"""Fractional Gaussian noise of any length, in constant time and memory for each value.

At lags k >= 1 its covariance is the integral over x > 0 of w(x) exp(-k x), where
w(x) = H (2H - 1) / Gamma(2 - 2H) * x**(1 - 2H) * (2 sinh(x / 2) / x)**2. The trapezoid rule in
log x makes that a sum of about fifty exponentials, which is the covariance of an ARMA process. We
factor its spectrum and run it from its stationary law. The covariance is right to 0.1% of its value
up to lag 1e9.
"""

import functools
import math

import numpy as np

from .._utils.batch import Array
from .._utils.checks import number
from .._utils.jit import vector_kernel
from ..sources.base import Source
from ..sources.path import Path, Stepper

_SPACING = 0.6


def _exponentials(hurst: float) -> tuple[Array, Array]:
    """Rates and weights, with what lies beyond either end added to the end's own weight."""
    rates = 12 * np.exp(-_SPACING * np.arange(53))[::-1]
    scale = hurst * (2 * hurst - 1) / math.gamma(2 - 2 * hurst) * _SPACING
    weights = scale * rates ** (2 - 2 * hurst) * (2 * np.sinh(rates / 2) / rates) ** 2
    weights[0] /= -math.expm1(-(2 - 2 * hurst) * _SPACING)
    lag_one = 2 ** (2 * hurst - 1) - 1
    weights[-1] += (lag_one - weights @ np.exp(-rates)) * math.exp(rates[-1])
    return rates, weights


@functools.lru_cache(maxsize=8)
def _filter(hurst: float) -> tuple[Array, Array, Array, float]:
    """For X = sigma (e + sum of s), s <- s - leak s + gain e: leak, gain, Cov(s)**0.5, sigma."""
    rates, weights = _exponentials(hurst)
    leaks, poles = -np.expm1(-rates), 4 * np.sinh(rates / 2) ** 2

    def spectrum(y: Array) -> Array:  # y = 2 - z - 1/z
        return 1 + (weights * (2 * leaks - y[:, None]) / (poles + y[:, None])).sum(axis=1)

    # The spectrum has one zero between each two poles, and one past y = 4.
    low, high = np.append(poles[:-1], 4.0), np.append(poles[1:], 1e30)
    sign = np.append(-np.ones(len(poles) - 1), 1.0)
    for _ in range(70):
        middle = np.sqrt(low * high)
        beyond = sign * spectrum(sign * middle) > 0
        low, high = np.where(beyond, middle, low), np.where(beyond, high, middle)
    zeros = -np.expm1(-2 * np.arcsinh(np.sqrt(low) / 2))  # As 1 - zero, like the leaks.
    zeros[-1] = 1 + math.exp(-2 * math.acosh(math.sqrt(low[-1]) / 2))
    between = leaks[None, :] - leaks[:, None] + np.eye(len(leaks))
    gains = np.prod((zeros[None, :] - leaks[:, None]) / between, axis=1)
    covariance = np.outer(gains, gains) / (np.add.outer(leaks, leaks) - np.outer(leaks, leaks))
    values, vectors = np.linalg.eigh(covariance)
    root = (vectors * np.sqrt(np.maximum(values, 0))) @ vectors.T
    return leaks, gains, root, (1 + covariance.sum()) ** -0.5


@vector_kernel
def _run(noise: Array, state: Array, leaks: Array, gains: Array, sigma: float) -> Array:
    out = np.empty(len(noise))
    for i in range(len(noise)):
        total = shock = noise[i]
        for j in range(len(state)):
            total += state[j]
            state[j] += gains[j] * shock - leaks[j] * state[j]
        out[i] = sigma * total
    return out


class _Noise(Stepper):
    def __init__(self, hurst: float, rng: np.random.Generator) -> None:
        self.leaks, self.gains, root, self.sigma = _filter(hurst)
        self.rng, self.state = rng, root @ rng.standard_normal(len(root))

    def take(self, n: int) -> Array:
        return _run(self.rng.standard_normal(n), self.state, self.leaks, self.gains, self.sigma)


def fgn(hurst: float = 0.8) -> Source:
    """Fractional Gaussian noise with variance 1 and long memory: `hurst` is above 0.5."""
    hurst = number("hurst", hurst, 0.5, 1)
    start = functools.partial(_Noise, hurst)
    return Path(start=start, label=f"fgn({hurst})", label_is_complete=True, mean=0.0)
