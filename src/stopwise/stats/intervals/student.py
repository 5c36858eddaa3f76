"""The classical method: Student's t interval."""

import math
from dataclasses import dataclass

from ..diagnostics.dependence import is_correlated
from ..diagnostics.findings import Findings
from ..diagnostics.standard_error import standard_error
from ..series import Series
from .base import Interval

ASSUMES = (
    "this is the classical Student t interval. It assumes independent values with a finite "
    "variance and a nearly normal mean, and is too narrow otherwise"
)


@dataclass
class Student:
    independent: bool
    least: int

    def interval(self, series: Series, level: float, output: int, stopping: bool) -> Interval:
        from scipy.special import stdtrit

        error = math.sqrt(series.variance / series.n)
        if not error > 0:
            return Interval()
        half = -float(stdtrit(series.n - 1, (1 - level) / 2)) * error
        return Interval(series.mean - half, series.mean + half, 2 * half, basis="student")

    def floor(self, series: Series, level: float) -> float:
        return self.interval(series, level, 0, False).floor if series.n > 1 else 0.0

    def caveats(self, series: Series, interval: Interval, found: Findings) -> Findings:
        caveats = {"classical": ASSUMES}
        if series.length < self.least:
            caveats["too_short"] = (
                f"{series.length:,} values are too few: the rule needs {self.least:,}"
            )
        elif not self.independent and (
            is_correlated(series) or interval.width / 2 < (standard_error(series, False) or 0.0)
        ):
            caveats["correlated"] = (
                "the values are correlated, so the classical interval does not hold for them"
            )
        return caveats
