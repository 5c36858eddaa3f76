"""What the steps of a curve share at one check: its size, range and tail, and its band's level."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cache, cached_property

import numpy as np

from ..._utils.batch import Array, Batch
from ..._utils.grid import block_size
from ..._utils.steps import spans_of
from ...stats.diagnostics import tail
from ...stats.diagnostics.findings import Findings
from ...stats.estimands.target import Target
from ...stats.intervals import unseen
from ...stats.intervals.evidence import INFINITE_VARIANCE, cautious_heaviness
from ...stats.intervals.objections import FEWEST_EVENTS, FULL_LENGTH, LOOKS_HEAVY
from ...stats.intervals.simultaneous import level_for_each_step
from ...stats.series import Series, Unseen
from ...stats.summary import summarise
from .base import Estimates

ANGLES = 1024
"""The replications, or blocks of them, from which the steps' correlations are read."""
RUNS_FOR_THE_SPREAD = 1000
"""The replications that a result keeps, so that a picture can show how single runs spread."""

_UNVARIED = {
    "constant_step": "a step that has not varied need not reach a width. Its interval allows for "
    "a rare value anywhere in the curve's range"
}
_HEAVY_JUMPS = {
    "too_short": "the curve's jumps from step to step look heavy-tailed. No band allows for that "
    f"in full, or ends a run, before {FULL_LENGTH:,} replications"
}


class Band(Estimates):
    """The mean at each step of some curves, each judged with the rest of its curve."""

    def __init__(self, steps: Estimates) -> None:
        super().__init__(steps.tally)
        self._steps = steps
        self._spans = spans_of(steps.tally.names or ())
        # Each of these is worked out once for a curve, and read by all its steps.
        self._level = cache(self._level_for_each_step)
        self._size = cache(self._size_of)
        self._range = cache(self._range_of)
        self._jumps_look_heavy = cache(self._has_heavy_jumps)
        self._looks_heavy = cache(self._is_heavy_throughout)

    def row_by_row(self) -> Estimates:
        return self._steps

    def _output(self, place: int) -> Series:
        return self._steps.outputs[place]

    def own_estimates(self, row: int) -> tuple[float, float] | None:
        return self._steps.own_estimates(row)

    @cached_property
    def _means(self) -> Array:
        return self._steps.block_means()

    def _curve_of(self, row: int) -> str:
        return str(self.entries[row].key.output)

    def single_runs(self, row: int) -> Array | None:
        if block_size(self.tally.n) > 1:
            return None
        return self._means[row, :RUNS_FOR_THE_SPREAD].copy()

    def _means_of(self, curve: str) -> Array:
        """A curve's block means, by step and block."""
        span = self._spans[curve]
        return self._means[span.start : span.stop]

    def _series_of(self, curve: str) -> Sequence[Series]:
        return [self._steps.targets[row].series for row in self._spans[curve]]

    def level_among_rows(self, row: int, level: float) -> float:
        return self._level(self._curve_of(row), level)

    def _level_for_each_step(self, curve: str, level: float) -> float:
        return level_for_each_step(self._means_of(curve)[:, :ANGLES], level)

    def objections(self, row: int, stopping: bool) -> Findings:
        """An objection to a short run of a curve whose jumps from step to step look heavy-tailed.

        A few runs cannot show one step's heavy tail, but the jumps of all their steps can. A run is
        checked dozens of times, and heavy jumps can look light at one check by chance. So before a
        stop they must also have looked light when the run was half as long.
        """
        n = self.tally.n
        if self.settings.method != "default" or self.settings.assume or n >= FULL_LENGTH:
            return {}
        if self._steps.targets[row].series.is_bounded:
            return {}
        lengths = [n, (n + 1) // 2] if stopping else [n]
        if any(self._jumps_look_heavy(self._curve_of(row), length) for length in lengths):
            return _HEAVY_JUMPS
        return {}

    def _has_heavy_jumps(self, curve: str, length: int) -> bool:
        """Whether the jumps of the first `length` replications put a finite variance in full doubt.

        Light jumps of many sizes look heavy when they are pooled. So they must still look heavy
        once each is in the unit of its own step.
        """
        jumps = np.diff(self._means_of(curve)[:, :length], axis=0)
        jumps = jumps[~np.isnan(jumps).all(axis=1)]
        middle = np.nanmedian if np.isnan(jumps).any() else np.median
        gaps = jumps - middle(jumps, axis=1, keepdims=True)
        return _are_heavy(gaps) and _are_heavy(_in_own_units(gaps))

    def false_alarms(self, row: int, warnings: Findings) -> set[str]:
        """The codes of those warnings about a step that the rest of its curve does not bear out.

        A test that errs on one step in twenty errs on nearly every curve.
        """
        codes = {"running_mean"}
        is_lopsided = warnings.get("too_short", "").startswith(LOOKS_HEAVY)
        if not (is_lopsided or "heavy_tail" in warnings) or self._looks_heavy(self._curve_of(row)):
            return codes
        if is_lopsided:
            codes.add("too_short")
        if not self._strays_furthest(row):
            codes.add("heavy_tail")
        return codes

    def _is_heavy_throughout(self, curve: str) -> bool:
        """Whether a curve's jumps look heavy-tailed, or its typical step by a standard error."""
        if self._jumps_look_heavy(curve, self.tally.n):
            return True
        varied = [step for step in self._series_of(curve) if step.n > 1 and step.variance > 0]
        leans = [unseen.lean_in_errors(step) for step in varied]
        return bool(leans) and float(np.median(leans)) > 1

    def _strays_furthest(self, row: int) -> bool:
        """Whether no step of its curve has a wider range. One with no mean soon has the widest."""
        own = self._steps.targets[row].series.span
        return not any(step.span > own for step in self._series_of(self._curve_of(row)))

    def _size_of(self, curve: str) -> float:
        """The size of which a curve's relative width is a fraction."""
        return _largest(self._steps.scale(), curve) or _largest(self._steps, curve)

    def _range_of(self, curve: str) -> tuple[float, float] | None:
        """A curve's least and greatest value. None if no step has varied."""
        means, rows = self._means_of(curve), self._spans[curve]
        least, most = np.fmin.reduce(means, axis=1), np.fmax.reduce(means, axis=1)
        if not (most > least).any():
            return None
        lowest = self._steps.targets[rows[_place_of_largest(-least)]]
        highest = self._steps.targets[rows[_place_of_largest(most)]]
        return lowest.series.range[0], highest.series.range[1]

    def _target(self, row: int) -> Target:
        curve = self._curve_of(row)
        target = replace(self._steps.targets[row], relative_to=self._size(curve))
        series = target.series
        if not series.n or _varies_freely(series):
            return target
        ends = self._range(curve)
        if ends is None:
            return target
        target = replace(target, limits_if_binary=ends)  # Its counts may be 0 or 1 by chance.
        if series.range[0] == series.range[1] and series.n > 1:
            target = replace(target, waiver=target.waiver or _UNVARIED)
        if series.unseen or series.is_bounded:
            return target
        return replace(target, series=_with_room(series, *ends))


def _varies_freely(series: Series) -> bool:
    """Whether its first values already show that it is no rare event."""
    first_values = series.values[: 3 * FEWEST_EVENTS]
    return len(set(first_values.tolist())) > 2 * FEWEST_EVENTS


def _are_heavy(gaps: Array) -> bool:
    """Whether these, taken together, put a finite variance in full doubt. NaN is a missing one."""
    present = gaps[~np.isnan(gaps)]
    if not len(present):
        return False
    pooled = Series(summarise(Batch(None, present[None, None]), 1).data[0], 1, len(present))
    heaviness = cautious_heaviness(tail.measure(pooled, True), stopping=True)
    return heaviness >= INFINITE_VARIANCE.one_at


def _in_own_units(gaps: Array) -> Array:
    """Each step's gaps, over the upper quartile of those of its gaps that are not 0."""
    sizes = np.where(gaps == 0, np.nan, np.abs(gaps))
    varies = ~np.isnan(sizes).all(axis=1)
    return gaps[varies] / np.nanquantile(sizes[varies], 0.75, axis=1, keepdims=True)


def _place_of_largest(values: Array) -> int:
    return int(np.where(np.isnan(values), -np.inf, values).argmax())


def _largest(steps: Estimates, curve: str) -> float:
    """The size of a curve's estimate at the step where that is largest. 0 if it has none."""
    rows = spans_of(steps.tally.names or ())[curve]
    means = steps.block_means()[rows.start : rows.stop]
    totals = means.sum(axis=1)
    if np.isnan(totals).any():
        totals = np.nansum(means, axis=1) / np.maximum((~np.isnan(means)).sum(axis=1), 1)
    size = abs(steps.targets[rows[_place_of_largest(np.abs(totals))]].estimate)
    return size if size > 0 else 0.0


def _with_room(series: Series, low: float, high: float) -> Series:
    """A step that has seldom varied, with room for one more value anywhere from low to high."""
    least, most = series.extremes
    usual = series.middle
    events = int(np.count_nonzero((least != usual) | (most != usual)))
    weight = min(2 - events / FEWEST_EVENTS, 1) / series.n
    if weight <= 0 or 2 * events >= len(least):
        return series
    return replace(
        series, unseen=Unseen(max(usual - low, 0) * weight, max(high - usual, 0) * weight)
    )
