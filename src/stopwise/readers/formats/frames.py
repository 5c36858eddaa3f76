"""A pandas or Polars data frame, read as a file's table is."""

import decimal
import numbers
from collections import defaultdict
from collections.abc import Iterator
from typing import Any

import numpy as np

from ..._utils.checks import in_seconds
from ..._utils.errors import InputError
from ...options.declaration import changed
from ...options.reading import LayoutOptions
from ...sources.values import is_absent
from ..choices import Choices
from ..picking.columns import Rows
from .arrays import NUMERIC_KINDS, typed_columns, typed_rows

SAMPLE = 1000
"""The first rows, from which columns of labels and clocks are recognised."""


class Frame:
    """A data frame's columns as arrays. A pandas index that has names counts among them."""

    def __init__(self, frame: Any) -> None:
        if hasattr(frame, "collect"):
            raise InputError(
                "this data frame is a query, and holds no values yet; pass its collect()"
            )
        if hasattr(frame, "iloc"):
            named = [x for x in frame.index.names if x is not None and x not in frame.columns]
            frame = frame.reset_index(named) if named else frame
            columns = [frame.iloc[:, place] for place in range(frame.shape[1])]
            self.names = [_name(label) for label in frame.columns]
        else:
            self.names = list(getattr(frame, "column_names", None) or frame.columns)
            columns = [frame[name] for name in self.names]
        self.columns = [_as_array(column) for column in columns]

    def read(self, options: Choices) -> Iterator[Rows]:
        if given := changed(LayoutOptions, options):
            raise InputError(f"{given[0]} is for the layout of a file; leave it out")
        if not (self.columns and len(self.columns[0])):
            return
        numeric = [k for k, column in enumerate(self.columns) if column.dtype.kind in NUMERIC_KINDS]
        simple = [k for k, column in enumerate(self.columns[:100]) if column.dtype.kind not in "mM"]
        firsts = zip(*(self.columns[k][:SAMPLE].tolist() for k in simple), strict=True)
        sample = [defaultdict(int, zip(simple, cells, strict=True)) for cells in firsts]
        types = ["text" if column.dtype.kind in "OU" else column.dtype for column in self.columns]
        chosen = typed_columns(self.names, types, numeric, sample, options, simple)
        yield typed_rows(chosen, self.columns.__getitem__, 0)


def is_frame(item: object) -> bool:
    return hasattr(type(item), "columns")


def _name(label: object) -> str:
    """A column's label as text. The levels of a pandas label are joined."""
    if isinstance(label, tuple):
        return " ".join(str(level) for level in label if level != "")
    return str(label)


def _as_array(column: Any) -> np.ndarray:
    """A column as numbers with NaN for what is missing, if it can be that, and else as it is."""
    values = np.asarray(column.to_numpy())
    if values.dtype.kind != "O":
        return values
    cells = [None if is_absent(cell) else in_seconds(cell) for cell in values.tolist()]
    if all(isinstance(cell, numbers.Real | decimal.Decimal | np.bool_ | None) for cell in cells):
        return np.array([np.nan if cell is None else float(cell) for cell in cells])
    return values
