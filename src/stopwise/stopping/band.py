"""What the steps of a curve share at one check: its size, range and tail, and its band's level."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cache

import numpy as np

from .._utils.batch import Array, Batch
from .._utils.lazy import Lazy
from .._utils.steps import spans_of
from ..stats.diagnostics import tail
from ..stats.diagnostics.findings import Findings
from ..stats.estimands.target import Target
from ..stats.intervals import unseen
from ..stats.intervals.evidence import INFINITE_VARIANCE, cautious_heaviness
from ..stats.intervals.objections import FEWEST_EVENTS, FULL_LENGTH, LOOKS_HEAVY
from ..stats.intervals.simultaneous import level_for_each_step
from ..stats.series import Series, Unseen
from ..stats.summary import summarise
from .tally import Tally

ANGLES = 1024
"""The replications, or blocks of them, from which the steps' correlations are read."""

_UNVARIED = {
    "constant_step": "a step that has not varied need not reach a width. Its interval allows for "
    "a rare value anywhere in the curve's range"
}
_HEAVY_JUMPS = {
    "too_short": "the curve's jumps from step to step look heavy-tailed. No band allows for that "
    f"in full, or ends a run, before {FULL_LENGTH:,} replications"
}


class Band:
    def __init__(self, tally: Tally) -> None:
        assert tally.names
        self.tally, self.n, self.spans = tally, tally.n, spans_of(tally.names)
        self._means, self._plain = tally.block_means(), tally.targets((), 0)
        self._curve_of = [name for name, steps in self.spans.items() for _ in steps]
        self._level, self._size = cache(self._level_of), cache(self._size_of)
        self._range, self._jumps = cache(self._range_of), cache(self._has_heavy_jumps)
        self._looks_heavy = cache(self._is_heavy_throughout)
        self.targets: Sequence[Target] = Lazy(len(self._plain), self._target)

    def _of(self, curve: str) -> Array:
        return self._means[self.spans[curve].start : self.spans[curve].stop]

    def level(self, output: int, level: float) -> float:
        """For a step, if its whole curve is to hold at this level."""
        return self._level(self._curve_of[output], level)

    def _level_of(self, curve: str, level: float) -> float:
        return level_for_each_step(self._of(curve)[:, :ANGLES], level)

    def objections(self, output: int, stopping: bool) -> Findings:
        """A few runs cannot show one step's heavy tail, but the jumps of all their steps can.

        A run is checked dozens of times, and heavy jumps can look light at one check by chance.
        So before a stop they must also have looked light when the run was half as long.
        """
        if self.n >= FULL_LENGTH or self._plain[output].series.is_bounded:
            return {}
        curve = self._curve_of[output]
        lengths = [self.n, (self.n + 1) // 2] if stopping else [self.n]
        return _HEAVY_JUMPS if any(self._jumps(curve, length) for length in lengths) else {}

    def _has_heavy_jumps(self, curve: str, length: int) -> bool:
        """Whether the jumps of the first `length` replications put a finite variance in full doubt.

        Light jumps of many sizes look heavy when they are pooled. So they must still look heavy
        once each is in the unit of its own step.
        """
        jumps = np.diff(self._of(curve)[:, :length], axis=0)
        jumps = jumps[~np.isnan(jumps).all(axis=1)]
        middle = np.nanmedian if np.isnan(jumps).any() else np.median
        gaps = jumps - middle(jumps, axis=1, keepdims=True)
        return _are_heavy(gaps) and _are_heavy(_in_own_units(gaps))

    def false_alarms(self, output: int, found: Findings) -> set[str]:
        """The codes of those warnings about a step that the rest of its curve does not bear out.

        A test that errs on one step in twenty errs on nearly every curve.
        """
        codes, curve = {"running_mean"}, self._curve_of[output]
        is_lopsided = found.get("too_short", "").startswith(LOOKS_HEAVY)
        if (is_lopsided or "heavy_tail" in found) and not self._looks_heavy(curve):
            if is_lopsided:
                codes.add("too_short")
            if not self._strays_furthest(output):
                codes.add("heavy_tail")
        return codes

    def _is_heavy_throughout(self, curve: str) -> bool:
        """Whether its jumps look heavy-tailed, or its typical step does by a standard error."""
        if self._jumps(curve, self.n):
            return True
        steps = (self._plain[output].series for output in self.spans[curve])
        leans = [unseen.lean_in_errors(step) for step in steps if step.n > 1 and step.variance > 0]
        return bool(leans) and float(np.median(leans)) > 1

    def _strays_furthest(self, output: int) -> bool:
        """Whether no step of its curve has a wider range. One with no mean soon has the widest."""
        spans = (self._plain[step].series.span for step in self.spans[self._curve_of[output]])
        return not any(span > self._plain[output].series.span for span in spans)

    def _size_of(self, curve: str) -> float:
        return _largest(self.tally.scale(), curve) or _largest(self.tally, curve)

    def _range_of(self, curve: str) -> tuple[float, float] | None:
        """Its least and greatest value. None if no step has varied."""
        least, most = (extreme.reduce(self._of(curve), axis=1) for extreme in (np.fmin, np.fmax))
        low, high = (self._plain[self.spans[curve][_place(x)]].series.range for x in (-least, most))
        return (low[0], high[1]) if (most > least).any() else None

    def _target(self, output: int) -> Target:
        curve, target = self._curve_of[output], self._plain[output]
        series, waiver = target.series, target.waiver
        varies = len(set(series.values[: 3 * FEWEST_EVENTS].tolist())) > 2 * FEWEST_EVENTS
        if series.n and not varies and (ends := self._range(curve)):
            if series.range[0] == series.range[1] and series.n > 1:
                waiver = waiver or _UNVARIED
            series = series if series.unseen or series.is_bounded else _with_room(series, *ends)
        return replace(target, series=series, waiver=waiver, relative_to=self._size(curve))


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


def _place(values: Array) -> int:
    return int(np.where(np.isnan(values), -np.inf, values).argmax())


def _largest(tally: Tally, curve: str) -> float:
    steps = spans_of(tally.names or ())[curve]
    means = tally.block_means()[steps.start : steps.stop]
    if np.isnan(sums := means.sum(axis=1)).any():
        sums = np.nansum(means, axis=1) / np.maximum((~np.isnan(means)).sum(axis=1), 1)
    size = abs(tally.targets((), 0)[steps[_place(np.abs(sums))]].estimate)
    return size if size > 0 else 0.0


def _with_room(series: Series, low: float, high: float) -> Series:
    """While a step has seldom varied, allow for one more value anywhere in the curve's range."""
    (least, most), usual = series.extremes, series.middle
    events = int(np.count_nonzero((least != usual) | (most != usual)))
    weight = min(2 - events / FEWEST_EVENTS, 1) / series.n
    if weight <= 0 or 2 * events >= len(least):
        return series
    return replace(
        series, unseen=Unseen(max(usual - low, 0) * weight, max(high - usual, 0) * weight)
    )
