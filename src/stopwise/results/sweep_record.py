"""The facts that a sweep holds, apart from the ways of showing them."""

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

from .._utils.version import __version__
from .record import DONE, Outputs, Record, outputs_of

Point = Mapping[str, Any]
Plain = str | int | float | bool | None

FAILED = ("simulator_failed", "bad_value")
_GRAVEST = ("running", "interrupted", *FAILED, "max_time")
"""A sweep has the first of these reasons that any point has."""


@dataclass(frozen=True, kw_only=True)
class SweepRecord:
    """The fields of a `Sweep`. There is a result for each point."""

    points: tuple[Point, ...]
    results: tuple[Outputs, ...]
    confidence_level: float
    joint: bool
    seed: int
    version: str = __version__
    seconds_left: float | None = field(default=None, compare=False)
    """While it runs, a forecast."""

    @property
    def reason(self) -> str:
        reasons = dict.fromkeys(result.reason for result in self.results)
        short = (x for x in (*_GRAVEST, *reasons) if x in reasons and x not in DONE)
        return next(short, next(iter(reasons)))

    @property
    def converged(self) -> bool:
        """Whether every point has."""
        return self.reason in DONE

    @property
    def n_total(self) -> int:
        return sum(result.n_total for result in self.results)

    @property
    def warnings(self) -> tuple[str, ...]:
        each = zip(self._titles, self.results, strict=True)
        return tuple(f"{title}: {text}" for title, result in each for text in result.warnings)

    @cached_property
    def _columns(self) -> dict[str, list[Plain]]:
        """Each parameter's values as a table holds them. None where a point lacks it."""
        names = dict.fromkeys(name for point in self.points for name in point)
        return {name: _told_apart([point.get(name) for point in self.points]) for name in names}

    @cached_property
    def _titles(self) -> list[str]:
        return [
            title_of({name: self._columns[name][k] for name in point})
            for k, point in enumerate(self.points)
        ]

    @cached_property
    def _outputs(self) -> dict[str, list[Record | None]]:
        """Each output at each point. A point without values stands in for all of them."""
        by_name = [{name_of(one): one for one in outputs_of(x)} for x in self.results]
        empty = [next(iter(x.values())) if _is_empty(x) else None for x in by_name]
        names = dict.fromkeys(name for x in by_name if not _is_empty(x) for name in x) or by_name[0]
        return {
            name: [x.get(name, blank) for x, blank in zip(by_name, empty, strict=True)]
            for name in names
        }


def _is_empty(outputs: Mapping[str, Record]) -> bool:
    return all(one.name is None and not one.n for one in outputs.values())


def name_of(output: Record) -> str:
    return output.statistic if output.name is None else output.name


def label(value: object) -> str:
    """A parameter's value in a few words, without an address in memory."""
    if isinstance(value, str):
        return value
    if isinstance(value, float):
        return f"{value:.12g}"
    if hasattr(value, "dist") and hasattr(value, "kwds"):
        from ..sources.draws import describe

        return describe(value)
    text = str(getattr(value, "__name__", value))
    if found := re.fullmatch(r"<(?:\S*\.)?(\w+) object at 0x\w+>", text):
        return found[1]
    return re.sub(r" at 0x\w+", "", " ".join(text.split()))


def title_of(point: Point) -> str:
    return ", ".join(f"{name}={label(value)}" for name, value in point.items())


def _told_apart(values: list[object]) -> list[Plain]:
    """Objects that have one label, such as two lambdas, are numbered."""
    alike: dict[str, list[object]] = {}
    found: list[Plain] = []
    for value in values:
        if value is None or isinstance(value, str | int):
            found.append(value)
        elif isinstance(value, float):
            found.append(value if math.isfinite(value) else label(value))
        else:
            others = alike.setdefault(text := label(value), [])
            same = (k for k, x in enumerate(others) if x is value or repr(x) == repr(value))
            if (place := next(same, len(others))) == len(others):
                others.append(value)
            found.append(text + f" ({place + 1})" * bool(place))
    return found
