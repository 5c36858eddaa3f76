"""The differences between two systems that each have estimates of their own."""

from dataclasses import replace
from functools import cached_property

from ..._utils.batch import Array, order_of
from ...stats.estimands.contrast import contrast
from ...stats.estimands.target import Target
from ...stats.estimands.unseen_values import rounding_of
from ...stats.series import Series
from ...stats.summary import HIGH, LOW, MEAN
from ..paired_tally import PairedTally
from .base import Control, Estimates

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
        self.first = first
        self.second = second
        self._pairs = None if self.settings.has_gaps else pairs

    @cached_property
    def _places_in_second(self) -> list[int]:
        """Where the second system has each output. Two scenarios may give theirs in any order."""
        ours, theirs = self.first.tally.names, self.second.tally.names
        if ours == theirs:
            return list(range(len(self.outputs)))
        return order_of(theirs, ours, 0)

    def _sides(self, row: int) -> tuple[Target, Target]:
        other = row
        if self.first.keys[row] != self.second.keys[row]:
            other = self.second.keys.index(self.first.keys[row])
        return self.first.targets[row], self.second.targets[other]

    def _target(self, row: int) -> Target:
        return contrast(
            *self._sides(row),
            independent=True,
            relative=self.settings.pair == "relative",
            kept=self._pairs.output_of(row) if self._pairs else None,
        )

    def _output(self, place: int) -> Series:
        """The series of the first row that reads this output."""
        rows = (row for row, entry in enumerate(self.entries) if entry.outputs[0] == place)
        return self.targets[next(rows, 0)].series

    def block_means(self) -> Array:
        return self.first.block_means() - self.second.block_means()[self._places_in_second]

    def controls(self) -> list[Control]:
        return self.first.controls() + self.second.controls()

    def own_estimates(self, row: int) -> tuple[float, float]:
        first, second = self._sides(row)
        return first.estimate, second.estimate


class FromBaseline(Difference):
    """A scenario minus its baseline. A relative width is a fraction of the baseline's estimate."""

    def scale(self) -> Estimates:
        return self.second

    def _target(self, row: int) -> Target:
        scenario, baseline = self.own_estimates(row)
        waiver = _NO_DIFFERENCE if self._has_equal_pairs(row) else None
        return replace(super()._target(row), relative_to=baseline or scenario, waiver=waiver)

    def _has_equal_pairs(self, row: int) -> bool:
        """Whether every output that this row reads has been the same in both systems."""
        places = (*self.entries[row].outputs, *self.tally.target_list.controls)
        return all(
            _are_equal(
                self.first.outputs[place], self.second.outputs[self._places_in_second[place]]
            )
            for place in places
        )


def _are_equal(a: Series, b: Series) -> bool:
    """Whether two series are equal but for rounding, as when a total is added up in two orders."""
    if not a.n or a.n != b.n:
        return False
    noise = rounding_of(a, b)
    if abs(a.mean - b.mean) > noise:
        return False
    fields = [MEAN, LOW, HIGH]
    return bool((abs(a.blocks[..., fields] - b.blocks[..., fields]) <= noise).all())
