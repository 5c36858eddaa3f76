"""The running sums from which the built-in scalings are worked out."""

import numpy as np

from .._utils.batch import Array


class Running:
    """Several runs of one length, which grow by some steps at a time.

    Sums are taken in order, so they do not depend on how the steps were split.
    """

    def __init__(self) -> None:
        self.done = 0
        """The steps before the new ones."""
        self.x: Array = np.empty((1, 1, 0))
        """The new steps, by part, run and step."""
        self._carried: dict[str, Array] = {}
        self._history: Array = np.empty((0, 0))

    def advance(self, x: Array) -> None:
        self.done, self.x = self.done + self.x.shape[2], x
        if not self.done:
            self._first = x[0, :, :1].copy()

    @property
    def t(self) -> Array:
        """The number of each new step, from 1."""
        return np.arange(self.done + 1.0, self.done + self.x.shape[2] + 1)

    @property
    def gaps(self) -> Array:
        """The new values less the run's first, so that a large mean cannot cancel."""
        return self.x[0] - self._first

    def total(self, name: str, terms: Array) -> Array:
        """The sum of this name after each new step. It overwrites `terms`."""
        if name in self._carried:
            terms[..., 0] += self._carried[name]
        np.cumsum(terms, axis=-1, out=terms)
        self._carried[name] = terms[..., -1].copy()
        return terms

    def before(self, name: str, values: Array) -> Array:
        """What these values were one step earlier, from 0."""
        last = self._carried.get(name, np.zeros(values.shape[:-1]))
        self._carried[name] = values[..., -1].copy()
        return np.concatenate([last[..., None], values[..., :-1]], axis=-1)

    def z1(self) -> Array:
        """The sum of the gaps after every step since the start, by step from 0 and then by run."""
        done, end = self.done, self.done + self.x.shape[2]
        if len(self._history) <= end:
            longer = np.zeros((max(end + 1, 2 * len(self._history)), self.x.shape[1]))
            if done:
                longer[: done + 1] = self._history[: done + 1]
            self._history = longer
        self._history[done + 1 : end + 1] = self.total("z1", self.gaps).T
        return self._history[: end + 1]
