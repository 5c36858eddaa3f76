"""Notice values that were declared independent, but are alike under a label that repeats."""

import math
import re
from collections.abc import Sequence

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
    """The count, sum and sum of squares of the values under each label, within each group.

    Each group has an interval of its own, so a label that groups share does no harm.
    """

    def __init__(self, name: str) -> None:
        self.name, self.origin = name, 0.0
        self.sums = np.zeros((3, 0))
        self._places: dict[tuple[int, ...], int] = {}
        """Where in `sums` each label of each group is, by the label's code and then the group's."""

    def note(self, codes: Indices, values: Array, groups: Sequence[Indices] = ()) -> None:
        """`groups` has the codes of each column of groups. A code below 0 is a label not kept."""
        kept = (codes >= 0) & ~np.isnan(values)
        if not kept.any():
            return
        places = self._places_of(np.array([codes, *groups])[:, kept])
        places, values = places[places >= 0], values[kept][places >= 0]
        if not self.sums.size:
            self.origin = float(values[0])
        gaps, known = values - self.origin, self.sums.shape[1]
        more = np.array([np.bincount(places, x, known) for x in (None, gaps, gaps * gaps)])
        self.sums = more + np.pad(self.sums, ((0, 0), (0, more.shape[1] - known)))

    def _places_of(self, keys: Indices) -> Indices:
        """The place of each column of `keys`, or -1 once there are too many."""
        flat = keys[0]
        for codes in keys[1:]:
            flat = np.unique(flat * (codes.max() + 1) + codes, return_inverse=True)[1]
        _, firsts, inverse = np.unique(flat, return_index=True, return_inverse=True)
        places = []
        for key in map(tuple, keys[:, firsts].T.tolist()):
            if len(self._places) <= MOST_LABELS:
                self._places.setdefault(key, len(self._places))
            places.append(self._places.get(key, -1))
        return np.array(places)[inverse]

    def findings(self) -> Findings:
        """A warning if the labels' totals vary much more than those of independent values would."""
        counts, totals, squares = self.sums
        numbers: dict[tuple[int, ...], int] = {}
        group = [numbers.setdefault(key[1:], len(numbers)) for key in self._places]
        n, pairs = counts.sum(), float(counts @ (counts - 1))
        if len(counts) <= len(numbers) or not pairs:
            return {}
        means = (np.bincount(group, totals) / np.bincount(group, counts))[group]
        spread = squares.sum() - means @ totals
        totals = totals - counts * means
        times = float(totals @ totals / spread) if spread > 1e-12 * squares.sum() else 1.0
        # With few labels the sum of squares is skewed, and its cube root is not.
        freedom = min(n * n / pairs, len(counts) - len(numbers))
        score = (times ** (1 / 3) - 1 + 2 / (9 * freedom)) * math.sqrt(9 * freedom / 2)
        if times < MATTERS or score < SURE:
            return {}
        return {
            "clustered": f"the values were taken as independent, but those with the same "
            f"{show(self.name)} are alike, so the interval may be {math.sqrt(times):.1f} times too "
            f"narrow. Make each label one observation with clusters={show(self.name)} "
            f"(analyze --cluster {show(self.name)})"
        }
