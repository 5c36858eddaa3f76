"""A test of many things that all must pass, at a cost of about one test while some still fail."""

from collections.abc import Callable, Hashable, Sequence
from typing import TypeVar

T = TypeVar("T", bound=Hashable)


class Scan:
    """A search that first tries what failed last. Its order changes only the time it takes."""

    def __init__(self) -> None:
        self._last_failure: Hashable = None

    def all_pass(
        self,
        items: Sequence[T],
        passes: Callable[[T], bool],
        ease: Callable[[T], float] | None = None,
    ) -> bool:
        """Whether every item passes. Those with the least `ease` are tried before the others."""
        suspects = [item for item in items if item == self._last_failure]
        if not all(map(passes, suspects)):
            return False
        others = [item for item in items if item != self._last_failure]
        if ease and len(others) > 1:
            others.sort(key=ease)
        self._last_failure = next((item for item in others if not passes(item)), None)
        return self._last_failure is None
