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
from ..sources.base import Source
from ..sources.path import Path, Stepper
from .recurrence import recurrence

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
    """The filter's leak, gain, Cov(s)**0.5 and sigma.

    The process is X = sigma (e + sum of s), with s <- s - leak s + gain e."""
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


_BLOCK = 64
"""Steps that are taken at once. Products of this size stay on one thread, and so repeat exactly."""


@functools.lru_cache(maxsize=8)
def _for_a_block(hurst: float) -> tuple[Array, Array, Array, Array]:
    """The matrices that give a block's values, and the state after it.

    Each comes from the block's shocks and from the state before it.
    """
    leaks, gains, _, sigma = _filter(hurst)
    powers = (1 - leaks) ** np.arange(_BLOCK + 1)[:, None]
    lags = np.arange(_BLOCK) - np.arange(_BLOCK)[:, None]
    responses = sigma * np.append(1.0, powers[:-1] @ gains)
    from_shocks = np.where(lags >= 0, responses[lags], 0.0)
    return from_shocks, sigma * powers[:-1].T, gains * powers[-2::-1], powers


class _Noise(Stepper):
    def __init__(self, hurst: float, rng: np.random.Generator) -> None:
        root = _filter(hurst)[2]
        self.hurst, self.rng, self.state = hurst, rng, root @ rng.standard_normal(len(root))

    def take(self, n: int) -> Array:
        from_shocks, from_state, to_state, powers = _for_a_block(self.hurst)
        shocks = np.zeros((n // _BLOCK**2 + 1, _BLOCK, _BLOCK))
        self.rng.standard_normal(out=shocks.reshape(-1)[:n])
        whole, rest = divmod(n, _BLOCK)
        states = np.zeros((len(shocks) * _BLOCK, len(self.state)))  # Before each block.
        states[0] = self.state
        if whole:
            pushes = (shocks @ to_state).reshape(states.shape)[:whole]
            states[1 : whole + 1] = recurrence(powers[-1:], pushes, self.state)
        last = shocks.reshape(-1)[n - rest : n]
        self.state = powers[rest] * states[whole] + last @ to_state[_BLOCK - rest :]
        values = shocks @ from_shocks + states.reshape(len(shocks), _BLOCK, -1) @ from_state
        return values.reshape(-1)[:n]


def fgn(hurst: float = 0.8) -> Source:
    """Fractional Gaussian noise with variance 1 and long memory: `hurst` is above 0.5."""
    hurst = number("hurst", hurst, 0.5, 1)
    start = functools.partial(_Noise, hurst)
    return Path(start=start, label=f"fgn({hurst})", label_is_complete=True, mean=0.0)
