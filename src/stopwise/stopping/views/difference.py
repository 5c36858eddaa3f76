"""The differences between two systems that each have estimates of their own."""

import math
from dataclasses import replace
from functools import cached_property

from ..._utils.batch import Array
from ..._utils.keys import Key
from ..._utils.lazy import Lazy
from ...stats.estimands import FunctionOfDifferences, FunctionOfMeans
from ...stats.estimands.contrast import contrast
from ...stats.estimands.target import Target
from ...stats.estimands.unseen_values import rounding_of
from ...stats.series import Series
from ...stats.summary import HIGH, LOW, MEAN
from ..paired_tally import PairedTally
from .base import Control, Estimates, OnClock
from .pairs import difference_of_means

_NO_DIFFERENCE = {
    "no_difference": "the difference was 0 in every pair, so it need not reach a width. Its "
    "interval allows for a rare change as large as the range of the values"
}


class Difference(Estimates):
    """Each row of the first system minus that of the second. Both used the same seeds."""

    def __init__(
        self,
        tally: PairedTally,
        first: Estimates,
        second: Estimates,
        pairs: Estimates | None = None,
    ) -> None:
        """`pairs` has the differences of single values, if those were stored."""
        super().__init__(tally)
        self._whole = first, second
        self._pairs = None if self.settings.has_gaps else pairs

    @cached_property
    def cut(self) -> int:
        return max(system.cut for system in self._whole)

    @cached_property
    def first(self) -> Estimates:
        """The first system after the warm-up that both need."""
        return self._whole[0].after(self.cut)

    @cached_property
    def second(self) -> Estimates:
        return self._whole[1].after(self.cut)

    @cached_property
    def _places_in_second(self) -> dict[str | None, int]:
        """Where the second system has each output. Two scenarios may give theirs in any order."""
        return {name: place for place, name in enumerate(self.second.tally.names or [None])}

    @cached_property
    def _rows_by_key(self) -> list[dict[Key, int]]:
        sides = (self.first, self.second)
        return [{key: row for row, key in enumerate(side.keys)} for side in sides]

    def _sides(self, row: int) -> tuple[Target, Target]:
        """A row's target in each system."""
        first, second = (rows[self.keys[row]] for rows in self._rows_by_key)
        return self.first.targets[first], self.second.targets[second]

    def _target(self, row: int) -> Target:
        statistic, independent = self.entries[row].statistic, self.settings.independent
        if isinstance(statistic, FunctionOfDifferences):
            differences = Lazy(len(self.outputs), self._difference_of_means)
            return statistic.target(differences, self.tally.names, independent)
        return contrast(
            *self._sides(row),
            independent=independent,
            relative=self.settings.pair == "relative",
            kept=self._kept(self.entries[row].outputs[0]),
        )

    def _kept(self, place: int) -> Series | None:
        return self._pairs.outputs[place] if self._pairs else None

    def _difference_of_means(self, place: int) -> Series:
        first, second = self._in_each_system(place)
        return difference_of_means(first, second, self._kept(place), self.settings)

    def _in_each_system(self, place: int) -> tuple[Series, Series]:
        name = self.tally.names[place] if self.tally.names else None
        return self.first.warm_outputs[place], self.second.warm_outputs[
            self._places_in_second[name]
        ]

    def _output(self, place: int) -> Series:
        """The series of the first row that reads this output."""
        rows = (row for row, entry in enumerate(self.entries) if entry.outputs[0] == place)
        return self.targets[next(rows, 0)].series

    def block_means(self) -> Array:
        order = [self._places_in_second[name] for name in self.tally.names or [None]]
        return self.first.block_means() - self.second.block_means()[order]

    def controls(self) -> list[Control]:
        return self.first.controls() + self.second.controls()

    def own_estimates(self, row: int) -> tuple[float, float] | None:
        if isinstance(self.entries[row].statistic, FunctionOfDifferences):
            return None
        first, second = self._sides(row)
        if first.in_windows and second.in_windows:
            return first.in_windows.mean, second.in_windows.mean
        return first.estimate, second.estimate

    def on_clock(self, row: int) -> OnClock | None:
        """The first system's, for a row that reads the same output."""
        rows = self._rows_by_key[0]
        found = self.first.on_clock(rows.get(self.keys[row], 0))
        if found and self.keys[row] not in rows:
            return found._replace(label=self.keys[row].statistic)
        return found

    def trace(self, row: int, points: int) -> tuple[Array, Array]:
        key, (ours, theirs) = self.keys[row], self._rows_by_key
        if self.settings.independent or key not in ours:
            return super().trace(row, points)
        places, first = self.first.trace(ours[key], points)
        return places, first - self.second.trace(theirs[key], points)[1]


class FromBaseline(Difference):
    """A scenario minus its baseline. A relative width is a fraction of the baseline's estimate."""

    def scale(self) -> Estimates:
        return self.second

    def _target(self, row: int) -> Target:
        target, systems = super()._target(row), self.own_estimates(row)
        if systems is None:
            return target
        scenario, baseline = systems
        waiver = _NO_DIFFERENCE if self._has_equal_pairs(row) else None
        return replace(target, relative_to=baseline or scenario, waiver=waiver)

    def _has_equal_pairs(self, row: int) -> bool:
        """Whether every output that this row reads has been the same in both systems."""
        places = (*self.entries[row].outputs, *self.tally.target_list.controls)
        is_function = isinstance(self.entries[row].statistic, FunctionOfMeans)
        scenario, baseline = self.own_estimates(row) or (0, 0)
        if is_function and not math.isclose(scenario, baseline, rel_tol=1e-9):
            return False  # It reads a parameter of the scenario too.
        return all(_are_equal(*self._in_each_system(place)) for place in places)


def _are_equal(a: Series, b: Series) -> bool:
    """Whether two series are equal but for rounding, as when a total is added up in two orders."""
    if not a.n or a.n != b.n:
        return False
    noise = rounding_of(a, b)
    if abs(a.mean - b.mean) > noise:
        return False
    fields = [MEAN, LOW, HIGH]
    return bool((abs(a.blocks[..., fields] - b.blocks[..., fields]) <= noise).all())
