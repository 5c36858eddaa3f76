"""Hold each side of the local runs' interval within what the paper's limit laws allow."""

import numpy as np

from ..._utils.batch import Array
from ..calibration.limits import limit_quantile
from .evidence import Doubt
from .normal_theory import NormalTheory

AT_THE_EDGE = 0.95
"""The largest h of all. A stop picks the runs that hide theirs, and an unsettled run shows none."""
HEAVIEST, LONGEST = 0.85, 0.9
"""Otherwise the largest h is that of a tail index of 1.18, or of a Hurst index of 0.9."""


def held(local: Array, normal: NormalTheory, doubt: Doubt, level: float) -> Array:
    """Each doubt moves a side from normal theory to the local runs, within that doubt's bounds."""

    def quantile(law: str, h: float, edge: float) -> float:
        """For `h` at a fixed n and for `edge` at a stop, or in between."""
        fixed = limit_quantile(law, edge if normal.unsettled else h, level, False)
        return (1 - doubt.strict) * fixed + doubt.strict * limit_quantile(law, edge, level, True)

    def allowed(law: str, h: float, edge: float, shares: Array | float) -> Array:
        """For each side, from none of the law's excess over the classical case to all of it."""
        classical, longest = quantile(law, 0.5, 0.5), quantile(law, h, edge)
        return np.maximum((classical + shares * (longest - classical)) * normal.error, normal.sides)

    def moved(sides: Array, share: float) -> Array:
        return normal.sides * np.maximum(sides / normal.sides, 1) ** (doubt.ripe * share)

    tails = "path" if normal.fit else "independent"
    skewed = np.array([normal.skewness < 0, normal.skewness > 0])
    lopsided = np.maximum([-doubt.balance, doubt.balance], 0)
    sides = (
        moved(np.minimum(local, allowed(tails, HEAVIEST, AT_THE_EDGE, skewed)), doubt.of_shape),
        moved(np.minimum(local, allowed("memory", LONGEST, AT_THE_EDGE, 1.0)), doubt.memory),
        moved(allowed(tails, doubt.h, doubt.h, lopsided), doubt.tail * doubt.strict),
    )
    return np.max(sides, axis=0)
