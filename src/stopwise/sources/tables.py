"""Columns of a mapping or a data frame that are labels, and not values."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from .._utils.checks import listing, show
from .._utils.errors import InputError


def columns_of(item: Any) -> dict[Any, Any] | None:
    """The columns of a table by name. None if the item is not a table."""
    if isinstance(item, Mapping):
        return dict(item)
    if isinstance(item, np.ndarray):
        names = item.dtype.names or None
    else:
        names = getattr(item, "column_names", item.columns) if hasattr(item, "columns") else None
    return None if names is None else {name: item[name] for name in names}


def labels_in(item: Any, given: Any, option: str) -> Any:
    """The labels themselves, from those or from the name of their column or index."""
    if not isinstance(given, str | int):
        return given
    columns, index = columns_of(item) or {}, getattr(item, "index", None)
    if given in columns:
        return columns[given]
    if index is not None and given in getattr(index, "names", ()):
        return index.get_level_values(given)
    known = f"the columns are {listing(columns)}" if columns else "these values are no table"
    raise InputError(f"{option} names the column {show(given)}, but {known}")


def without(item: Any, *given: Any) -> Any:
    """The values alone. A Series that is labelled by its index is one run of values."""
    names, columns = [x for x in given if isinstance(x, str | int)], columns_of(item)
    if columns is None:
        return item.to_numpy() if hasattr(item, "index") and hasattr(item, "to_numpy") else item
    return {name: values for name, values in columns.items() if name not in names}
