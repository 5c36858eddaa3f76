"""A test of many things that all must pass, at a cost of about one test while some still fail."""

from collections.abc import Callable, Container, Sequence
from typing import Any, TypeVar

T = TypeVar("T")


class Scan:
    """A search that first tries what failed last. Its order changes only the time it takes."""

    def __init__(self) -> None:
        self._suspect: Any = None

    def suspect_passes(self, items: Container[T], passes: Callable[[T], bool]) -> bool:
        """Whether the item that failed last passes now. True if it is not among these."""
        return self._suspect not in items or passes(self._suspect)

    def all_pass(
        self, items: Sequence[T], passes: Callable[[T], bool], ease: Callable[[T], float]
    ) -> bool:
        """Whether every item passes. After the suspect, those with the least `ease` are tried."""
        if not self.suspect_passes(items, passes):
            return False
        others = [item for item in items if item != self._suspect]
        if len(others) > 1:
            others.sort(key=ease)
        for item in others:
            if not passes(item):
                self._suspect = item
                return False
        return True
