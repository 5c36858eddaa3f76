"""What a sweep may be given as its model, as a function from a point to a source."""

import functools
import inspect
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

from ..._utils.checks import listing, show
from ..._utils.errors import InputError
from ...results.points import SCENARIO, Point
from ...sources.base import Source
from ...sources.binding import bound, function_in
from ...sources.program import Program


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


@dataclass(frozen=True)
class WithNamedObjects:
    """A model that gets one object, such as its settings, for each scenario's name."""

    model: Any
    parameter: str
    objects: Mapping[Any, object]

    def __call__(self, scenario: object) -> object:
        point = {self.parameter: self.objects[scenario]}
        return bound(self.model, **point) if function_in(self.model) else self.model(**point)


def _unlabelled(model: Callable[..., object], /, **point: object) -> object:
    return model(**{name: x for name, x in point.items() if name != SCENARIO})


def function_of(
    model: Any, points: tuple[Point, ...], names_are_ours: bool
) -> Callable[..., object]:
    """The function from a point to its source.

    A parameter `scenario` that the model does not take is only the point's name. If the names are
    ours, made from a dictionary's keys or a frame's index, they do not go to `**kwargs` either.
    """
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
    takes_any = any(x.kind == x.VAR_KEYWORD for x in signature.parameters.values())
    takes_name = SCENARIO in signature.parameters or (takes_any and not names_are_ours)
    is_named = any(SCENARIO in x and (names_are_ours or len(x) > 1) for x in shapes)
    if is_named and not takes_name:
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
