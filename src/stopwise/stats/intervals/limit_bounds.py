"""Step 4 of the default rule: each doubt moves the sides from normal theory towards local runs.

The local runs' quantiles are noisy, so two quantiles of the paper's limit distributions guard them.
A ceiling caps what the local runs may give. A floor, from the run's own h, holds a run that may
lack its large values. The floor wins where it is above the ceiling. evidence.py defines h.

"Sides" are two distances from the estimate: to the interval's lower end, and to its upper end.
"""

from dataclasses import dataclass

import numpy as np

from ..._utils.batch import Array
from ..calibration.limits import limit_quantile
from .evidence import Doubt
from .normal_theory import NormalTheory

ORDINARY_H = 0.5
"""The h of output with a finite variance and a short memory."""

CEILING_H_FOR_TAILS = 0.85
"""The heaviest tail that is allowed for in existing data. Its tail index is 1.18."""

CEILING_H_FOR_MEMORY = 0.9
"""The longest memory that is allowed for in existing data, as a Hurst index."""

CEILING_H_IF_HIDDEN = 0.95
"""The ceiling if a run may hide its h: it lacks its large values, or is short for its memory."""


def sides_within_limits(
    local_sides: Array, normal: NormalTheory, doubt: Doubt, level: float
) -> Array:
    """The interval's sides: the longest that any of the doubts asks for."""
    limits = _LimitSides(normal=normal, doubt=doubt, level=level)
    tail_law = "path" if normal.is_for_a_path else "independent"

    # A one-sided tail lengthens only the side to which the values are skewed.
    skewed_side = np.array([normal.skewness < 0, normal.skewness > 0], dtype=float)
    shape_ceiling = limits.ceiling(tail_law, CEILING_H_FOR_TAILS, weights=skewed_side)
    memory_ceiling = limits.ceiling("memory", CEILING_H_FOR_MEMORY, weights=np.ones(2))
    side_of_extremes = np.maximum([-doubt.balance, doubt.balance], 0)
    tail_floor = limits.floor(tail_law, weights=side_of_extremes)

    def towards(target_sides: Array, amount: float) -> Array:
        """Normal theory's sides, moved part of the way to longer ones on a log scale."""
        ratios = np.maximum(target_sides / normal.sides, 1)
        return normal.sides * ratios ** (doubt.local_run_weight * amount)

    for_shape = towards(np.minimum(local_sides, shape_ceiling), doubt.of_shape)
    for_memory = towards(np.minimum(local_sides, memory_ceiling), doubt.memory)
    for_unseen_tail = towards(tail_floor, doubt.tail * doubt.unseen_tail_weight)
    return np.max([for_shape, for_memory, for_unseen_tail], axis=0)


@dataclass(frozen=True, kw_only=True)
class _LimitSides:
    """The sides that this run would get if its limit distribution were known.

    A `law` is one of `limit_quantile`. `weights` has a number for each side: 0 gives it the
    quantile of ordinary output, and 1 gives it that of the law.
    """

    normal: NormalTheory
    doubt: Doubt
    level: float

    def ceiling(self, law: str, h_of_existing_data: float, weights: Array) -> Array:
        """The longest sides that local runs may give."""
        fixed_h = CEILING_H_IF_HIDDEN if self.normal.is_unsettled else h_of_existing_data
        quantile = self._quantile(law, fixed_h=fixed_h, stopped_h=CEILING_H_IF_HIDDEN)
        return self._sides(law, quantile, weights)

    def floor(self, law: str, weights: Array) -> Array:
        """The sides for the run's own h."""
        quantile = self._quantile(law, fixed_h=self.doubt.own_h, stopped_h=self.doubt.own_h)
        return self._sides(law, quantile, weights)

    def _quantile(self, law: str, fixed_h: float, stopped_h: float) -> float:
        """The quantile at a fixed n, or that at a stop as far as the run lacks its large values."""
        fixed = limit_quantile(law, fixed_h, self.level, stopping=False)
        stopped = limit_quantile(law, stopped_h, self.level, stopping=True)
        weight = self.doubt.unseen_tail_weight
        return (1 - weight) * fixed + weight * stopped

    def _sides(self, law: str, quantile: float, weights: Array) -> Array:
        """The quantile as sides in the output's unit, never shorter than normal theory's."""
        ordinary = self._quantile(law, fixed_h=ORDINARY_H, stopped_h=ORDINARY_H)
        quantiles = ordinary + weights * (quantile - ordinary)
        return np.maximum(quantiles * self.normal.error, self.normal.sides)
