"""The precision that the user asks for."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Any

from ._checks import level, listing, number, show
from ._errors import InputError
from .batch import Names

Width = float | Mapping[str, float] | None


@dataclass(frozen=True)
class Goal:
    """One output's share of a request."""

    width: float | None
    relative_width: float | None
    level: float
    exempt: bool = False

    def target(self, estimate: float) -> float:
        """The width to reach; meeting either kind is enough. 0 if none was asked for."""
        return max(self.width or 0.0, (self.relative_width or 0.0) * abs(estimate))


class Request:
    def __init__(
        self,
        width: Width,
        relative_width: Width,
        confidence_level: float,
        joint: bool = True,
        exempt: Iterable[str] = (),
    ) -> None:
        self.width = _widths("width", width)
        self.relative_width = _widths("relative_width", relative_width)
        self.level = level(confidence_level)
        self.joint = bool(joint)
        self.exempt = tuple(map(str, [exempt] if isinstance(exempt, str) else exempt))

    @property
    def is_empty(self) -> bool:
        return not self.width and not self.relative_width

    def require_width(self) -> "Request":
        if self.is_empty:
            raise InputError("say how precise the result must be: give width or relative_width")
        return self

    def goals(self, names: Names) -> list[Goal]:
        """One goal for each output. Joint intervals share the miss rate equally (Bonferroni)."""
        by_name = [
            widths for widths in (self.width, self.relative_width) if isinstance(widths, dict)
        ]
        for name in (*self.exempt, *(name for widths in by_name for name in widths)):
            if name not in (names or ()):
                known = f"the outputs are {listing(names)}" if names else "the output has no name"
                raise InputError(f"there is no output {show(name)}; {known}")
        goals = [
            Goal(_of(self.width, key), _of(self.relative_width, key), self.level)
            for key in names or [None]
        ]
        # An output that is given no width, while others are, is exempt too.
        exempt = [
            key in self.exempt or not (self.is_empty or goal.width or goal.relative_width)
            for key, goal in zip(names or [None], goals, strict=True)
        ]
        if not (active := exempt.count(False)):
            raise InputError("every output is exempt; leave at least one to decide when to stop")
        each = 1 - (1 - self.level) / active if self.joint and active > 1 else self.level
        return [
            Goal(None, None, each, exempt=True) if free else replace(goal, level=each)
            for goal, free in zip(goals, exempt, strict=True)
        ]


def _widths(name: str, value: Any) -> Any:
    if isinstance(value, Mapping):
        return {str(key): number(f"{name} of {show(key)}", x, above=0) for key, x in value.items()}
    return None if value is None else number(name, value, above=0)


def _of(widths: Any, name: str | None) -> float | None:
    return widths.get(name) if isinstance(widths, dict) else widths
