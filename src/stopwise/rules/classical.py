"""The classical rule: Student's t interval, checked as the run grows."""

import math

from ..diagnostics.dependence import is_correlated
from ..diagnostics.findings import Findings
from ..series import Series
from .base import Interval, Rule

MIN_SAMPLES = 30


class ClassicalRule(Rule):
    def interval(self, output: int, series: Series) -> Interval:
        from scipy.special import stdtrit

        error = math.sqrt(series.variance / series.n)
        if not error > 0:
            return Interval()
        half = -float(stdtrit(series.n - 1, (1 - self.goals[output].level) / 2)) * error
        return Interval(series.mean - half, series.mean + half, 2 * half)

    def caveats(self, series: Series, interval: Interval, found: Findings) -> Findings:
        caveats = {
            "classical": "this is the classical Student t interval. It assumes independent values "
            "with a finite variance and a nearly normal mean, and is too narrow otherwise"
        }
        least = self.settings.min_samples
        if series.length < least:
            caveats["too_short"] = f"{series.length:,} values are too few: the rule needs {least:,}"
        elif not self.settings.independent and is_correlated(series):
            caveats["correlated"] = (
                "the values are correlated, so the classical interval does not hold for them"
            )
        return caveats
