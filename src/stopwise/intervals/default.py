"""The default interval: the paper's, or normal theory as far as the run has earned it."""

import math
from dataclasses import dataclass

import numpy as np

from .._laws import normal_quantile
from ..batch import Array
from ..calibration.cut import cut_local_runs, least_error
from ..calibration.fresh import FreshRuns
from ..calibration.local_runs import UNSETTLED, LocalRuns
from ..diagnostics.findings import Findings
from ..scalings import OverlappingBatchMeans
from ..scalings.base import Engine
from ..series import Series
from . import normal_theory, objections
from .base import Interval
from .evidence import Doubt, between
from .normal_theory import LOCAL_IN_FULL, NormalTheory

LEAST_INDEPENDENT, LEAST_PATH = 20, 100
"""The fewest values that give an interval."""
LOCAL_FROM = 2**8
"""Local runs begin to count when a run can be cut into 16 of 16 values."""
NARROWS_FROM = 2**14
"""Local runs may narrow a side once they are as many as a summary can hold."""


@dataclass
class Default:
    scaling: Engine
    independent: bool
    stationary: bool = True
    fresh: FreshRuns | None = None

    @property
    def least(self) -> int:
        return LEAST_INDEPENDENT if self.independent else LEAST_PATH

    def _error(self, series: Series) -> float:
        if series.length < self.least or math.isnan(series.mean):
            return 0.0
        if self.independent:
            return math.sqrt(series.variance / series.n)
        return OverlappingBatchMeans().error(series.values[None])

    def floor(self, series: Series, level: float) -> float:
        return 2 * normal_quantile((1 - level) / 2) * self._error(series)

    def _normal_theory(self, series: Series, level: float, stopping: bool) -> NormalTheory | None:
        if not self.stationary:
            return normal_theory.for_changing_law(self._error(series), level)
        if self.independent:
            return normal_theory.for_independent(series, level, stopping)
        return normal_theory.for_path(series, level, stopping)

    def interval(self, series: Series, level: float, output: int, stopping: bool) -> Interval:
        floor, mean = self.floor(series, level), series.mean
        if not floor > 0 or (normal := self._normal_theory(series, level, stopping)) is None:
            return Interval()
        objected = objections.to_the_values(series, self.independent) | normal.objections
        ripe = between(*map(math.log, (series.length, LOCAL_FROM, LOCAL_IN_FULL)))
        ripe = ripe if self.stationary else 1.0
        leads = ripe * normal.doubt.overall >= 0.5
        sides, statistics, quantiles = normal.sides, None, None
        if ripe * normal.doubt.overall:
            runs, error = self._local_runs(series, normal.stretches, output)
            if runs is None or not (self.stationary or (runs.usable and error < runs.tolerance)):
                return Interval(objections=objections.to_local_runs(runs, error, False))
            if leads:
                objected = objections.to_local_runs(runs, error, self.independent) | objected
            if runs.usable:
                caution = 0.0 if self.fresh else normal.caution
                # Short blocks overstate h, so away from a stop this waits for a long run.
                weight = caution * (1 if stopping else _maturity(series.length))
                if weight and error > 0 and not self.independent:
                    error *= max(least_error(series.values, runs) / error, 1) ** weight
                local = runs.sides(mean, error, level, caution)
                trust = _trust(series.length, error / runs.tolerance)
                sides = _towards(sides, local, normal.doubt, ripe, trust)
                statistics = runs.statistics(mean)
                quantiles = runs.quantiles(statistics, level)
        low, high = mean - float(sides[0]), mean + float(sides[1])
        if series.is_two_valued or (self.stationary and not self.independent and not objected):
            low, high = max(low, series.range[0]), min(high, series.range[1])
        return Interval(
            low=low,
            high=high,
            floor=floor,
            basis="local_runs" if leads and quantiles else normal.basis,
            objections=objected,
            cautions=normal.cautions,
            memory=normal.memory,
            allows_for=normal.allows_for,
            statistics=statistics,
            quantiles=quantiles,
        )

    def _local_runs(
        self, series: Series, stretches: float, output: int
    ) -> tuple[LocalRuns | None, float]:
        """The local runs, and the main run's s."""
        if self.fresh:
            error = self.scaling.error(self.scaling.on_blocks(series.parts, series.block))
            return self.fresh.local_runs(output), error
        if series.copies > self.scaling.sections:
            series = series.averaged()
        number = min(math.sqrt(series.length), stretches, len(series.values) / 16)
        return cut_local_runs(series, self.scaling, round(number), self.independent)

    def caveats(self, series: Series, interval: Interval, found: Findings) -> Findings:
        if series.length < self.least:
            return objections.too_few(series.length, self.least, self.independent)
        if found.keys() & {"constant", "drift", "sorted"}:
            return {}
        if math.isinf(interval.width) and not interval.objections:
            return objections.no_variation(series)
        named = {"unsettled"} if "heavy_tail" in found else set()
        every = interval.cautions | interval.objections
        return {code: text for code, text in every.items() if code not in named | found.keys()}


def _maturity(n: int) -> float:
    return float(max(1 - (NARROWS_FROM / n) ** 0.25, 0))


def _trust(n: int, steadiness: float) -> float:
    """How far local runs may narrow a side: fully once they are many, and s / u is near 0.

    Until then their noise would let a run stop on a lucky width. The paper's lower bound on c has
    the same purpose, and also falls away in the limit.
    """
    return _maturity(n) * max(1 - steadiness / UNSETTLED, 0)


def _towards(normal: Array, local: Array, doubt: Doubt, ripe: float, trust: float) -> Array:
    """Each side, moved from normal theory to the local runs as far as the doubt goes."""
    ratio, share = np.maximum(local, 0) / normal, ripe * doubt.overall
    wider = np.maximum(ratio ** (ripe * doubt.of_shape), np.minimum(ratio, doubt.limit) ** share)
    return normal * np.where(ratio > 1, wider, 1 - share * trust * (1 - ratio))
