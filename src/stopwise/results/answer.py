"""What one search of `solve` found."""

from dataclasses import dataclass
from typing import Any

from .limit import Calls, Limit
from .points import Point

ANSWERED = ("solved", "all_meet", "none_meets")
"""The reasons for which a search counts as converged."""


@dataclass(frozen=True, kw_only=True)
class Answer:
    """The search at one combination of the other parameters. `Solution` describes its fields."""

    parameters: Point
    reason: str
    value: Any
    misses: tuple[Any, ...]
    """The values whose sure misses the answer rests on."""
    bracket: tuple[Any, Any]
    too_close: tuple[Any, Any] | None
    ends: tuple[Any, Any]
    """The first and the last of the values."""
    limits: tuple[Limit, ...]
    turning: tuple[Limit, ...]
    """The limits whose outputs plainly do not move one way."""
    calls: dict[int, Calls]
    """The calls at each value that was tried, by its place among all that were tried."""
    deciding: tuple[int, ...]
    """The places, among those, of the values on which the answer rests or at which it stuck."""

    def side_at(self, place: int) -> str:
        """Whether a value that was tried meets the targets, in a word or two."""
        calls = self.calls[place].values()
        misses = [call for call in calls if not call.meets]
        if misses:
            return "misses" if any(call.is_sure for call in misses) else "seems to miss"
        if not self.limits or len(calls) < len(self.limits):
            return "undecided"
        return "meets" if all(call.is_sure for call in calls) else "seems to meet"
