"""What a sweep may be given as its model, as a function from a point to a source."""

import contextlib
import functools
import inspect
import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from ..._utils.checks import listing, show
from ..._utils.errors import InputError
from ...results.points import SCENARIO, Point
from ...sources.base import Source
from ...sources.binding import bound, function_in
from ...sources.program import Program
from ...sources.values import is_absent
from .points import points_of


@dataclass(frozen=True)
class Named:
    sources: Mapping[Any, Source]

    def __call__(self, scenario: object) -> Source:
        return self.sources[scenario]


def named(sources: Mapping[Any, Any]) -> tuple[Named, list[Point]]:
    if wrong := [name for name, source in sources.items() if not isinstance(source, Source)]:
        raise InputError(
            f"the scenario {show(wrong[0])} is no source. Wrap its simulator in "
            "stopwise.replications, or give the model first and then its points"
        )
    return Named(dict(sources)), [{SCENARIO: name} for name in sources]


def _parameters(model: Any) -> Mapping[str, inspect.Parameter]:
    with contextlib.suppress(TypeError, ValueError):
        return inspect.signature((function_in(model) or (model, 0))[0]).parameters
    return {}


def scenarios_for(model: Any, given: Any) -> tuple[Point, ...]:
    """The points, in the forms that only the model's parameters can tell apart."""
    known = _parameters(model)
    if isinstance(given, Mapping) and given and all(isinstance(x, Mapping) for x in given.values()):
        takes_any = any(x.kind == x.VAR_KEYWORD for x in known.values())
        if not all(given.values()) or (known and not takes_any and known.keys().isdisjoint(given)):
            given = [{SCENARIO: name, **changes} for name, changes in given.items()]
    points = points_of(given)
    for name, parameter in known.items() if hasattr(given, "columns") else ():
        if parameter.default is not parameter.empty:
            _leave_defaults(points, name)
    return points


def _leave_defaults(points: Sequence[Any], name: str) -> None:
    """Take out a table's empty cells. To hold one, pandas turns whole numbers into floats."""
    empty = [x for x in points if name in x and _is_empty(x[name])]
    were_nan = float in {type(point.pop(name)) for point in empty}
    rest = [x for x in points if name in x]
    if were_nan and all(isinstance(x[name], float) and x[name].is_integer() for x in rest):
        for point in rest:
            point[name] = int(point[name])


def _is_empty(cell: object) -> bool:
    return is_absent(cell) or (isinstance(cell, float) and math.isnan(cell))


def _unlabelled(model: Callable[..., object], /, **point: object) -> object:
    return model(**{name: x for name, x in point.items() if name != SCENARIO})


def function_of(model: Any, points: tuple[Point, ...]) -> Callable[..., object]:
    """A parameter `scenario` that the model does not take is only the point's name."""
    shapes = list(dict.fromkeys(map(tuple, points)))
    if isinstance(model, Program):
        names = dict.fromkeys(name for shape in shapes for name in shape)
        model.require_places(x for x in names if x != SCENARIO or len(names) == 1)
        return model.filled
    called, ours = function_in(model) or (model, 0)
    function = functools.partial(bound, model) if ours else model
    if not callable(function):
        raise InputError(
            "sweep needs a function that takes the parameters and returns a source, or a source "
            f"whose own function takes them, or a program; got {show(model)}"
        )
    try:
        signature = inspect.signature(called)
    except ValueError:  # Some callables have none.
        return function
    every = any(x.kind == x.VAR_KEYWORD for x in signature.parameters.values())
    if any(SCENARIO in x and len(x) > 1 for x in shapes) and not (
        every or SCENARIO in signature.parameters
    ):
        function = functools.partial(_unlabelled, function)
        shapes = [tuple(x for x in shape if x != SCENARIO) for shape in shapes]
    for shape in shapes:
        try:
            signature.bind(*[None] * ours, **dict.fromkeys(shape))
        except TypeError as error:
            mend = (
                "Its function must take the rng or the seed first, and then the parameters"
                if ours
                else "If it runs one replication, give stopwise.replications(fn) as the model. "
                "Otherwise it must take just the parameters, and return a source"
            )
            raise InputError(
                f"the model cannot be called with {listing(shape) or 'no parameters'} ({error}). "
                f"{mend}"
            ) from None
    return function
