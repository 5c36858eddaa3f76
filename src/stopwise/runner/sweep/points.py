"""The points that the user names, and the keys by which a checkpoint knows them."""

import itertools
import json
import math
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from ..._utils.checks import show
from ..._utils.errors import InputError
from ...results.points import MOST, Point, require_few, spelt, title_of

_FORMS = 'a grid such as {"servers": [1, 2, 3]}, a list of mappings, or a data frame'


def points_of(given: object) -> tuple[Point, ...]:
    if isinstance(given, Mapping):
        axes = [_axis(name, values) for name, values in given.items()]
        require_few(math.prod(map(len, axes)))
        rows = [dict(zip(given, values, strict=True)) for values in itertools.product(*axes)]
    else:
        rows = list(itertools.islice(_rows(given), MOST + 1))
        require_few(len(rows))
    for row in rows:
        if not isinstance(row, Mapping) or not all(isinstance(name, str) for name in row):
            raise InputError(f"a point maps parameters' names to values; got {show(row)}")
    if not any(rows):
        raise InputError(f"there are no points to sweep; give {_FORMS}")
    return tuple(
        {
            name: x.item() if isinstance(x, np.number | np.bool_ | np.str_) else x
            for name, x in row.items()
        }
        for row in rows
    )


def _axis(name: object, values: Any) -> list[object]:
    """One value, a text included, is the same at every point."""
    if isinstance(values, str | bytes) or not np.iterable(values):
        return [values]
    if not (found := list(itertools.islice(values, MOST + 1))):
        raise InputError(f"the parameter {show(name)} has no values; give it at least one")
    return found


def _rows(table: Any) -> Iterable[Any]:
    for method in ("to_dicts", "to_pylist"):  # Polars and Arrow.
        if hasattr(table, method):
            return getattr(table, method)()
    if hasattr(table, "columns") and hasattr(table, "to_dict"):
        if len(set(table.columns)) < len(table.columns):
            raise InputError("two columns of the points have one name; rename one")
        return table.to_dict("records")
    if isinstance(table, str) or not np.iterable(table):
        raise InputError(f"the points must be {_FORMS}; got {show(table)}")
    return table


def keys_of(points: Iterable[Point], with_ours: bool = False) -> list[str]:
    """The same in every process, whatever the order of the points or of their parameters."""
    keys, digests = dict[str, None](), dict[int, str]()
    for point in points:
        values = {name: spelt(x, digests, with_ours) for name, x in point.items()}
        key = json.dumps(values, sort_keys=True)
        if key in keys:
            raise InputError(
                f"the point {show(title_of(point))} is there twice, and would give the same values "
                "twice; leave one out"
            )
        keys[key] = None
    return list(keys)
