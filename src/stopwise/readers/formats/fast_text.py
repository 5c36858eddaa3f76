"""Clean chunks of text, read by PyArrow. Anything else is left to the line-by-line reader."""

import re
from typing import Any

import numpy as np

from ..._utils.batch import LARGEST
from .. import numbers
from ..layout.table import Table, is_text
from ..picking.columns import Rows

WORTHWHILE = 2**14
"""Characters below which loading PyArrow costs more than it saves."""

_SPACE, _NEWLINE = b" \n"
_NUMERIC = b"0123456789 .,;|+-eE\t\n"
_TOTALS = re.compile(rb"(?<![a-z])(?:(?:sub)?totals?|sum|summe|gesamt[a-z]*)(?![a-z_])")


def _may_hold_totals(data: bytes, letters: bytes) -> bool:
    """Whether a row may be a total. `letters` is the data without its numbers, a quicker search."""
    if not any(word in letters for word in (b"total", b"sum", b"gsamt")):
        return False
    return _TOTALS.search(data.lower()) is not None


def _are_clean(values: dict[int, Any], labels: dict[int, list[str]], table: Table) -> bool:
    """Whether the columns hold nothing that the line-by-line reader would treat otherwise."""
    if not all(np.all(np.abs(column) < LARGEST) for column in values.values()):
        return False
    if any('"' in label for column in labels.values() for label in column):
        return False
    return not (table.starts_with_number and any(map(is_text, labels.get(0, ()))))


def convert(text: str, delimiter: str, table: Table) -> Rows | None:
    """The rows of a chunk of text. None if PyArrow is missing, or the chunk is not clean."""
    try:
        import pyarrow
        from pyarrow import csv
    except ImportError:
        return None
    if len(marks := {mark or table.usual_mark for mark in table.marks.values()}) > 1 or (
        delimiter == " " and '"' in text
    ):
        return None
    data, columns = text.encode(errors="replace"), table.columns
    letters = data.translate(None, _NUMERIC).lower()
    if _may_hold_totals(data, letters):
        return None
    numeric = {*table.marks, *(side.index for side in columns.sides if side.codes is None)}
    coded = (x for x in columns.sides if not (x.codes is None or (x.role == "unit" and x.is_full)))
    labelled = {*columns.conditions, *(x.index for x in coded)}
    if letters and table.starts_with_number and 0 not in labelled:
        numeric.add(0)
    ranged_clocks = (numeric & labelled) - table.marks.keys()
    numeric -= ranged_clocks
    if numeric & labelled or any(columns.units.values()):
        return None
    label = pyarrow.dictionary(pyarrow.int32(), pyarrow.string())
    types = {str(i): pyarrow.float64() for i in numeric} | {str(i): label for i in labelled}
    names = [str(i) for i in range(table.width)]
    fields = _squeezed(data) if delimiter == " " else data
    try:
        parsed = csv.read_csv(
            pyarrow.BufferReader(pyarrow.py_buffer(fields)),
            csv.ReadOptions(column_names=names, use_threads=False, block_size=len(data) + 1),
            csv.ParseOptions(delimiter=delimiter),
            csv.ConvertOptions(
                include_columns=list(types),
                column_types=types,
                null_values=[],
                decimal_point=(mark := marks.pop()),
            ),
        )
    except pyarrow.ArrowInvalid:
        return None
    if '"' in text and len(parsed) != text.count("\n"):
        return None
    whole = {i: parsed[str(i)].combine_chunks() for i in numeric | labelled}
    values = {i: _numbers(whole[i], np.float64) for i in numeric}
    cells = {i: whole[i].dictionary.to_pylist() for i in labelled}
    if not _are_clean(values, cells, table):
        return None
    for i in ranged_clocks:
        distinct = np.array([numbers.parse(cell, mark) for cell in cells[i]], float)
        values[i] = distinct[_numbers(whole[i].indices, np.int32)]
    return columns.from_arrays(
        values.__getitem__, lambda i: (cells[i], _numbers(whole[i].indices, np.int32))
    )


def _numbers(column: Any, kind: type[np.number]) -> np.ndarray:
    # to_numpy() would import pandas, which takes longer than reading most files.
    return np.frombuffer(
        column.buffers()[1] or b"", kind, len(column), column.offset * kind().itemsize
    )


def _squeezed(data: bytes) -> np.ndarray:
    """With one space between fields and none at the ends of a line."""
    codes = np.frombuffer(data.replace(b"\t", b" "), np.uint8)
    spaces = codes == _SPACE
    spaces[1:] &= spaces[:-1] | (codes[:-1] == _NEWLINE)
    codes = codes[~spaces]
    trailing = np.append((codes[:-1] == _SPACE) & (codes[1:] == _NEWLINE), False)
    return codes[~trailing] if trailing.any() else codes
