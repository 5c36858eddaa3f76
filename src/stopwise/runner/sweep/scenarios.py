"""The forms in which scenarios may be given, some of which only the model can tell apart."""

import inspect
import math
import numbers
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..._utils.checks import listing
from ..._utils.errors import InputError
from ...results.points import SCENARIO, Point, label
from ...sources.binding import own_parameters
from ...sources.program import Program
from ...sources.values import is_absent
from .models import WithNamedObjects, named
from .points import points_of


@dataclass(frozen=True)
class Scenarios:
    """A sweep's model and its points."""

    model: Any
    points: tuple[Point, ...]
    names_are_ours: bool = False
    """Whether we made the parameter `scenario`, from a dictionary's keys or a frame's index."""


def scenarios_for(model: Any, given: Any) -> Scenarios:
    """The scenarios that the first two arguments of `sweep` describe."""
    if isinstance(model, Mapping) and given is None:
        model, given = named(model)
    if hasattr(given, "columns"):
        return _from_table(model, given)
    if not (isinstance(given, Mapping) and given):
        return Scenarios(model, points_of(given))
    is_grid = any(_takes(model, key) for key in given)
    values = list(given.values())
    if all(isinstance(x, Mapping) for x in values) and not (is_grid and all(values)):
        rows = [{SCENARIO: name, **changes} for name, changes in given.items()]
        return Scenarios(model, points_of(rows), names_are_ours=True)
    if not is_grid and all(map(_is_an_object, values)):
        return _from_named_objects(model, given)
    return Scenarios(model, points_of(given))


def _takes(model: Any, name: object) -> bool:
    """Whether the model has a parameter of this very name."""
    if isinstance(model, Program):
        return isinstance(name, str) and model.takes(name)
    return name in own_parameters(model)


def _is_an_object(value: object) -> bool:
    """Whether it is neither a plain value nor a list of values, as a grid would hold."""
    if isinstance(value, tuple) and hasattr(value, "_fields"):
        return True
    return not (value is None or isinstance(value, numbers.Number) or np.iterable(value))


def _from_named_objects(model: Any, objects: Mapping[Any, object]) -> Scenarios:
    """Each object goes to the model's one required parameter, or else to its only one."""
    parameters = own_parameters(model).values()
    plain = [x for x in parameters if x.kind in (x.POSITIONAL_OR_KEYWORD, x.KEYWORD_ONLY)]
    candidates = [x for x in plain if x.default is inspect.Parameter.empty] or plain
    if len(candidates) == 1:
        points = points_of([{SCENARIO: name} for name in objects])
        return Scenarios(WithNamedObjects(model, candidates[0].name, dict(objects)), points)
    if len(objects) > 1 and len(set(map(type, objects.values()))) == 1:
        raise InputError(
            f"{listing(objects, 4)} look like named scenarios, but the model has no one parameter "
            'to take their objects. Name it, as in {"base": {"settings": base}, ...}. If they are '
            "the parameters of one scenario, give it in a list"
        )
    return Scenarios(model, points_of(objects))


def _from_table(model: Any, table: Any) -> Scenarios:
    """A row for each scenario. An empty cell leaves the model's default."""
    points = points_of(_with_index(model, table))
    for name, parameter in own_parameters(model).items():
        if parameter.default is not parameter.empty:
            _leave_defaults(points, name)
    return Scenarios(model, points, names_are_ours=SCENARIO not in list(map(str, table.columns)))


def _with_index(model: Any, table: Any) -> Any:
    """A pandas frame, with its index as columns if that holds parameters or names."""
    if not hasattr(table, "reset_index"):
        return table
    levels = [x for x in table.index.names if x not in table.columns and _takes(model, x)]
    table = table.reset_index(levels) if levels else table
    index = table.index
    is_named = str(index.name).lower() == SCENARIO
    if SCENARIO in table.columns or not (is_named or _holds_text(index)):
        return table
    names = [", ".join(map(label, x)) if isinstance(x, tuple) else x for x in index]
    table = table.copy()
    table.insert(0, SCENARIO, names)
    return table


def _holds_text(index: Any) -> bool:
    """Whether each row's label is a text, or has one among its levels."""
    labels = (x if isinstance(x, tuple) else (x,) for x in index)
    return all(any(isinstance(part, str) for part in one) for one in labels)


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
