"""xlsx workbooks."""

import itertools
import logging
import re
import warnings
import zipfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from ..._utils.checks import listing, show
from ..._utils.errors import InputError, require
from ..choices import BATCH, Choices
from ..layout.table import CellTable, Row, trimmed
from ..opening import open_binary
from ..picking.columns import EMPTY, Rows
from ..picking.names import pick
from .text import SAMPLE

MAX_ROWS = 2**20
"""Excel's own limit."""
MAX_HELD = 2**27
"""Bytes in a part that is held whole: the shared strings, the styles, and so on."""


class _Uncomputed(float):
    """A formula that has no value. It is a number, so that its column still looks numeric."""


def _parser(sheet: Any, source: Any, stale: bool) -> Any:
    """openpyxl's rows hide formulas and fill in every gap, so we take cells from its parser."""
    from openpyxl.worksheet._reader import FORMULA_TAG, WorkSheetParser

    class Parser(WorkSheetParser):
        def parse_cell(self, element: Any) -> Any:
            cell = super().parse_cell(element)
            # Writers that do not compute leave no value, or leave 0 and ask for a recalculation.
            blank = cell["value"] is None or (stale and cell["value"] == 0)
            if blank and element.get("t") != "str" and element.find(FORMULA_TAG) is not None:
                cell["value"] = _Uncomputed()
            return cell

    book = sheet.parent
    formats = {"date_formats": book._date_formats, "timedelta_formats": book._timedelta_formats}
    return Parser(source, sheet._shared_strings, data_only=True, epoch=book.epoch, **formats)


def _rows(sheet: Any, options: Choices, stale: bool) -> Iterator[Row]:
    with sheet._get_source() as source:
        parser = _parser(sheet, source, stale)
        for number, found in parser.parse():
            parser.row_dimensions.clear()
            filled = {cell["column"]: cell["value"] for cell in found if cell["value"] is not None}
            if number > MAX_ROWS or max(filled, default=0) > 2**14:
                raise InputError(
                    f"row {number:,} is past Excel's limit of {MAX_ROWS:,} rows and 16,384 "
                    "columns; save the data as CSV"
                )
            cells = trimmed(list(map(filled.get, range(1, max(filled, default=0) + 1))))
            if cells and not _is_comment(cells, options["comment"]):
                yield number, cells


def _is_comment(cells: list[Any], mark: str | None) -> bool:
    if mark is None:
        return str(cells[0]).startswith("# ") and len(cells) == 1
    return bool(mark) and isinstance(cells[0], str) and cells[0].startswith(mark)


def _padded(cells: list[Any], width: int) -> list[Any]:
    return cells[:width] + [None] * (width - len(cells))


def _table(sheet: Any, options: Choices, stale: bool) -> CellTable:
    rows = list(itertools.islice(_rows(sheet, options, stale), SAMPLE))
    width = max((len(cells) for _, cells in rows), default=0)
    return CellTable(
        [(number, _padded(cells, width)) for number, cells in rows], options, unit="row"
    )


def _choose(sheets: list[Any], options: Choices, stale: bool) -> tuple[Any, CellTable]:
    if options["sheet"] is not None:
        sheets = [
            sheets[pick([sheet.title for sheet in sheets], [options["sheet"]], [], "sheet")[0]]
        ]
    fitting, errors = [], []
    for sheet in sheets:
        try:
            fitting.append((sheet, _table(sheet, options, stale)))
        except InputError as error:
            errors.append(error)
    if len(fitting) > 1:
        titles = listing(sheet.title for sheet, _ in fitting)
        raise InputError(f"the sheets {titles} all have such values; choose one with --sheet")
    if not fitting:
        raise max(errors, key=lambda error: "column" in str(error))
    return fitting[0]


def _inspect(file: Any) -> bool:
    """Refuse what is too large to hold. True if the formulas' values are marked as stale."""
    with zipfile.ZipFile(file) as archive:
        parts = {part.filename: part.file_size for part in archive.infolist()}
        if "xl/workbook.xml" not in parts and "[Content_Types].xml" not in parts:
            kind = "an OpenDocument file" if "mimetype" in parts else "a zip archive"
            kind = "a NumPy .npz archive" if all(x.endswith(".npy") for x in parts) else kind
            raise InputError(f"this is {kind} and not an xlsx workbook; unpack it, or save as CSV")
        for name, size in parts.items():
            if (
                size > MAX_HELD
                and name.endswith((".xml", ".rels"))
                and "worksheets/sheet" not in name
            ):
                raise InputError(
                    f"its part {show(name)} unpacks to {size / 2**20:,.0f} MB, past the limit of "
                    f"{MAX_HELD // 2**20} MB; save the sheet as CSV"
                )
        book = archive.read("xl/workbook.xml") if "xl/workbook.xml" in parts else b""
    return bool(re.search(rb'fullCalcOnLoad="(1|true)"', book))


def _values(table: CellTable, rows: Iterator[Row]) -> Iterator[list[float] | None]:
    columns, ahead, expected = table.columns, list(itertools.islice(rows, 10)), table.start
    used, gaps = [*table.marks, *columns.asked], 0
    while ahead:
        ahead += itertools.islice(rows, 1)
        number, cells = ahead.pop(0)
        cells, gaps, expected = _padded(cells, table.width), gaps + number - expected, number + 1
        for i in used:
            if isinstance(cells[i], _Uncomputed):
                raise InputError(
                    f"row {number}: the formula in column {show(table.names[i])} was never "
                    "computed, so the file holds no value for it. Open the workbook in a "
                    "spreadsheet program, and save it"
                )
        yield table.values(number, cells, ending=len(ahead) < 10)
    if gaps and len(table.numeric) == 1:
        columns.left_out[EMPTY] += gaps
        columns.notes["empty_rows"] = (
            f"{gaps:,} rows among the values are empty or are comments, and were left out. If they "
            "are missing values, the mean may be biased"
        )
    elif gaps:
        note = "stopwise: %d rows among the values are empty or are comments, and were passed over"
        logging.getLogger("stopwise").warning(note, gaps)


def titles(path: Path) -> list[str]:
    with open_binary(path) as file:
        _inspect(file)
        return [sheet.title for sheet in _book(file).worksheets]


def _book(file: Any) -> Any:
    openpyxl = require("openpyxl", "files", "Reading xlsx")
    try:
        with warnings.catch_warnings(action="ignore"):  # They are about styles.
            return openpyxl.load_workbook(file, read_only=True, data_only=True, keep_links=False)
    except (KeyError, OSError):
        raise InputError(
            "this zip file is not an xlsx workbook; unpack it, or save as xlsx"
        ) from None


def read(path: Path, options: Choices) -> Iterator[Rows]:
    with open_binary(path) as file:
        stale = _inspect(file)
        sheet, table = _choose(_book(file).worksheets, options, stale)
        values = _values(table, (x for x in _rows(sheet, options, stale) if x[0] >= table.start))
        while some := list(itertools.islice(values, BATCH)):
            yield table.columns.rows(some)
