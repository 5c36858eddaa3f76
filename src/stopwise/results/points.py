"""A point of a sweep, and its values in words."""

import contextlib
import json
import math
import numbers
import re
from collections.abc import Mapping, Sequence
from typing import Any

from .._utils.errors import InputError

Point = Mapping[str, Any]
Plain = str | int | float | bool | None


SCENARIO = "scenario"
"""The parameter that holds a point's name."""
MOST = 10_000
"""The most points in one sweep."""


def require_few(points: int) -> None:
    if points > MOST:
        raise InputError(f"a study takes at most {MOST:,} points; thin the grid, or split it")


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


def heading_of(point: Point) -> str:
    """A point's name if it has one, and otherwise its values."""
    return label(point[SCENARIO]) if SCENARIO in point else title_of(point)


def told_apart(values: list[object]) -> list[Plain]:
    """Values as plain data. Objects that have one label, such as two lambdas, are numbered."""
    alike: dict[str, list[object]] = {}
    found: list[Plain] = []
    for value in values:
        if value is None or isinstance(value, str | int):
            found.append(value)
        elif isinstance(value, float):
            found.append(value if math.isfinite(value) else label(value))
        else:
            text = label(value)
            others = alike.setdefault(text, [])
            same = (k for k, x in enumerate(others) if x is value or repr(x) == repr(value))
            place = next(same, len(others))
            if place == len(others):
                others.append(value)
            found.append(f"{text} ({place + 1})" if place else text)
    return found


def spelt(value: object, digests: dict[int, str], with_ours: bool) -> object:
    """A value as a checkpoint's key holds it.

    Numbers count to 12 digits, since two ways of laying out a grid differ in the last.
    """
    if value is None or isinstance(value, str | bool):
        return value
    if isinstance(value, numbers.Real):
        number = value if isinstance(value, int) else float(f"{float(value):.12g}")
        return int(number) if number % 1 == 0 else number
    if isinstance(value, list | tuple):
        return [spelt(entry, digests, with_ours) for entry in value]
    if id(value) not in digests:
        from .._utils.fingerprint import fingerprint  # It loads NumPy.

        digests[id(value)] = fingerprint(value, with_ours)[:16]
    return {label(value): digests[id(value)]}


def matching(points: Sequence[Point], wanted: Point) -> list[int]:
    """The places of the points that have these values, by the closest kind of match."""
    found: list[int] = []
    for same in (_same_key, _equal):
        found = found or [
            k
            for k, point in enumerate(points)
            if all(name in point and same(point[name], x) for name, x in wanted.items())
        ]
    return found


def _same_key(a: Any, b: Any) -> bool:
    """Whether a grid would take two values for one."""
    first, second = (x.item() if getattr(x, "shape", None) == () else x for x in (a, b))
    return a is b or json.dumps(spelt(first, {}, False)) == json.dumps(spelt(second, {}, False))


def _equal(a: Any, b: Any) -> bool:
    if isinstance(a, float | int) and isinstance(b, numbers.Real) and float in (type(a), type(b)):
        return math.isclose(a, b, rel_tol=1e-12)
    with contextlib.suppress(ValueError, TypeError):  # Arrays of other shapes, or inside a list.
        equal: Any = a == b
        return bool(equal.all() if hasattr(equal, "all") else equal)
    return False


def points_of_labels(names: Sequence[str], groups: Sequence[Sequence[str]]) -> tuple[Point, ...]:
    """The points that a file's labels give. A column holds numbers if those keep them apart."""
    columns: list[Sequence[object]] = []
    for labels in zip(*groups, strict=True):
        typed = [_number(text) for text in labels]
        is_numeric = None not in typed and len(set(typed)) == len(set(labels))
        columns.append(typed if is_numeric else labels)
    return tuple(dict(zip(names, row, strict=True)) for row in zip(*columns, strict=True))


def _number(text: str) -> float | None:
    """The number that a label spells. None if it has a leading zero that may matter, as in 007."""
    if not re.fullmatch(r"[-+]?((0|[1-9]\d*)(\.\d*)?|\.\d+)([eE][-+]?\d+)?", text, re.ASCII):
        return None
    return int(text) if text.lstrip("+-").isdigit() else float(text)


class Parameters(dict[str, Any]):
    """A point that can name a system: a dictionary that is hashable, and prints as its title."""

    def __hash__(self) -> int:  # type: ignore[override]
        plain = (x if isinstance(x, str | int | float) else None for x in self.values())
        return hash(frozenset(zip(self, plain, strict=True)))

    def __str__(self) -> str:
        return title_of(self)

    __repr__ = __str__


def name_of(point: Point) -> Any:
    """What a scenario is called as a system: its name if it has one, or else its parameters."""
    return point[SCENARIO] if SCENARIO in point else Parameters(point)
