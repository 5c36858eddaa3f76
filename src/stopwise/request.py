"""The precision that the user asks for."""

import copy
import math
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
    threshold: float | None = None

    @property
    def has_width(self) -> bool:
        return bool(self.width or self.relative_width)

    def target(self, estimate: float) -> float:
        """The width to reach; meeting either kind is enough. 0 if none was asked for."""
        return max(self.width or 0.0, (self.relative_width or 0.0) * abs(estimate))


class Request:
    _goals: list[Goal] | None = None

    def __init__(
        self,
        width: Width,
        relative_width: Width,
        confidence_level: float,
        joint: bool = True,
        exempt: Iterable[str] = (),
        threshold: Width = None,
    ) -> None:
        self.threshold = _widths("threshold", threshold, -math.inf)
        self.width = _widths("width", width)
        self.relative_width = _widths("relative_width", relative_width)
        self.level = level(confidence_level)
        self.joint = bool(joint)
        self.exempt = tuple(map(str, [exempt] if isinstance(exempt, str) else exempt))

    @classmethod
    def of(cls, o: Any) -> "Request":
        """From a call's arguments, as attributes."""
        widths = [full_width(o, name) for name in ("width", "relative_width")]
        return cls(
            widths[0],
            widths[1],
            o.confidence_level,
            o.joint,
            o.exempt,
            getattr(o, "threshold", None),
        )

    def slips(self, relative: bool = False) -> dict[str, str]:
        """Warnings about values that are allowed, but are rarely what was meant.

        `relative` says that the estimate is one system's gap as a share of another.
        """
        found = []
        if relative and (largest := _largest(self.threshold)) >= 1:
            found.append(
                f"a relative threshold of {largest:g} is a difference of {largest:.0%}. It is a "
                f"share and not a percentage: for {largest:g}%, write {largest / 100:g}"
            )
        if (largest := _largest(self.relative_width)) >= 1:
            found.append(
                f"a relative width of {largest:g} lets the interval be {largest:.0%} of the mean. "
                f"It is a share and not a percentage: for {largest:g}%, write {largest / 100:g}"
            )
        if self.level < 0.5:
            found.append(
                f"a confidence level of {self.level:g} gives an interval that mostly misses. "
                f"For a miss rate of {self.level:g}, write {1 - self.level:g}"
            )
        return {"likely_slip": ". Also, ".join(found)} if found else {}

    @property
    def is_empty(self) -> bool:
        return not self.width and not self.relative_width

    def require_width(self) -> "Request":
        if self.is_empty and self.threshold is None:
            raise InputError(
                "say how precise the result must be: give width or relative_width "
                "(or half_width, or relative_half_width)"
            )
        return self

    def fixed(self, goals: list[Goal]) -> "Request":
        """For some outputs out of several, whose share of the request is settled."""
        part = copy.copy(self)
        part._goals = goals
        return part

    def goals(self, names: Names) -> list[Goal]:
        """One goal for each output. Joint intervals share the miss rate equally (Bonferroni)."""
        if self._goals:
            return self._goals
        by_name = [
            widths
            for widths in (self.width, self.relative_width, self.threshold)
            if isinstance(widths, dict)
        ]
        for name in (*self.exempt, *(name for widths in by_name for name in widths)):
            if name not in (names or ()):
                known = f"the outputs are {listing(names)}" if names else "the output has no name"
                raise InputError(f"there is no output {show(name)}; {known}")
        goals = [
            Goal(
                _of(self.width, key),
                _of(self.relative_width, key),
                self.level,
                threshold=_of(self.threshold, key),
            )
            for key in names or [None]
        ]
        # An output that is given no width, while others are, is exempt too.
        asked = not self.is_empty or self.threshold is not None
        exempt = [
            key in self.exempt or (asked and not goal.has_width and goal.threshold is None)
            for key, goal in zip(names or [None], goals, strict=True)
        ]
        if not (active := exempt.count(False)):
            raise InputError("every output is exempt; leave at least one to decide when to stop")
        each = 1 - (1 - self.level) / active if self.joint and active > 1 else self.level
        return [
            Goal(None, None, each, exempt=True) if free else replace(goal, level=each)
            for goal, free in zip(goals, exempt, strict=True)
        ]


def full_width(o: Any, name: str) -> Any:
    """`width` or `relative_width`, from itself or from twice its half."""
    half_name = name.replace("width", "half_width")
    full, half = getattr(o, name), _widths(half_name, getattr(o, half_name))
    if half is None:
        return full
    if full is not None:
        raise InputError(f"give {name} or {half_name}, but not both")
    return {key: 2 * x for key, x in half.items()} if isinstance(half, dict) else 2 * half


def _widths(name: str, value: Any, above: float = 0) -> Any:
    if isinstance(value, Mapping):
        return {str(key): number(f"{name} of {show(key)}", x, above) for key, x in value.items()}
    return None if value is None else number(name, value, above)


def _of(widths: Any, name: str | None) -> float | None:
    return widths.get(name) if isinstance(widths, dict) else widths


def _largest(widths: Any) -> float:
    return max(map(abs, widths.values() if isinstance(widths, dict) else [widths or 0]), default=0)
