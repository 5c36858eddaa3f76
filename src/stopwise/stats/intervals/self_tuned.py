"""The paper's Algorithm 1, with its tolerances and least lengths taken from the run.

It is also the default rule for a run that is not stationary, which can never show that it is
classical. docs/method.md lists where it departs from print.
"""

import math
from dataclasses import dataclass

import numpy as np

from ..._utils.batch import Array
from ..._utils.quantiles import student_quantile
from ...scalings.base import BaseScaling
from ..calibration.fresh import FreshRuns
from ..calibration.local_runs import LocalRuns
from ..diagnostics.findings import Findings
from ..series import Series, median
from . import objections
from .base import Interval
from .normal_theory import FromNormalTheory, NormalTheory

USUAL_FREEDOM = 16
"""About the degrees of freedom of a path's usual standard error, from overlapping twelfths."""
QUARTILE_FREEDOM = 40
"""About those of a spread that is read from the quartiles of 120 runs."""


@dataclass
class SelfTuned(FromNormalTheory):
    scaling: BaseScaling
    independent: bool
    fresh: FreshRuns
    stationary: bool
    c_min: float = 0.0
    """The least distance that the two quantiles count as having, when they are to stop a run."""

    def interval(self, series: Series, level: float, output: int, stopping: bool) -> Interval:
        if not (usual_error := self.error(series)) > 0:
            return Interval()
        runs = self.fresh.local_runs(output)
        error = self.scaling.error(self.scaling.on_blocks(series.parts, series.block))
        objected = objections.to_persistent_runs(runs, self.stationary)
        objected = objected or objections.to_local_runs(
            runs, error, has_short_memory=self.independent
        )
        if runs is None or objected or not runs.usable:
            return Interval(objections=objected)
        omega = runs.statistics(series.mean)
        quantiles = runs.quantiles(omega, level)
        usual = np.full(2, usual_error * student_quantile((1 - level) / 2, USUAL_FREEDOM))
        sides = np.max(
            [
                runs.sides(quantiles, error),
                _past_the_start(runs, omega, error, series.length, level),
                usual,
            ],
            axis=0,
        )
        found = Interval(
            at_least=self.c_min * error,
            cause="" if self.stationary else "change",
            statistics=omega,
            quantiles=quantiles,
        )
        normal = NormalTheory(sides=usual, error=usual_error, basis="local_runs")
        return self.around(series, normal, sides, level, found)

    def caveats(self, series: Series, interval: Interval, found: Findings) -> Findings:
        """Whatever else is wrong with the values, the result says why it has no interval."""
        return super().caveats(series, interval, found) | interval.objections


def _past_the_start(runs: LocalRuns, omega: Array, error: float, n: int, level: float) -> Array:
    """The least sides of a run of n values, if it started far out.

    Such a start takes all the local runs one way. It also swells their Z2 more than the main run's,
    so their omegas spread too little. Each side is their common shift, and then the noise of their
    means on that side, shrunk at the classical rate. If rare values take some far down, most runs
    lack those values and lie too high, so it is the lower side that must be long.
    """
    middle = median(omega)
    shift = np.maximum(runs.sides((middle, middle), error), 0)
    noise = np.array(runs.spread) / math.sqrt(n)
    return shift + noise * student_quantile((1 - level) / 2, QUARTILE_FREEDOM)
