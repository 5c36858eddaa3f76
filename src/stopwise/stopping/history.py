"""A past interval that is worked out only if a picture or a pickle asks for it."""

from collections.abc import Callable, Sequence
from functools import cached_property
from typing import Any

from ..stats.intervals.base import Interval


class Row(Sequence[float]):
    """The n, n_total, estimate, low and high."""

    def __init__(self, known: tuple[float, ...], form: Callable[[], Interval]) -> None:
        self._known, self._form = known, form

    @cached_property
    def _whole(self) -> tuple[float, ...]:
        interval = self._form()
        return (*self._known, interval.low, interval.high)

    def __len__(self) -> int:
        return len(self._known) + 2

    def __getitem__(self, index: Any) -> Any:
        return (self._known if index in range(len(self._known)) else self._whole)[index]

    def __reduce__(self) -> tuple[object, ...]:
        return tuple, (self._whole,)
