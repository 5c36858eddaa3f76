"""xlsx workbooks."""

import itertools
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from .._checks import listing
from .._errors import InputError, require
from ..batch import Batch
from .opening import open_binary
from .options import BATCH, Options, batch_of, pick
from .rows import Row, Table, is_blank, trimmed
from .text import SAMPLE


def _rows(sheet: Any) -> Iterator[Row]:
    sheet.reset_dimensions()  # Some writers record them wrongly.
    for number, row in enumerate(sheet.iter_rows(values_only=True), 1):
        cells = trimmed(list(row))
        if not is_blank(cells) and not str(cells[0]).startswith("# "):
            yield number, cells


def _padded(cells: list[Any], width: int) -> list[Any]:
    return (cells + [None] * width)[:width]


def _table(sheet: Any, options: Options) -> Table:
    rows = list(itertools.islice(_rows(sheet), SAMPLE))
    width = max((len(cells) for _, cells in rows), default=0)
    return Table([(number, _padded(cells, width)) for number, cells in rows], options, unit="row")


def _choose(sheets: list[Any], options: Options) -> tuple[Any, Table]:
    if options.sheet is not None:
        sheets = [sheets[pick([sheet.title for sheet in sheets], [options.sheet], [], "sheet")[0]]]
    fitting, errors = [], []
    for sheet in sheets:
        try:
            fitting.append((sheet, _table(sheet, options)))
        except InputError as error:
            errors.append(error)
    if len(fitting) > 1:
        titles = listing(sheet.title for sheet, _ in fitting)
        raise InputError(f"the sheets {titles} all have such values; choose one with --sheet")
    if not fitting:
        raise max(errors, key=lambda error: "column" in str(error))
    return fitting[0]


def read(path: Path, options: Options) -> Iterator[Batch]:
    openpyxl = require("openpyxl", "files", "Reading xlsx")
    with open_binary(path) as file:
        try:
            with warnings.catch_warnings(action="ignore"):  # They are about styles.
                book = openpyxl.load_workbook(file, read_only=True, data_only=True)
        except (KeyError, OSError):
            raise InputError(
                "this zip file is not an xlsx workbook; unpack it, or save as xlsx"
            ) from None
        sheet, table = _choose(book.worksheets, options)
        rows = ((n, _padded(cells, table.width)) for n, cells in _rows(sheet) if n >= table.start)
        pairs = itertools.pairwise(itertools.chain(rows, [None]))
        values = (table.values(*row, last=after is None) for row, after in pairs if row)
        while some := list(itertools.islice(values, BATCH)):
            yield batch_of(table.labels, some)
