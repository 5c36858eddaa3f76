"""A sequence whose entries are worked out when they are first read."""

from collections.abc import Callable, Sequence
from typing import Any, TypeVar

T = TypeVar("T")


class Lazy(Sequence[T]):
    """Entries made on demand. Most checks of a run with many outputs read only one of them."""

    def __init__(
        self, length: int, make: Callable[[int], T], made: dict[int, T] | None = None
    ) -> None:
        """An owner that keeps `made`, and not this sequence, is in no cycle of references."""
        self._indices = range(length)
        self._make = make
        self._made = {} if made is None else made

    def __len__(self) -> int:
        return len(self._indices)

    def __getitem__(self, index: Any) -> Any:
        index = self._indices[index]
        if index not in self._made:
            self._made[index] = self._make(index)
        return self._made[index]

    def __reduce__(self) -> tuple[object, ...]:
        return list, (list(self),)
