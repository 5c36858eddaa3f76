"""The interval for a user who states that the tails are light and the memory short."""

from dataclasses import dataclass

import numpy as np

from ..._utils.batch import Array
from ..._utils.quantiles import normal_quantile, student_quantile
from ...scalings import OverlappingBatchMeans
from ..assumptions import TailIndex
from ..diagnostics.sums import skewness_of_mean
from ..series import Series
from . import objections, spectrum, unseen
from .base import Interval
from .normal_theory import FromNormalTheory, NormalTheory, skew_factors

BATCHES = 64
FEWEST_EFFECTIVE = 100
"""With fewer, a path that happens to look calm would end the run."""


@dataclass
class Ordinary(FromNormalTheory):
    independent: bool
    tail: TailIndex | None = None
    """A power tail that the user has stated, whose variance is finite."""

    def interval(self, series: Series, level: float, output: int, stopping: bool) -> Interval:
        if not (error := self.error(series)) > 0:
            return Interval()
        fit, values = None, series.values
        if self.independent:
            half_width = error * student_quantile((1 - level) / 2, series.n / series.grain - 1)
        elif fit := spectrum.of_series(series, False):
            half_width = fit.half_width(level)
        else:
            return Interval()
        # A run that lacks its large values understates the skew, and a stop picks those runs.
        times = 2 if stopping or not fit or series.rarity < 1 else 1
        skewness = times * skewness_of_mean(values, BATCHES if fit else len(values))
        if fit and stopping and (shown := OverlappingBatchMeans(BATCHES).error(values[None])) > 0:
            # Batches too short for the memory understate the error and the skewness alike.
            skewness *= max(half_width / normal_quantile((1 - level) / 2) / shown, 1)
        sides = half_width * np.maximum(skew_factors(skewness, level), 1)
        if self.tail and self.independent:
            sides = np.maximum(sides, _with_unseen_value(series, level, self.tail))
        effective = series.worth(half_width, level)
        normal = NormalTheory(
            sides=sides, error=error, basis="ordinary", fit=fit, effective_samples=effective
        )
        early = bool(fit and stopping and effective < FEWEST_EFFECTIVE)
        waiting = objections.few_effective(series, effective, FEWEST_EFFECTIVE) if early else {}
        return self.around(series, normal, sides, level, Interval(objections=waiting, cause="skew"))


def _with_unseen_value(series: Series, level: float, tail: TailIndex) -> Array:
    """The default rule's sides, if its guess at the unseen value is at least the stated tail's."""
    lean, stated = unseen.lean_of(series), 1 / tail.index
    down = min(lean, -stated) if tail.side != "upper" else lean
    up = max(lean, stated) if tail.side != "lower" else lean
    return np.array([unseen.sides(series, level, down)[0], unseen.sides(series, level, up)[1]])
