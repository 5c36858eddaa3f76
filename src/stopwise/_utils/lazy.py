"""A sequence whose entries are worked out when they are first read."""

from collections.abc import Callable, Sequence
from typing import Any, TypeVar

T = TypeVar("T")


class Lazy(Sequence[T]):
    """Most checks of a run with many outputs are decided by one of them."""

    def __init__(self, length: int, make: Callable[[int], T]) -> None:
        self._indices, self._make, self._made = range(length), make, dict[int, T]()

    def __len__(self) -> int:
        return len(self._indices)

    def __getitem__(self, index: Any) -> Any:
        if (index := self._indices[index]) not in self._made:
            self._made[index] = self._make(index)
        return self._made[index]

    def __reduce__(self) -> tuple[object, ...]:
        return list, (list(self),)
