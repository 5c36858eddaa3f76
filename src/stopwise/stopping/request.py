"""The precision that the user asks for."""

import copy
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace

from .._utils.batch import Names
from .._utils.checks import listing, show
from .._utils.errors import InputError
from ..options.groups import ResultOptions, Widths

Numbers = float | Mapping[str, float] | None
"""One for all outputs, or one for each."""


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
        width: Numbers,
        relative_width: Numbers,
        confidence_level: float,
        joint: bool = True,
        exempt: Iterable[str] = (),
        threshold: Numbers = None,
    ) -> None:
        self.width, self.relative_width, self.threshold = width, relative_width, threshold
        self.level, self.joint, self.exempt = confidence_level, joint, tuple(exempt)

    def slips(self, relative: bool = False) -> dict[str, str]:
        """Warnings about values that are allowed, but are rarely what was meant.

        `relative` says that the estimate is one system's gap as a share of another.
        """
        found = []
        if relative and (largest := _largest(self.threshold)) >= 1:
            found.append(
                f"a relative threshold of {largest:g} is a difference of {largest:.0%}. It is a "
                f"fraction and not a percentage: for {largest:g}%, write {largest / 100:g}"
            )
        if (largest := _largest(self.relative_width)) >= 1:
            found.append(
                f"a relative width of {largest:g} lets the interval be {largest:.0%} of the mean. "
                f"It is a fraction and not a percentage: for {largest:g}%, write {largest / 100:g}"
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
            if isinstance(widths, Mapping)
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


def _of(numbers: Numbers, name: str | None) -> float | None:
    return numbers.get(str(name)) if isinstance(numbers, Mapping) else numbers


def _largest(numbers: Numbers) -> float:
    every = numbers.values() if isinstance(numbers, Mapping) else [numbers or 0]
    return max(map(abs, every), default=0)


def full_widths(options: Widths) -> tuple[Numbers, Numbers]:
    """`width` and `relative_width`, each from itself or from twice its half."""
    return (
        _full("", options["width"], options["half_width"]),
        _full("relative_", options["relative_width"], options["relative_half_width"]),
    )


def _full(kind: str, full: Numbers, half: Numbers) -> Numbers:
    if half is None:
        return full
    if full is not None:
        raise InputError(f"give {kind}width or {kind}half_width, but not both")
    return {key: 2 * x for key, x in half.items()} if isinstance(half, Mapping) else 2 * half


def request_for(options: ResultOptions, threshold: Numbers = None) -> Request:
    (width, relative), level = full_widths(options), options["confidence_level"]
    return Request(width, relative, level, options["joint"], options["exempt"], threshold)


def warmup_of(warmup: int | str | None, n: int) -> int | str:
    """For a run of n values that are all there, which may lose a share such as "25%"."""
    if isinstance(warmup, str) and warmup.endswith("%"):
        return int(n * float(warmup[:-1]) / 100 + 1e-9)
    return warmup or 0
