"""The default interval: the paper's, within its limit laws, as far as the run is in doubt."""

from dataclasses import dataclass, replace

import numpy as np

from ..._utils.batch import Array
from ...scalings.base import BaseScaling
from ..calibration.cut import cut_local_runs, least_error
from ..calibration.fresh import FreshRuns
from ..calibration.limits import limit_quantile
from ..calibration.local_runs import LocalRuns
from ..series import Series
from . import evidence, objections
from .base import Interval
from .evidence import Doubt
from .normal_theory import FromNormalTheory, NormalTheory


@dataclass
class Default(FromNormalTheory):
    scaling: BaseScaling
    independent: bool
    fresh: FreshRuns | None = None

    def interval(self, series: Series, level: float, output: int, stopping: bool) -> Interval:
        """The four steps of docs/method.md."""
        if not (normal := self.normal_theory(series, level, stopping)):
            return Interval()
        doubt = evidence.doubt_of(series, normal, stopping)
        found = self._findings(series, normal, doubt)
        if not doubt.overall:
            return self.around(series, normal, normal.sides, level, found)
        runs, error = self._local_runs(series, output)
        objected = objections.to_local_runs(runs, error, doubt.memory < 0.5)
        if runs is None:
            return Interval(objections=objected)
        sides = np.full(2, np.inf)  # Where events are too rare for local runs, the bounds remain.
        if runs.usable:
            omega = runs.statistics(series.mean)
            quantiles = runs.quantiles(omega, level)
            sides = runs.sides(quantiles, self._at_least(error, runs, doubt))
            found = replace(found, statistics=omega, quantiles=quantiles)
        sides = within_limit_laws(sides, normal, doubt, level)
        if doubt.overall >= 0.5:
            found = replace(found, objections=objected, basis="local_runs" if runs.usable else None)
        return self.around(series, normal, np.maximum(sides, normal.sides), level, found)

    def _findings(self, series: Series, normal: NormalTheory, doubt: Doubt) -> Interval:
        memory = normal.fit.memory if normal.fit else 0.0
        hard = normal.lopsided or (normal.fit and (doubt.tail == 1 or memory > 0.25))
        cautions = objections.heavy_and_short(series) if hard else {}
        return Interval(memory=memory, cautions=cautions, cause=doubt.cause)

    def _local_runs(self, series: Series, output: int) -> tuple[LocalRuns | None, float]:
        """The local runs, and the main run's s."""
        if not self.fresh:
            return cut_local_runs(series, self.scaling, self.independent)
        error = self.scaling.error(self.scaling.on_blocks(series.parts, series.block))
        return self.fresh.local_runs(output), error

    def _at_least(self, error: float, runs: LocalRuns, doubt: Doubt) -> float:
        """A path that lacks its large excursions has too small an s, and so would stop first."""
        if self.fresh or not (doubt.rate and error > 0):
            return error
        share = doubt.strict * max(doubt.tail, doubt.memory)
        return error * max(least_error(runs, doubt.rate) / error, 1) ** share


AT_THE_EDGE = 0.95
"""The largest h of all. A stop picks the runs that hide theirs, and an unsettled run shows none."""
HEAVIEST, LONGEST = 0.85, 0.9
"""Otherwise the largest h is that of a tail index of 1.18, or of a Hurst index of 0.9."""


def within_limit_laws(local: Array, normal: NormalTheory, doubt: Doubt, level: float) -> Array:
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
