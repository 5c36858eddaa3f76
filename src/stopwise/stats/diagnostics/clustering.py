"""Notice values that were declared independent, but are alike under a label that repeats."""

import math
import re

import numpy as np

from ..._utils.batch import Array, Indices
from ..._utils.checks import show
from .findings import Findings

UNIT = re.compile(
    r"(.*[ _.])?(id|key|uuid)|(question|prompt|item|doc|task|problem|patient|subject|user|site|"
    r"cluster|group|seed|fork)([ _]?(id|no|number|index))?"
)
"""Names of columns whose numbers are labels."""
MOST_LABELS = 20_000
"""Rows with later labels are not looked at."""
SURE, MATTERS = 3.5, 1.3
"""The standard errors, and the factor on the variance of the mean, that are worth a warning."""


class ByLabel:
    def __init__(self, name: str) -> None:
        self.name, self.origin = name, 0.0
        self.sums = np.zeros((3, 0))

    def note(self, codes: Indices, values: Array) -> None:
        """A code below 0 is a label that was not kept."""
        if len(values := values[kept := (codes >= 0) & ~np.isnan(values)]):
            self.origin = self.origin if self.sums.size else float(values[0])
            gaps, codes, known = values - self.origin, codes[kept], self.sums.shape[1]
            more = np.array([np.bincount(codes, x, known) for x in (None, gaps, gaps * gaps)])
            self.sums = more + np.pad(self.sums, ((0, 0), (0, more.shape[1] - known)))

    def findings(self) -> Findings:
        """By how much more the labels' totals vary than those of independent values would."""
        counts, totals, squares = self.sums[:, self.sums[0] > 0]
        n, pairs = counts.sum(), float(counts @ (counts - 1))
        if len(counts) < 2 or not pairs:
            return {}
        spread, totals = squares.sum() - totals.sum() ** 2 / n, totals - counts * totals.sum() / n
        times = float(totals @ totals / spread) if spread > 1e-12 * squares.sum() else 1.0
        # With few labels the sum of squares is skewed, and its cube root is not.
        freedom = min(n * n / pairs, len(counts) - 1)
        score = (times ** (1 / 3) - 1 + 2 / (9 * freedom)) * math.sqrt(9 * freedom / 2)
        if times < MATTERS or score < SURE:
            return {}
        return {
            "clustered": f"the values were taken as independent, but those with the same "
            f"{show(self.name)} are alike, so the interval may be {math.sqrt(times):.1f} times too "
            f"narrow. Make each label one observation with clusters={show(self.name)} "
            f"(analyze --cluster {show(self.name)})"
        }
