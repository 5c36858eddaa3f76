"""Clean chunks of text, read by PyArrow. Anything else is left to the line-by-line reader."""

from typing import Any

import numpy as np

from ..batch import LARGEST, Array, Batch
from .rows import Table

WORTHWHILE = 2**14
"""Characters below which loading PyArrow costs more than it saves."""


def convert(text: str, delimiter: str, table: Table) -> Batch | None:
    try:
        import pyarrow
        from pyarrow import csv
    except ImportError:
        return None
    if len(marks := {mark or table.usual_mark for mark in table.marks}) > 1 or (
        delimiter == " " and '"' in text
    ):
        return None
    data = text.encode(errors="replace")
    names = [str(i) for i in range(table.width)]
    wanted = [names[i] for i in table.chosen]
    try:
        parsed = csv.read_csv(
            pyarrow.BufferReader(pyarrow.py_buffer(_squeezed(data) if delimiter == " " else data)),
            csv.ReadOptions(column_names=names, use_threads=False, block_size=len(data) + 1),
            csv.ParseOptions(delimiter=delimiter),
            csv.ConvertOptions(
                include_columns=wanted,
                column_types=dict.fromkeys(wanted, pyarrow.float64()),
                null_values=[],
                decimal_point=marks.pop(),
            ),
        )
    except pyarrow.ArrowInvalid:
        return None
    values = np.array([_numbers(parsed[name].combine_chunks()) for name in wanted])
    if not np.all(np.abs(values) < LARGEST) or ('"' in text and len(parsed) != text.count("\n")):
        return None
    return Batch(table.labels, values[:, None, :])


def _numbers(column: Any) -> Array:
    # to_numpy() would import pandas, which takes longer than reading most files.
    return np.frombuffer(column.buffers()[1] or b"", np.float64, len(column), column.offset * 8)


def _squeezed(data: bytes) -> Any:
    """With one space between fields and none at the ends of a line."""
    codes = np.frombuffer(data.replace(b"\t", b" "), np.uint8)
    space = codes == ord(" ")
    codes = codes[~(space & np.roll(space | (codes == ord("\n")), 1))]
    return codes[~((codes == ord(" ")) & np.roll(codes == ord("\n"), -1))]
