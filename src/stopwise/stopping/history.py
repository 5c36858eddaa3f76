"""The past intervals of a run, which its pictures show."""

from collections.abc import Callable, Sequence
from functools import cached_property
from typing import Any

from .._utils import stored
from ..stats.estimands.target import Target
from ..stats.intervals.base import Interval
from .settings import Settings

PICTURED = 12
"""The most rows whose past is kept."""


class History:
    """The past n, n_total, estimate, low and high of each row."""

    def __init__(self, rows: int = 0, is_wanted: bool = True) -> None:
        self.entries: list[list[Sequence[float]]] = [[] for _ in range(rows)]
        self.is_wanted = is_wanted
        """Whether intervals are worked out just to be kept here."""

    @classmethod
    def of_new_run(cls, settings: Settings) -> "History":
        """An empty history. A curve is drawn over its steps, and so needs none."""
        return cls(is_wanted=not settings.curves)

    def begin(self, rows: int) -> None:
        self.entries = [[] for _ in range(rows)]
        self.is_wanted = self.is_wanted and rows <= PICTURED

    def wants_entry_at(self, n: int) -> bool:
        """Whether a run that is far from its width should form its intervals at n all the same."""
        is_power_of_4 = n == 4 ** (n.bit_length() // 2)
        return self.is_wanted and is_power_of_4

    def add(self, row: int, n_total: int, target: Target, interval: Interval) -> None:
        past = self.entries[row]
        if not past or past[-1][1] != n_total:
            past.append((target.series.n, n_total, target.estimate, interval.low, interval.high))

    def before(self, row: int, n_total: int) -> list[Sequence[float]]:
        return [entry for entry in self.entries[row] if entry[1] < n_total]

    def restore(self, entries: list[list[Sequence[float]]], rows: int) -> None:
        stored.expect(len(entries) == rows, "the history does not match the outputs")
        for past in entries:
            stored.rows_of_numbers(past, "a past interval", length=5)
        self.begin(rows)
        self.entries = entries


class LazyEntry(Sequence[float]):
    """An entry of a history whose low and high are worked out only if they are read."""

    def __init__(self, known: tuple[float, ...], form: Callable[[], Interval]) -> None:
        self._known = known
        self._form = form

    @cached_property
    def _whole(self) -> tuple[float, ...]:
        interval = self._form()
        return (*self._known, interval.low, interval.high)

    def __len__(self) -> int:
        return len(self._known) + 2

    def __getitem__(self, index: Any) -> Any:
        if index in range(len(self._known)):
            return self._known[index]
        return self._whole[index]

    def __reduce__(self) -> tuple[object, ...]:
        return tuple, (self._whole,)
