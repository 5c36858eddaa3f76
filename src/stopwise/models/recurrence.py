"""A linear recurrence in vectorised NumPy. SciPy's filter is slow to load."""

import numpy as np

from .._utils.batch import Array

BLOCK = 16


def recurrence(factors: Array, terms: Array, start: Array | float) -> Array:
    """x[i] = factors[i] * x[i - 1] + terms[i] along the first axis, after the value `start`.

    A single factor stands for all. Each block is run from 0, and then gets what came before it.

    >>> recurrence(np.array([0.5]), np.ones(3), 4.0).tolist()
    [3.0, 2.5, 2.25]
    """
    x = _by_place(terms)
    if len(factors) == 1:
        each = np.broadcast_to(factors, (len(x), *factors.shape))
    else:
        each = _by_place(factors)
    x[0, 0] += each[0, 0] * start
    for place in range(1, len(x)):
        x[place] += each[place] * x[place - 1]
    if x.shape[1] > 1:
        kept = np.cumprod(each, axis=0)
        ends = recurrence(kept[-1], x[-1], 0.0)
        x[:, 1:] += (kept if len(factors) == 1 else kept[:, 1:]) * ends[:-1]
    return x.swapaxes(0, 1).reshape(-1, *terms.shape[1:])[: len(terms)]


def _by_place(values: Array) -> Array:
    """Indexed by the place in a block and then by block, with zeros after the end."""
    size = min(len(values), BLOCK)
    if lacking := -len(values) % size:
        values = np.concatenate([values, np.zeros((lacking, *values.shape[1:]))])
    return values.reshape(-1, size, *values.shape[1:]).swapaxes(0, 1).copy()
