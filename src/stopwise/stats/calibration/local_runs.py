"""Turn finished local runs into an interval, in the steps of the paper's Algorithm 1."""

from dataclasses import dataclass

import numpy as np

from ..._utils.batch import Array
from ..._utils.quantiles import normal_quantile, student_quantile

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
    persistence: float = 0.0
    """For independent simulations: the correlation, across them, between a run's two halves."""
    spread: tuple[float, float] = (0.0, 0.0)
    """For those too: how far their means spread down and up, times the root of their length."""

    @property
    def usable(self) -> bool:
        return self.tolerance > 0 and bool(np.all(self.errors > 0))

    def statistics(self, estimate: float) -> Array:
        """The terminal statistics omega, centred at the main run's estimate."""
        return (self.means - estimate) / self.errors

    def quantiles(self, omega: Array, level: float) -> tuple[float, float]:
        """The empirical quantiles c_l and c_u.

        They are themselves estimates, and the runs show nothing past their last few. Student's law
        allows for both, and the allowance goes as the runs become many.
        """
        ordered, tail = np.sort(omega), (1 - level) / 2
        shown = max(tail, min(2 / self.independent, 0.025))
        rank = max(int(shown * (len(omega) + 1) + 1e-9), 1)
        stretch = student_quantile(tail, self.independent) / normal_quantile(shown)
        return float(ordered[rank - 1] * stretch), float(ordered[-rank] * stretch)

    def sides(self, quantiles: tuple[float, float], error: float) -> Array:
        """How far equation (feasible_ci) reaches below and above the estimate M; `error` is s.

        Omega should be centred at the mean mu, not at M. Solving (M - mu) / s = (m - mu) / u for mu
        divides it by 1 - s / u, which tends to 1 and has no solution at s = u.
        """
        error = min(error, UNSETTLED * self.tolerance)
        return np.array([quantiles[1], -quantiles[0]]) * error / (1 - error / self.tolerance)
