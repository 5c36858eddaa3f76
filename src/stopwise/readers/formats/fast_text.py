"""Clean chunks of text, read whole. Anything else is left to the line-by-line reader."""

import re

import numpy as np

from ..._utils.batch import LARGEST
from .. import numbers
from ..layout.table import CellTable, is_text
from ..picking.columns import Rows
from .chunk_parsers import Layout, Parsed, parse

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


def _is_clean(parsed: Parsed, table: CellTable) -> bool:
    """Whether the columns hold nothing that the line-by-line reader would treat otherwise."""
    if not all(np.all(np.abs(column) < LARGEST) for column in parsed.numbers.values()):
        return False
    if any('"' in label for labels, _ in parsed.labels.values() for label in labels):
        return False
    if table.starts_with_number and 0 in parsed.labels:
        first_cells, _ = parsed.labels[0]
        return not any(map(is_text, first_cells))
    return True


def convert(text: str, delimiter: str, table: CellTable) -> Rows | None:
    """The rows of a chunk of text. None if the chunk is not clean."""
    marks = {mark or table.usual_mark for mark in table.marks.values()}
    if len(marks) > 1 or (delimiter == " " and '"' in text):
        return None
    data = text.encode(errors="replace")
    letters = data.translate(None, _NUMERIC).lower()
    if _may_hold_totals(data, letters):
        return None

    columns = table.columns
    numeric = {*table.marks, *(side.index for side in columns.sides if side.codes is None)}
    coded = (x for x in columns.sides if not (x.codes is None or (x.role == "unit" and x.is_full)))
    labelled = {*columns.conditions, *(x.index for x in coded)}
    if letters and table.starts_with_number and 0 not in labelled:
        numeric.add(0)
    ranged_clocks = (numeric & labelled) - table.marks.keys()
    numeric -= ranged_clocks
    if numeric & labelled or any(columns.units.values()):
        return None

    layout = Layout(
        delimiter=delimiter,
        decimal_mark=marks.pop(),
        width=table.width,
        numeric=numeric,
        labelled=labelled,
    )
    parsed = parse(_squeezed(data).tobytes() if delimiter == " " else data, layout)
    if parsed is None or not _is_clean(parsed, table):
        return None
    for i in ranged_clocks:
        labels, codes = parsed.labels[i]
        distinct = np.array([numbers.parse(label, layout.decimal_mark) for label in labels], float)
        parsed.numbers[i] = distinct[codes]
    return columns.from_arrays(parsed.numbers.__getitem__, parsed.labels.__getitem__)


def _squeezed(data: bytes) -> np.ndarray:
    """The text with one space between fields, and none at the ends of a line."""
    codes = np.frombuffer(data.replace(b"\t", b" "), np.uint8)
    spaces = codes == _SPACE
    spaces[1:] &= spaces[:-1] | (codes[:-1] == _NEWLINE)
    codes = codes[~spaces]
    trailing = np.append((codes[:-1] == _SPACE) & (codes[1:] == _NEWLINE), False)
    return codes[~trailing] if trailing.any() else codes
