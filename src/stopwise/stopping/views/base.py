"""What every view gives."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..._utils.batch import Array
from ..._utils.keys import Key
from ..._utils.lazy import Lazy
from ...stats.diagnostics.findings import Findings
from ...stats.estimands.target import Target
from ...stats.series import Series, coarsen
from ..tally import Tally
from ..targets import TargetSpec


class Control(NamedTuple):
    name: str
    known_mean: float
    series: Series


class OnClock(NamedTuple):
    """What one row of an event simulation says of its observations and its time."""

    label: str
    """What its statistic is called, such as "time average"."""
    n: int
    n_with_warmup: int
    simulated_time: float
    warmup_time: float
    was_recorded: bool


class Estimates:
    """The rows that can be estimated from a tally, as it stands. More values make it stale."""

    def __init__(self, tally: Tally) -> None:
        self.tally = tally
        self.settings = tally.settings
        self.entries: Sequence[TargetSpec] = tally.target_list.entries if tally.n else ()
        self._targets: dict[int, Target] = {}
        self._outputs: dict[int, Series] = {}

    @property
    def keys(self) -> Sequence[Key]:
        return self.tally.target_list.keys if self.tally.n else ()

    @property
    def targets(self) -> Sequence[Target]:
        """The target of each row, worked out when it is first read."""
        return Lazy(len(self.entries), self._target, self._targets)

    @property
    def outputs(self) -> Sequence[Series]:
        """The series of each output, less only a counted warm-up."""
        count = len(self.tally.names or [None]) if self.tally.n else 0
        return Lazy(count, self._output, self._outputs)

    def _target(self, row: int) -> Target:
        raise NotImplementedError

    def _output(self, place: int) -> Series:
        raise NotImplementedError

    def block_means(self) -> Array:
        """The means of all outputs at once, by output and block. NaN where a block has no value."""
        raise NotImplementedError

    def single_runs(self, row: int) -> Array | None:
        """For a step of a curve: its first values, if they are still stored one by one."""
        return None

    def output_of(self, row: int) -> Series:
        """The whole series of the first output that a row reads."""
        return self.outputs[self.entries[row].outputs[0]]

    def plain_of(self, row: int) -> Series:
        """The values behind a row after the warm-up, in a series that lines up with other runs'."""
        return self.targets[row].plain

    @property
    def cut(self) -> int:
        """The blocks that are cut as a warm-up, beyond a counted one."""
        return 0

    @property
    def warm_outputs(self) -> Sequence[Series]:
        """The series of each output after the warm-up."""
        return self.outputs

    def on_clock(self, row: int) -> OnClock | None:
        """A row's observations and simulated time, if the model has a clock."""
        return None

    def trace(self, row: int, points: int) -> tuple[Array, Array]:
        """A row's output in about so many points: their places, and each copy's means.

        A warm-up that was found is still in it.
        """
        series = self.output_of(row)
        factor = max(len(series.values) // points, 1)
        means = coarsen(series.parts[: series.copies], factor)
        places = self.tally.dropped + (np.arange(means.shape[1]) + 0.5) * factor * series.block
        return places, means

    def after(self, blocks: int) -> "Estimates":
        """The same rows after a warm-up of so many blocks. Independent values have none."""
        return self

    def row_by_row(self) -> "Estimates":
        """The same rows, each by itself, without what the steps of a curve share."""
        return self

    def scale(self) -> "Estimates":
        """The estimates of which a relative width is a fraction."""
        return self

    def own_estimates(self, row: int) -> tuple[float, float] | None:
        """The estimates of the two systems, if the row is a difference."""
        return None

    def controls(self) -> list[Control]:
        """Each control in each system, after the warm-up."""
        return []

    def level_among_rows(self, row: int, level: float) -> float:
        """The level that a row needs, if all rows of its title are to hold together at `level`."""
        return level

    def objections(self, row: int, stopping: bool) -> Findings:
        """What other rows say against this one's ending the run, whatever its own interval."""
        return {}

    def false_alarms(self, row: int, warnings: Findings) -> set[str]:
        """The codes of those warnings about a row that the other rows do not bear out."""
        return set()
