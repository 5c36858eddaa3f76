"""From finished local runs to an interval, in the steps of the paper's Algorithm 1."""

from dataclasses import dataclass

import numpy as np

from .._laws import normal_quantile, student_quantile
from ..batch import Array

UNSETTLED = 0.75
"""Past this s / u the main run is hardly steadier than a local run."""


def local_tolerance(errors: Array) -> float:
    """The paper's epsilon**r, in the data's own unit: the median s of some runs of one length."""
    return float(np.median(errors))


@dataclass(frozen=True)
class LocalRuns:
    """Runs that stopped at the tolerance u: the mean and the s of each."""

    tolerance: float
    means: Array
    errors: Array
    independent: int
    """How many independent runs they are worth."""

    @property
    def usable(self) -> bool:
        return self.tolerance > 0 and bool(np.all(self.errors > 0))

    def statistics(self, estimate: float) -> Array:
        """The terminal statistics omega, centred at the main run's estimate."""
        return (self.means - estimate) / self.errors

    def quantiles(self, omega: Array, level: float) -> tuple[float, float]:
        """The empirical quantiles c_l and c_u.

        Both stretches tend to 1 as the runs become many. The first is Student's allowance for
        quantiles that are themselves estimated. The second goes on past the farthest quantile that
        the runs can show, along a Student law with half the freedom of the default scaling.
        """
        ordered, tail = np.sort(omega), (1 - level) / 2
        shown = max(tail, min(2 / self.independent, 0.025))
        rank = max(int(shown * (len(omega) + 1) + 1e-9), 1)
        stretch = student_quantile(shown, self.independent) / normal_quantile(shown)
        stretch *= student_quantile(tail, 8) / student_quantile(shown, 8)
        return float(ordered[rank - 1] * stretch), float(ordered[-rank] * stretch)

    def sides(self, estimate: float, error: float, level: float, caution: float = 0.0) -> Array:
        """How far equation (feasible_ci) reaches below and above the estimate M; `error` is s.

        Omega should be centred at the mean mu, not at M. Solving (M - mu) / s = (m - mu) / u for mu
        divides it by 1 - s / u, which tends to 1 and has no solution at s = u. A run that stopped
        far below u has a larger ratio of its own. `caution`, from 0 to 1, lets that count until it
        doubles omega: runs cut from the main run lack whatever large value the main run lacks.
        """
        error = min(error, UNSETTLED * self.tolerance)
        ratios = np.minimum(error / self.errors, max(error / self.tolerance, caution / 2))
        lower, upper = self.quantiles(self.statistics(estimate) / (1 - ratios), level)
        return np.array([upper, -lower]) * error
