"""The precision that the user asks for."""

import copy
from collections.abc import Container, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace

from .._utils.checks import listing, show
from .._utils.errors import InputError
from .._utils.keys import Key
from ..options.groups import ResultOptions, Widths

Numbers = float | Mapping[str, float] | None
"""A number for all outputs, or one for each by name."""


@dataclass(frozen=True)
class Goal:
    """What a request asks of one row."""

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
    """The widths, thresholds and confidence level that the user asks for."""

    def __init__(
        self,
        width: Numbers,
        relative_width: Numbers,
        confidence_level: float,
        joint: bool = True,
        exempt: Iterable[str] = (),
        threshold: Numbers = None,
    ) -> None:
        self.width = width
        self.relative_width = relative_width
        self.threshold = threshold
        self.level = confidence_level
        self.joint = joint
        self.exempt = tuple(exempt)
        self._goals: list[Goal] | None = None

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

    @property
    def asks_nothing(self) -> bool:
        """Whether it has neither a width nor a threshold, so that it can stop no run."""
        return self.is_empty and self.threshold is None

    def require_width(self, other_way: str = "") -> "Request":
        if self.asks_nothing:
            raise InputError(
                "say how precise the result must be: give width or relative_width "
                f"(or half_width, or relative_half_width){other_way}"
            )
        return self

    def fixed(self, goals: list[Goal]) -> "Request":
        """The request for some rows out of several, whose goals are already worked out."""
        part = copy.copy(self)
        part._goals = goals
        return part

    def goals(self, keys: Sequence[Key], elsewhere: Sequence[Key] = ()) -> list[Goal]:
        """One goal for each row. Joint intervals share the miss rate equally (Bonferroni).

        The steps of a curve have one goal between them. The request may also name rows that are
        judged `elsewhere`, and that may be all that it asks for.
        """
        if self._goals:
            return self._goals
        titled = {key.title: key for key in (*keys, *elsewhere)}
        self._require_known(titled)
        goals = {key.title: self._goal_of(key, titled) for key in keys}
        deciding = [title for title, goal in goals.items() if not goal.exempt]
        if not (deciding or elsewhere):
            raise InputError("every output is exempt; leave at least one to decide when to stop")
        if self.joint and len(deciding) > 1:
            level = 1 - (1 - self.level) / len(deciding)
            goals = {title: replace(goal, level=level) for title, goal in goals.items()}
        return [goals[key.title] for key in keys]

    def _require_known(self, titled: Mapping[str | None, Key]) -> None:
        """Refuse a name in this request that is neither a row's title nor the output of a row."""
        named = list(self.exempt)
        for numbers in (self.width, self.relative_width, self.threshold):
            if isinstance(numbers, Mapping):
                named += numbers
        outputs = {key.output for key in titled.values()}
        for name in named:
            if name in titled or name in outputs:
                continue
            if list(titled) == [None]:
                raise InputError(f"there is no output {show(name)}; the output has no name")
            raise InputError(f"there is no output {show(name)}; the outputs are {listing(titled)}")

    def _goal_of(self, key: Key, titles: Container[str | None]) -> Goal:
        """A row's goal. It answers to its title, and else to its output if no row has that name."""
        names = [key.title] if key.output in titles else [key.title, key.output]
        goal = Goal(
            width=_of(self.width, names),
            relative_width=_of(self.relative_width, names),
            level=self.level,
            threshold=_of(self.threshold, names),
        )
        asks_of_this = goal.has_width or goal.threshold is not None
        if set(names) & set(self.exempt) or not (asks_of_this or self.asks_nothing):
            return self.no_goal
        return goal

    @property
    def no_goal(self) -> Goal:
        """The goal of a row that is only reported."""
        return Goal(width=None, relative_width=None, level=self.level, exempt=True)


def _of(numbers: Numbers, names: Sequence[str | None]) -> float | None:
    """The number for the first of these names that has one."""
    if not isinstance(numbers, Mapping):
        return numbers
    return next((numbers[name] for name in names if name is not None and name in numbers), None)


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
    """The warm-up of n existing values. A fraction such as "25%" becomes a count."""
    if isinstance(warmup, str) and warmup.endswith("%"):
        return int(n * float(warmup[:-1]) / 100 + 1e-9)
    return warmup or 0
