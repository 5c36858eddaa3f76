"""An interval from too few values for the default method. It takes them as nearly normal."""

import math
from dataclasses import dataclass, replace

import numpy as np

from ..._utils.batch import Array
from ..diagnostics.findings import Findings
from ..diagnostics.standard_error import standard_error
from ..series import Series
from .base import Interval, Method
from .objections import IF_INDEPENDENT
from .student import Student

FOR_A_VERDICT, CLUSTERS = 5, 3
"""The fewest values that give a verdict, and the fewest clusters that give an interval."""
CORRELATIONS = np.arange(0.01, 0.98, 0.02)
"""Between neighbours in a short path. All are taken as equally likely beforehand."""


@dataclass
class WhileShort:
    """Student's interval, until there are enough values for the `usual` method."""

    usual: Method
    independent: bool
    least: int
    of_clusters: bool = False
    """The means of clusters are nearly normal, so their interval may meet a width."""

    def _is_short(self, series: Series) -> bool:
        return series.length < self.usual.least

    def interval(self, series: Series, level: float, output: int, stopping: bool) -> Interval:
        if not self._is_short(series):
            return self.usual.interval(series, level, output, stopping)
        found = Student(True, self.least).interval(series, level, output, stopping)
        if found.basis and not self.independent:
            times = max((standard_error(series, False) or 0.0) ** 2 * series.n / series.variance, 1)
            half = max(_half_width(series.values, level), math.sqrt(times) * found.width / 2)
            found = Interval(series.mean - half, series.mean + half, 2 * half, basis="short_path")
        return replace(found, provisional=not self.of_clusters)

    def floor(self, series: Series, level: float) -> float:
        if self._is_short(series):
            return Student(True, self.least).floor(series, level)
        return self.usual.floor(series, level)

    def caveats(self, series: Series, interval: Interval, found: Findings) -> Findings:
        n, needs = series.n, self.usual.least
        if not self._is_short(series):
            return self.usual.caveats(series, interval, found)
        if self.of_clusters and n < self.least:
            return {"too_short": f"{n} clusters are too few: an interval needs {self.least}"}
        if self.of_clusters:
            return {
                "classical": f"under {needs} clusters get Student's t interval. It assumes that "
                "their means are nearly normal, and is too narrow if a rare cluster is far out"
            }
        text = (
            f"the data is too short for the default method: {n:,} values, where it needs "
            f"{needs:,}. The classical interval is shown in its place"
        )
        if not self.independent:
            text += ", widened for the dependence that they may have"
        text += ". It meets no width unless you choose the classical method"
        if not self.independent:
            text += f". {IF_INDEPENDENT}: then 20 will do" if n >= 20 else f". {IF_INDEPENDENT}"
        assumed = Student(True, 0).caveats(series, interval, found)
        if not self.independent:
            assumed["classical"] = (
                "this is Student's t interval for a short run. It assumes nearly normal values "
                "whose autocorrelation fades steadily, and is too narrow otherwise"
            )
        return assumed | {"too_short": text}


def _half_width(values: Array, level: float) -> float:
    """About the mean, for a normal AR(1) path: the posterior of its level, over `CORRELATIONS`.

    Given the correlation that is Student's law about the generalised least-squares estimate.
    """
    from scipy.optimize import brentq
    from scipy.special import stdtr, stdtrit

    gaps, phi, freedom = values - values.mean(), CORRELATIONS[:, None], len(values) - 1
    if not (unit := float(np.ptp(gaps))):
        return 0.0

    def whitened(x: Array) -> Array:
        return np.hstack([np.sqrt(1 - phi**2) * x[0], x[1:] - phi * x[:-1]])

    steps, ones = whitened(gaps / unit), whitened(np.ones(len(gaps)))
    precisions = (ones * ones).sum(axis=1)
    centres = (steps * ones).sum(axis=1) / precisions
    squares = ((steps - centres[:, None] * ones) ** 2).sum(axis=1)
    logs = (np.log((1 - CORRELATIONS**2) / precisions) - freedom * np.log(squares)) / 2
    chances, scales = np.exp(logs - logs.max()), np.sqrt(squares / freedom / precisions)

    def excess(half: float) -> float:
        beyond = sum(stdtr(freedom, (sign * centres - half) / scales) for sign in (-1, 1))
        return float(chances @ beyond / chances.sum()) - (1 - level)

    most = 2 * float(np.max(np.abs(centres) - stdtrit(freedom, (1 - level) / 2) * scales))
    return float(brentq(excess, 0, most)) * unit if math.isfinite(most) else math.inf
