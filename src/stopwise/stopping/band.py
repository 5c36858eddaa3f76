"""What the steps of a curve share at one check: its size, its range and the level of its band."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from .._utils.batch import Array
from .._utils.lazy import Lazy
from .._utils.steps import spans_of
from ..stats.estimands.target import Target
from ..stats.intervals.objections import FEWEST_EVENTS
from ..stats.intervals.simultaneous import level_for_each_step
from ..stats.series import Series, Unseen
from .tally import Tally

_UNVARIED = {
    "constant_step": "a step that has not varied need not reach a width. Its interval allows for "
    "a rare value anywhere in the curve's range"
}


class Band:
    def __init__(self, tally: Tally) -> None:
        assert tally.names
        self.tally, self.n, self.spans = tally, tally.n, spans_of(tally.names)
        self._means, self._plain = tally.block_means(), tally.targets((), 0)
        self._curve_of = [name for name, steps in self.spans.items() for _ in steps]
        self._levels: dict[tuple[str, float], float] = {}
        self._shapes: dict[str, tuple[float, float, float, bool]] = {}
        self.targets: Sequence[Target] = Lazy(len(self._plain), self._target)

    def _of(self, curve: str) -> Array:
        return self._means[self.spans[curve].start : self.spans[curve].stop]

    def level(self, output: int, level: float) -> float:
        """For a step, if its whole curve is to hold at this level."""
        if (key := (self._curve_of[output], level)) not in self._levels:
            self._levels[key] = level_for_each_step(self._of(key[0]), level)
        return self._levels[key]

    def _shape(self, curve: str) -> tuple[float, float, float, bool]:
        """Its largest size, its least and greatest value, and whether any step has varied."""
        if curve not in self._shapes:
            means, scale = self._of(curve), self.tally.scale()
            least, most = (extreme.reduce(means, axis=1) for extreme in (np.fmin, np.fmax))
            low, high = (
                self._plain[self.spans[curve][_place(x)]].series.range for x in (-least, most)
            )
            size = _largest(scale, curve, means if scale is self.tally else None)
            size = size or _largest(self.tally, curve, means)
            self._shapes[curve] = size, low[0], high[1], bool((most > least).any())
        return self._shapes[curve]

    def _target(self, output: int) -> Target:
        size, low, high, varies = self._shape(self._curve_of[output])
        target = replace(self._plain[output], relative_to=size)
        series = target.series
        if not (varies and series.n) or target.waiver:
            return target
        waiver = _UNVARIED if series.range[0] == series.range[1] and series.n > 1 else None
        if not (series.unseen or series.is_bounded):
            series = _with_room(series, low, high)
        return replace(target, series=series, waiver=waiver)


def _place(values: Array) -> int:
    return int(np.nan_to_num(values, nan=-np.inf).argmax())


def _largest(tally: Tally, curve: str, means: Array | None) -> float:
    steps = spans_of(tally.names or ())[curve]
    means = tally.block_means()[steps.start : steps.stop] if means is None else means
    present = ~np.isnan(means)
    sizes = np.abs(np.where(present, means, 0).sum(axis=1)) / np.maximum(present.sum(axis=1), 1)
    return float(np.nan_to_num(abs(tally.targets((), 0)[steps[_place(sizes)]].estimate)))


def _with_room(series: Series, low: float, high: float) -> Series:
    """While a step has seldom varied, allow for one more value anywhere in the curve's range."""
    if len(set(series.values[: 3 * FEWEST_EVENTS].tolist())) > 2 * FEWEST_EVENTS:
        return series
    (least, most), usual = series.extremes, series.middle
    events = int(np.count_nonzero((least != usual) | (most != usual)))
    weight = min(2 - events / FEWEST_EVENTS, 1) / series.n
    if weight <= 0 or 2 * events >= len(least):
        return series
    return replace(
        series, unseen=Unseen(max(usual - low, 0) * weight, max(high - usual, 0) * weight)
    )
