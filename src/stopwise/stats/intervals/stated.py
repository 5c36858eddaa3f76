"""The paper's oracle rule (section 3.2), for a tail or a memory that the user has stated."""

import math
from dataclasses import dataclass, replace

import numpy as np

from ..._utils.grid import MIN_SAMPLES
from ..assumptions import Hurst, Statement
from ..calibration.limits import limit_quantile
from ..diagnostics.findings import Findings
from ..series import Series
from . import objections
from .base import Interval
from .normal_theory import FromNormalTheory, NormalTheory
from .ordinary import FEWEST_EFFECTIVE


@dataclass
class Stated(FromNormalTheory):
    independent: bool
    statement: Statement
    two_sided: bool
    """A difference or a ratio can have its large values on either side."""
    fewest: int
    """Values that must have varied before a stop."""

    def interval(self, series: Series, level: float, output: int, stopping: bool) -> Interval:
        if not (error := self.error(series)) > 0:
            return Interval()
        law, h = "memory", self.statement.h
        if not isinstance(self.statement, Hurst):
            # At index 2 the largest of n squares is about 1 / log(n) of their sum, and not the 0 of
            # the limit. So near that index a finite run behaves as if its tail were heavier.
            law = "independent" if self.independent else "path"
            h = max(h, 0.5 + 1 / math.log(series.n))
        long, short = (limit_quantile(law, x, level, stopping) * error for x in (h, 0.5))
        side = "both" if self.two_sided else self.statement.side
        sides = np.array([short if side == "upper" else long, short if side == "lower" else long])
        early = self._too_early(series, error, self.fewest if stopping else 0.9 * MIN_SAMPLES)
        found = Interval(objections=early) if stopping else Interval(cautions=early)
        found = replace(found, cause="memory" if law == "memory" else "tail")
        normal = NormalTheory(sides=sides, error=error, basis="stated")
        return self.around(series, normal, sides, level, found)

    def _too_early(self, series: Series, error: float, fewest: float) -> Findings:
        """The law is a limit, for sums of many terms. Ties add none, and a path's terms overlap."""
        (low, high), (least, most) = series.extremes, series.range
        away = min(int(np.count_nonzero(x)) for x in (high > least, low < most))
        varied = (away + 1) * series.copies
        if varied < fewest:
            return {
                "too_short": f"only {varied:,.0f} values have varied, which is too "
                f"few to show a stated tail or memory. That needs about "
                f"{series.about(fewest / varied)} values in all"
            }
        effective = series.variance / error**2
        if (
            effective < FEWEST_EFFECTIVE
            and not isinstance(self.statement, Hurst)
            and not self.independent
        ):
            return objections.few_effective(series, effective, FEWEST_EFFECTIVE)
        return {}
