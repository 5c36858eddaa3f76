"""The interval if the output is classical, and what the methods that start from it share."""

import math
from dataclasses import dataclass, replace

import numpy as np

from ..._utils.batch import Array
from ..._utils.quantiles import normal_quantile
from ...scalings import OverlappingBatchMeans
from ..diagnostics.findings import Findings
from ..diagnostics.sums import skewness_of_mean
from ..series import Series
from . import objections, spectrum, unseen
from .base import Interval

LEAST_INDEPENDENT, LEAST_PATH = 20, 100
"""The fewest values that give an interval."""


def between(x: float, none: float, full: float) -> float:
    return min(max((x - none) / (full - none), 0.0), 1.0)


def leaning(skewness: float, level: float) -> Array:
    """The factor on each side in Wilson's interval, for a variance that grows with the mean."""
    lean = normal_quantile((1 - level) / 2) * skewness / 2
    return math.hypot(1, lean) + np.array([-lean, lean])


@dataclass(frozen=True)
class NormalTheory:
    sides: Array
    error: float
    """The default scaling's s."""
    basis: str
    skewness: float = 0.0
    """Of the mean."""
    lopsided: bool = False
    """Whether one tail of independent values looks heavier than the sides allow for."""
    fit: spectrum.Fit | None = None
    """The rest is for a path."""
    effective: float = 0.0
    seen_to_linger: float = 0.0
    """The doubt that its spectrum has levelled off."""
    lingers: float = 0.0
    """The same, counting too the spectra that the run is too short to see."""

    @property
    def unsettled(self) -> bool:
        return bool(self.fit and self.fit.steep > 0.5)


def for_path(series: Series, error: float, level: float, stopping: bool) -> NormalTheory | None:
    if not (whole := spectrum.of_series(series, True)):
        return None
    # A run tends to stop when its slowest swings happen to be small, so its first half must vouch.
    early = spectrum.fit(
        series.parts[: series.copies, : len(series.values) // 2], series.length // 2
    )
    seen, lingers = (between(x, 0.1, 0.4) for x in spectrum.lingering(whole, early))
    tilt = seen * stopping * between(series.length, objections.IN_FULL / 4, objections.IN_FULL)
    half_width = whole.half_width(level, tilt)
    skewness, effective = skewness_of_mean(series.values), series.worth(half_width, level)
    sides = half_width * leaning(skewness, level)
    return NormalTheory(sides, error, "spectrum", skewness, False, whole, effective, seen, lingers)


class FromNormalTheory:
    independent: bool

    @property
    def least(self) -> int:
        return LEAST_INDEPENDENT if self.independent else LEAST_PATH

    def error(self, series: Series) -> float:
        if series.length < self.least or math.isnan(series.mean):
            return 0.0
        if self.independent:
            return math.sqrt(series.variance / series.n)
        return OverlappingBatchMeans().error(series.values[None])

    def floor(self, series: Series, level: float) -> float:
        return 2 * normal_quantile((1 - level) / 2) * self.error(series)

    def normal_theory(self, series: Series, level: float, stopping: bool) -> NormalTheory | None:
        if not (error := self.error(series)) > 0:
            return None
        if not self.independent:
            return for_path(series, error, level, stopping)
        lean = unseen.lean_of(series)
        sides = unseen.sides(series, level, lean)
        basis = "normal_theory" if series.length >= objections.IN_FULL else "few_values"
        skewness = skewness_of_mean(series.values, len(series.values))
        return NormalTheory(sides, error, basis, skewness, unseen.is_lopsided(series, lean))

    def around(
        self, series: Series, normal: NormalTheory, sides: Array, level: float, found: Interval
    ) -> Interval:
        """The interval with these sides, and whatever else was `found`."""
        objected = found.objections | objections.to_the_values(series, self.independent)
        if normal.unsettled:
            objected |= objections.short_for_memory(series, normal.effective)
        low, high = series.mean - float(sides[0]), series.mean + float(sides[1])
        if series.is_two_valued or (normal.fit and not objected):
            low, high = max(low, series.range[0]), min(high, series.range[1])
        floor = 2 * normal_quantile((1 - level) / 2) * normal.error
        basis = found.basis or normal.basis
        return replace(found, low=low, high=high, floor=floor, basis=basis, objections=objected)

    def caveats(self, series: Series, interval: Interval, found: Findings) -> Findings:
        if series.length < self.least:
            return objections.too_few(series, self.least, self.independent)
        if found.keys() & {"constant", "drift", "sorted", "running_mean"}:
            return {}
        if math.isinf(interval.width) and not interval.objections:
            return objections.no_variation(series)
        named = {"unsettled"} if "heavy_tail" in found else set()
        every = interval.cautions | interval.objections
        return {code: text for code, text in every.items() if code not in named | found.keys()}
