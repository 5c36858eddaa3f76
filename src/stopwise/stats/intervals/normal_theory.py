"""The interval if the output is ordinary, and what the methods that start from it share."""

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
from .ramp import Ramp

LEAST_INDEPENDENT = 20
"""The fewest independent values that give an interval."""

LEAST_PATH = 100
"""The fewest values of a path that give an interval."""

LONG_MEMORY = Ramp(zero_at=0.1, one_at=0.4)
"""The doubt of a short memory, by the probability that the spectrum has not levelled off."""

LONG_ENOUGH_TO_TILT = Ramp(zero_at=objections.FULL_LENGTH / 4, one_at=objections.FULL_LENGTH)
"""How far that doubt widens normal theory at a stop, by the run's length."""

_EXPLAINS_A_MISSING_INTERVAL = {"constant", "drift", "sorted", "running_mean"}
"""Warnings about the values, beside which the method has nothing to add."""


def skew_factors(skewness: float, level: float) -> Array:
    """The factors on the lower and the upper side, for a mean with this skewness.

    They are those of Wilson's interval, for a variance that grows with the mean.
    """
    shift = normal_quantile((1 - level) / 2) * skewness / 2
    return math.hypot(1, shift) + np.array([-shift, shift])


@dataclass(frozen=True, kw_only=True)
class NormalTheory:
    """The interval for ordinary output, and what was learnt of the run in forming it."""

    sides: Array
    """The distances from the estimate to the interval's lower and upper end."""
    error: float
    """The scale of the estimate's error, which is the default scaling's s."""
    basis: str
    """The name under which a result reports this interval."""
    skewness: float = 0.0
    """The skewness of the mean."""
    is_lopsided: bool = False
    """Whether one tail of independent values looks heavier than the sides allow for."""
    fit: spectrum.Fit | None = None
    """The spectra that fit a path. None for independent values, which lack the fields below too."""
    effective_samples: float = 0.0
    """How many independent values would give as narrow an interval."""
    visible_long_memory: float = 0.0
    """The doubt of a short memory, from spectra that can be seen not to level off."""
    possible_long_memory: float = 0.0
    """The doubt of a short memory, also from spectra that the run is too short to see."""

    @property
    def is_for_a_path(self) -> bool:
        return self.fit is not None

    @property
    def is_unsettled(self) -> bool:
        """Whether the run is probably as short as its memory, or has no steady state."""
        return self.fit is not None and self.fit.steep > 0.5


def for_independent_values(series: Series, error: float, level: float) -> NormalTheory:
    """Gaffke's bound, with a guess at one value beyond the largest."""
    lean = unseen.lean_of(series)
    is_long = series.length >= objections.FULL_LENGTH
    return NormalTheory(
        sides=unseen.sides(series, level, lean),
        error=error,
        basis="normal_theory" if is_long else "few_values",
        skewness=skewness_of_mean(series.values, len(series.values)),
        is_lopsided=unseen.is_lopsided(series, lean),
    )


def for_path(series: Series, error: float, level: float, stopping: bool) -> NormalTheory | None:
    """An average over the spectra that fit the path. None if its block means do not vary."""
    fit = spectrum.of_series(series, True)
    if fit is None:
        return None

    # A run tends to stop when its slowest swings happen to be small, so its first half must vouch.
    first_half = series.parts[: series.copies, : len(series.values) // 2]
    early_fit = spectrum.fit(first_half, series.length // 2)
    visible_chance, possible_chance = spectrum.chances_of_long_memory(fit, early_fit)
    visible_long_memory = LONG_MEMORY(visible_chance)

    tilt = 0.0
    if stopping:
        tilt = visible_long_memory * LONG_ENOUGH_TO_TILT(series.length)
    half_width = fit.half_width(level, tilt)
    skewness = skewness_of_mean(series.values)
    return NormalTheory(
        sides=half_width * skew_factors(skewness, level),
        error=error,
        basis="spectrum",
        skewness=skewness,
        fit=fit,
        effective_samples=series.worth(half_width, level),
        visible_long_memory=visible_long_memory,
        possible_long_memory=LONG_MEMORY(possible_chance),
    )


class FromNormalTheory:
    """The base of the methods that start from normal theory."""

    independent: bool

    @property
    def least(self) -> int:
        """The fewest values that give an interval."""
        return LEAST_INDEPENDENT if self.independent else LEAST_PATH

    def error(self, series: Series) -> float:
        """The usual standard error of the mean. 0 if the run is too short, or has no mean."""
        if series.length < self.least or math.isnan(series.mean):
            return 0.0
        if self.independent:
            return math.sqrt(series.variance / series.n)
        return OverlappingBatchMeans().error(series.values[None])

    def floor(self, series: Series, level: float) -> float:
        """The width of the usual interval, from the normal quantile."""
        return 2 * normal_quantile((1 - level) / 2) * self.error(series)

    def normal_theory(self, series: Series, level: float, stopping: bool) -> NormalTheory | None:
        """The interval for ordinary output. None if the run is too short, or has not varied."""
        error = self.error(series)
        if not error > 0:
            return None
        if self.independent:
            return for_independent_values(series, error, level)
        return for_path(series, error, level, stopping)

    def around(
        self, series: Series, normal: NormalTheory, sides: Array, level: float, details: Interval
    ) -> Interval:
        """The interval with these sides about the mean. Its other fields come from `details`."""
        objected = details.objections | objections.to_the_values(series, self.independent)
        if normal.is_unsettled:
            objected |= objections.short_for_memory(series, normal.effective_samples)

        low = series.mean - float(sides[0])
        high = series.mean + float(sides[1])
        is_settled_path = normal.is_for_a_path and not objected
        if series.is_two_valued or is_settled_path:  # Then the mean lies among the values seen.
            least, greatest = series.range
            low = max(low, least)
            high = min(high, greatest)

        return replace(
            details,
            low=low,
            high=high,
            floor=2 * normal_quantile((1 - level) / 2) * normal.error,
            basis=details.basis or normal.basis,
            objections=objected,
        )

    def caveats(self, series: Series, interval: Interval, found: Findings) -> Findings:
        """The method's own warnings, without those that `found` already has about the values."""
        if series.length < self.least:
            return objections.too_few(series, self.least, self.independent)
        if found.keys() & _EXPLAINS_A_MISSING_INTERVAL:
            return {}
        if math.isinf(interval.width) and not interval.objections:
            return objections.no_variation(series)
        already_said = set(found)
        if "heavy_tail" in found:
            already_said.add("unsettled")
        warnings = interval.cautions | interval.objections
        return {code: text for code, text in warnings.items() if code not in already_said}
