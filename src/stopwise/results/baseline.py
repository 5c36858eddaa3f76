"""Find the point that the user names as the baseline."""

import ast
import contextlib
from collections.abc import Mapping, Sequence

from .._utils.checks import listing, show
from .._utils.errors import InputError
from .points import SCENARIO, Point, heading_of, label, matching


def with_baseline(
    points: tuple[Point, ...], given: object, may_add: bool
) -> tuple[tuple[Point, ...], int]:
    """The points, and the baseline's place. A whole point that is not among them may be added."""
    names = dict.fromkeys(name for point in points for name in point)
    parameters = [name for name in names if name != SCENARIO]
    varied = [x for x in parameters if len({label(y.get(x)) for y in points}) > 1] or parameters
    wanted: Mapping[str, object] = given if isinstance(given, Mapping) else {}
    if not isinstance(given, Mapping):
        wanted = {SCENARIO: given}
        if not _places(points, wanted) and len(varied) == 1:
            wanted = {varied[0]: given}
        if not _places(points, wanted) and isinstance(given, str) and "=" in given:
            wanted = _parsed(given, names)
    found = _places(points, wanted)
    is_point = bool(parameters) and wanted.keys() == set(parameters)
    if not found and may_add and is_point and (isinstance(given, Mapping) or "=" in str(given)):
        points, found = (dict(wanted), *points), [0]
    if len(found) != 1:
        raise InputError(
            f"the baseline {show(given)} fits {len(found) or 'none'} of the scenarios; name one of "
            + listing(map(heading_of, points), 8)
        )
    if len(points) < 2:
        raise InputError("there is only the baseline; give a scenario to compare with it")
    return points, found[0]


def _places(points: Sequence[Point], wanted: Point) -> list[int]:
    """The places of the points that fit: by their values, or else by how those are spelt."""
    spelt = (
        k
        for k, point in enumerate(points)
        if all(name in point and label(point[name]) == label(x) for name, x in wanted.items())
    )
    typed = {name: _literal(x) for name, x in wanted.items()}
    return (matching(points, wanted) or list(spelt) or matching(points, typed)) if wanted else []


def _parsed(text: str, names: Mapping[str, None]) -> dict[str, object]:
    pairs = ([word.strip() for word in part.partition("=")] for part in text.split(","))
    return {x if x in names else x.replace("-", "_"): _literal(value) for x, _, value in pairs}


def _literal(value: object) -> object:
    with contextlib.suppress(ValueError, SyntaxError, TypeError, MemoryError, RecursionError):
        return ast.literal_eval(value) if isinstance(value, str) else value
    return value
