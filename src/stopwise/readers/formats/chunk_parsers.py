"""Cut a chunk of delimited text into columns: with PyArrow if it is installed, or else NumPy."""

import io
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..._utils.batch import Array


@dataclass(frozen=True, kw_only=True)
class Layout:
    """How a chunk is written, and which of its columns are wanted, by their positions."""

    delimiter: str
    decimal_mark: str
    width: int
    """The number of cells in every row."""
    numeric: set[int]
    labelled: set[int]


@dataclass(frozen=True, kw_only=True)
class Parsed:
    """The wanted columns of a chunk, by their positions."""

    numbers: dict[int, Array]
    labels: dict[int, tuple[list[str], np.ndarray]]
    """The distinct labels in the order of their first rows, and each row's place among them."""


def parse(data: bytes, layout: Layout) -> Parsed | None:
    """The columns of some UTF-8 text. None if a row does not fit the layout."""
    try:
        import pyarrow.csv  # noqa: F401
    except ImportError:
        return _with_numpy(data, layout)
    return _with_pyarrow(data, layout)


def _with_pyarrow(data: bytes, layout: Layout) -> Parsed | None:
    import pyarrow
    from pyarrow import csv

    label_type = pyarrow.dictionary(pyarrow.int32(), pyarrow.string())
    types = {str(i): pyarrow.float64() for i in layout.numeric}
    types |= {str(i): label_type for i in layout.labelled}
    names = [str(i) for i in range(layout.width)]
    try:
        table = csv.read_csv(
            pyarrow.BufferReader(pyarrow.py_buffer(data)),
            csv.ReadOptions(column_names=names, use_threads=False, block_size=len(data) + 1),
            csv.ParseOptions(delimiter=layout.delimiter),
            csv.ConvertOptions(
                include_columns=list(types),
                column_types=types,
                null_values=[],
                decimal_point=layout.decimal_mark,
            ),
        )
    except pyarrow.ArrowInvalid:
        return None
    if b'"' in data and len(table) != data.count(b"\n"):  # A quoted cell spans lines.
        return None
    numbers = {i: _viewed(table[str(i)].combine_chunks(), np.float64) for i in layout.numeric}
    labels = {}
    for i in layout.labelled:
        column = table[str(i)].combine_chunks()
        labels[i] = (column.dictionary.to_pylist(), _viewed(column.indices, np.int32))
    return Parsed(numbers=numbers, labels=labels)


def _viewed(column: Any, kind: type[np.number]) -> np.ndarray:
    """An Arrow array as NumPy's. `to_numpy` would import pandas, which is slower than reading."""
    buffer = column.buffers()[1] or b""
    return np.frombuffer(buffer, kind, len(column), column.offset * kind().itemsize)


def _with_numpy(data: bytes, layout: Layout) -> Parsed | None:
    """A chunk as NumPy parses it, or None.

    Quotes and decimal commas are left to the line-by-line reader.
    """
    if b'"' in data or layout.decimal_mark != "." or not data.strip():
        return None
    # Every column is named, so that a row with too many cells is noticed. One character of an
    # unwanted column is kept.
    kinds = dict.fromkeys(range(layout.width), "U1")
    kinds |= dict.fromkeys(layout.numeric, "f8")
    kinds |= dict.fromkeys(layout.labelled, "O")
    try:
        table = np.loadtxt(
            io.StringIO(data.decode()),
            dtype=[(str(i), kind) for i, kind in kinds.items()],
            delimiter=layout.delimiter,
            comments=None,
            ndmin=1,
        )
    except ValueError:
        return None
    return Parsed(
        numbers={i: np.ascontiguousarray(table[str(i)]) for i in layout.numeric},
        labels={i: _coded(table[str(i)].tolist()) for i in layout.labelled},
    )


def _coded(cells: list[str]) -> tuple[list[str], np.ndarray]:
    """The distinct cells, and each cell's place among them."""
    places = {label: place for place, label in enumerate(dict.fromkeys(cells))}
    return list(places), np.fromiter(map(places.__getitem__, cells), np.int32, len(cells))
