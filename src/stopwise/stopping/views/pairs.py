"""The differences of two systems whose values were stored together, pair by pair."""

from dataclasses import replace

from ..._utils.batch import Array
from ..._utils.lazy import Lazy
from ...stats.estimands import FunctionOfDifferences, Mean
from ...stats.estimands.contrast import contrast
from ...stats.estimands.joined import Joined, of_difference
from ...stats.estimands.linear import Derived
from ...stats.estimands.target import Target
from ...stats.estimands.unseen_values import within_bounds
from ...stats.series import Series
from ..settings import Settings
from .single import OneSystem


class StoredPairs(OneSystem):
    """Each statistic of the first system minus that of the second.

    The parts of an observation are a - b, a and b. For a relative difference, which is stored as a
    ratio, they are a - b, b and a.
    """

    @property
    def _is_relative(self) -> bool:
        return self.settings.pair == "relative"

    def _output(self, place: int) -> Series:
        if self._is_relative:
            return self._series(self._blocks[place])
        series = self._series(self._blocks[place, :1])
        if not self.settings.bounds:
            return series
        return replace(series, bounds=of_difference(self._bounds[place]))

    def _whole_systems(self, place: int) -> list[Series]:
        """One output in each of the two systems, with its warm-up."""
        parts = (2, 1) if self._is_relative else (1, 2)
        systems = (Series.of(self._blocks[place, part : part + 1], self.tally.n) for part in parts)
        return [replace(series, bounds=self._bounds[place]) for series in systems]

    def _in_each_system(self, place: int) -> list[Series]:
        return [series.after(self.cut) for series in self._whole_systems(place)]

    def _runs_of(self, place: int) -> list[Array]:
        runs = super()._runs_of(place)
        if self._is_relative or self.settings.statistics != (Mean(),):
            runs += [series.values for series in self._whole_systems(place)]
        return runs

    def _target(self, row: int) -> Target:
        entry, trackers = self.entries[row], self.tally.trackers[row]
        independent = self.settings.independent
        if isinstance(entry.statistic, FunctionOfDifferences):
            differences = Lazy(len(self.outputs), self._difference_of_means)
            return entry.statistic.target(differences, self.tally.names, independent)
        both = Lazy(len(self.outputs), self._in_each_system)
        first = Lazy(len(both), lambda place: both[place][0])
        second = Lazy(len(both), lambda place: both[place][1])
        return contrast(
            self._statistic_of(first, entry, trackers[:1]),
            self._statistic_of(second, entry, trackers[1:]),
            independent=independent,
            relative=self._is_relative,
            kept=self._kept(entry.outputs[0]),
        )

    def _kept(self, place: int) -> Series | None:
        return self.warm_outputs[place] if self.settings.keeps_differences else None

    def _difference_of_means(self, place: int) -> Series:
        first, second = self._in_each_system(place)
        return difference_of_means(first, second, self._kept(place), self.settings)

    def own_estimates(self, row: int) -> tuple[float, float] | None:
        if isinstance(self.entries[row].statistic, FunctionOfDifferences):
            return None
        target = self.targets[row]
        if isinstance(target, Joined):
            return target.a.estimate, target.b.estimate
        if isinstance(target, Derived) and target.systems:
            return target.systems
        first, second = self._in_each_system(self.entries[row].outputs[0])
        return first.mean, second.mean


def difference_of_means(
    first: Series, second: Series, kept: Series | None, settings: Settings
) -> Series:
    """The series of one output's differences, as an input of a function."""
    targets = (Target(series, series, "mean") for series in (first, second))
    series = contrast(*targets, independent=settings.independent, kept=kept).series
    return within_bounds(series) if settings.uses_bounds else series
