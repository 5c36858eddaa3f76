"""Find the points that the user names as the baseline."""

import ast
import contextlib
import json
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from .._utils.checks import listing, show
from .._utils.errors import InputError
from .points import SCENARIO, Point, heading_of, label, matching, spelt, title_of

Baselines = dict[int, int]
"""The place of the baseline that is subtracted from each other scenario, by that one's place."""


class Comparisons(NamedTuple):
    points: tuple[Point, ...]
    baselines: Baselines
    shared: Point
    """The baseline's point or, if there are several, the values that they have in common."""


def with_baseline(points: tuple[Point, ...], given: object, may_add: bool) -> Comparisons:
    """The points, each with its baseline. A whole point that is not among them may be added.

    A baseline that fits several points is taken at each level of the parameters that it leaves out.
    """
    wanted = _as_values(points, given)
    found = _places(points, wanted)
    parameters = {name for point in points for name in point} - {SCENARIO}
    is_spelt_out = isinstance(given, Mapping) or "=" in str(given)
    if not found and may_add and is_spelt_out and parameters and wanted.keys() == parameters:
        points, found = (dict(wanted), *points), [0]
    if not found:
        raise InputError(
            f"the baseline {show(given)} fits none of the scenarios; name one of "
            + listing(map(heading_of, points), 8)
        )
    others = sorted(set(range(len(points))) - set(found))
    if not others:
        raise InputError("there is only the baseline; give a scenario to compare with it")
    if len(found) == 1:
        return Comparisons(points, dict.fromkeys(others, found[0]), points[found[0]])
    baselines = _at_each_level(points, found, others, wanted)
    return Comparisons(points, baselines, {name: points[found[0]][name] for name in wanted})


def _as_values(points: Sequence[Point], given: object) -> Point:
    """The baseline as values of parameters, from those, a name, one value or NAME=VALUE."""
    if isinstance(given, Mapping):
        return given
    if _places(points, {SCENARIO: given}):
        return {SCENARIO: given}
    names = dict.fromkeys(name for point in points for name in point)
    parameters = [name for name in names if name != SCENARIO]
    varied = [name for name in parameters if len({label(x.get(name)) for x in points}) > 1]
    fitting = [name for name in varied or parameters if _places(points, {name: given})]
    if len(fitting) == 1:
        return {fitting[0]: given}
    if len(fitting) > 1:
        raise InputError(
            f"the baseline {show(given)} is a value of {listing(fitting)}; say which, as in "
            f"{fitting[0]}={label(given)}"
        )
    return _parsed(given, names) if isinstance(given, str) and "=" in given else {}


def _at_each_level(
    points: Sequence[Point], found: list[int], others: list[int], wanted: Point
) -> Baselines:
    """Each other scenario's baseline, which shares its values of the remaining parameters."""
    digests: dict[int, str] = {}

    def level_of(place: int) -> str:
        rest = {k: x for k, x in points[place].items() if k not in wanted and k != SCENARIO}
        return json.dumps({k: spelt(x, digests, False) for k, x in rest.items()}, sort_keys=True)

    by_level: dict[str, list[int]] = {}
    for place in found:
        by_level.setdefault(level_of(place), []).append(place)
    baselines = {}
    for place in others:
        fitting = by_level.get(level_of(place), [])
        if len(fitting) != 1:
            raise InputError(
                f"the baseline {title_of(wanted)} fits {len(found)} of the scenarios, so it is "
                f"taken at each level of the other parameters. But {heading_of(points[place])} has "
                f"{len(fitting) or 'none'} at its level. Give it one, or name a single baseline"
            )
        baselines[place] = fitting[0]
    return baselines


def _places(points: Sequence[Point], wanted: Point) -> list[int]:
    """The places of the points that fit: by their values, or else by how those are spelt."""
    by_spelling = (
        k
        for k, point in enumerate(points)
        if all(name in point and label(point[name]) == label(x) for name, x in wanted.items())
    )
    typed = {name: _literal(x) for name, x in wanted.items()}
    if not wanted:
        return []
    return matching(points, wanted) or list(by_spelling) or matching(points, typed)


def _parsed(text: str, names: Mapping[str, None]) -> dict[str, object]:
    pairs = ([word.strip() for word in part.partition("=")] for part in text.split(","))
    return {x if x in names else x.replace("-", "_"): _literal(value) for x, _, value in pairs}


def _literal(value: object) -> object:
    with contextlib.suppress(ValueError, SyntaxError, TypeError, MemoryError, RecursionError):
        return ast.literal_eval(value) if isinstance(value, str) else value
    return value
