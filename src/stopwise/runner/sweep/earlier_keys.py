"""States that a sweep's checkpoint holds for today's points, but under other keys."""

import collections
import contextlib
import re
from collections.abc import Iterable

from ..._utils.checks import listing
from ..._utils.errors import StaleState
from ...results.points import SCENARIO, Point, title_of
from ...storage.database import States
from ..driver import Driver
from ..model_check import MARK, may_be_from_another_python
from ..workers.payload import Payload
from .design import Design
from .point_run import PointRun
from .points import keys_of

_DIGEST = re.compile(r'"[0-9a-f]{16}"}')


def take_over_earlier_states(
    payload: Payload, keys: list[str], states: States, driver: Driver, names_are_ours: bool
) -> None:
    """Copy each such state to the key that its point has now.

    `names_are_ours` says that the scenarios' names are labels, which the model does not get.
    """
    points = payload.content.points
    _from_version_0_1(points, keys, states)
    if names_are_ours:
        _stored_without_names(points, keys, states)
    _from_another_python(payload, keys, states, driver)


def _from_version_0_1(points: tuple[Point, ...], keys: list[str], states: States) -> None:
    """Version 0.1 took a program's 3.10 for a number.

    And its digests of values that use stopwise's own code cannot be made again, so those are
    matched by their labels.
    """
    stored = states.keys()
    unclaimed = _by_labels(stored.difference(keys))
    for point, key in zip(points, keys, strict=True):
        if key in stored:
            continue
        (then,) = keys_of([{name: _as_number(x) for name, x in point.items()}], with_ours=True)
        alike = unclaimed[_labels_in(then)]
        if key == then or len(alike) != 1:
            continue
        state = states.get(alike[0])
        if state and f'"fingerprint":"{MARK}'.encode() not in state:
            states.put(key, state)


def _stored_without_names(points: tuple[Point, ...], keys: list[str], states: States) -> None:
    """Version 0.2 dropped the names in a frame's index, and so stored its points without them."""
    stored = states.keys()
    for point, key in zip(points, keys, strict=True):
        if key in stored or SCENARIO not in point:
            continue
        (then,) = keys_of([{name: x for name, x in point.items() if name != SCENARIO}])
        if state := states.get(then):
            states.put(key, state)


def _from_another_python(payload: Payload, keys: list[str], states: States, driver: Driver) -> None:
    """A key holds a digest of a function's bytecode, which changes when Python is upgraded.

    Such a point is known by its labels and its first values instead. If those do not single out
    one state, the point starts again with a warning.
    """
    design: Design = payload.content
    stored = states.keys()
    by_labels = _by_labels(stored)
    unmatched = []
    for index, key in enumerate(keys):
        if key in stored:
            continue
        alike = [states.get(other) or b"" for other in by_labels[_labels_in(key)]]
        if not alike or not all(_is_from_another_python(design, state) for state in alike):
            continue
        matches = [state for state in alike if _has_its_values(payload, index, state, driver)]
        if len(matches) == 1:
            states.put(key, matches[0])
        else:
            unmatched.append(title_of(design.points[index]))
    if unmatched:
        driver.warnings["restarted"] = (
            f"{listing(unmatched)} started again. The checkpoint seems to be from another version "
            "of Python, and the first values did not show which stored scenario is the same"
        )


def _is_from_another_python(design: Design, state: bytes) -> bool:
    file = design.contents
    with file.decoding():
        return may_be_from_another_python(file.from_bytes(state)["source"], design.fingerprint)


def _has_its_values(payload: Payload, index: int, state: bytes, driver: Driver) -> bool:
    """Whether the point gives the first values in this state again, and they tell models apart."""
    try:
        source = driver.signals.exposed(payload.part, index)
    except Exception:  # The point's own turn will report it.
        return False
    run = PointRun(payload.content, source, None, driver.signals)
    try:
        run.take_up(state, resumed=True)
    except StaleState:
        return False
    return not run.notes and not source.read.timed


def _by_labels(keys: Iterable[str]) -> dict[str, list[str]]:
    """The keys, grouped by what is left of them without their digests."""
    groups = collections.defaultdict(list)
    for key in keys:
        groups[_labels_in(key)].append(key)
    return groups


def _labels_in(key: str) -> str:
    return _DIGEST.sub("", key)


def _as_number(value: object) -> object:
    with contextlib.suppress(ValueError):
        return float(value) if isinstance(value, str) else value
    return value
