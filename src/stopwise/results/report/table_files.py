"""Write a table. Text stays text in a spreadsheet, whatever it starts with."""

import csv
import functools
import logging
import math
from collections.abc import Callable, Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any

from ..._utils.batch import Array
from ..._utils.checks import printable
from ..._utils.errors import require
from ..._utils.files import replacing

Column = Array | list[Any]

SHEET_ROWS, SHEET_COLUMNS = 2**20, 2**14
"""Excel's limits."""
EXACT_IN_A_FLOAT = 2**53
"""Past this, neighbouring whole numbers have one floating-point value."""


def check(path: Path) -> None:
    """Fail now, and not after the run, if this kind of file needs a missing extra."""
    if module := {".xlsx": "openpyxl", ".parquet": "pyarrow"}.get(path.suffix.lower()):
        require(module, "files", f"Writing {path.suffix}")


def write(
    path: Path,
    columns: Mapping[str, Column],
    bom: bool = False,
    summary: Mapping[str, Column] | None = None,
) -> None:
    """Write columns as CSV, or as xlsx, Parquet or tab-separated text if the name says so.

    Excel needs a byte-order mark to read text as UTF-8. Other programs take it for part of a name.
    A workbook has any `summary` on a further sheet, and opens on that.
    """
    check(path)
    with replacing(path) as draft:
        if path.suffix.lower() == ".xlsx":
            _write_workbook(draft, path.name, columns, summary)
        else:
            _write(draft, path, columns, bom)


def _write(draft: Path, path: Path, columns: Mapping[str, Column], bom: bool) -> None:
    suffix = path.suffix.lower()
    if suffix == ".parquet":
        import pyarrow.parquet

        pyarrow.parquet.write_table(
            pyarrow.table({name: _of_one_type(x) for name, x in columns.items()}), draft
        )
    else:
        with draft.open("w", newline="", encoding="utf-8-sig" if bom else "utf-8") as file:
            writer = csv.writer(file, delimiter="\t" if suffix == ".tsv" else ",")
            csv.writer(file, writer.dialect, quoting=csv.QUOTE_ALL).writerow(map(_as_text, columns))
            writer.writerows(_rows(columns.values(), _as_text))


def _rows(columns: Iterable[Column], text: Callable[[str], object]) -> Iterator[tuple[object, ...]]:
    """A number that is missing or infinite is an empty cell, as it is null in JSON."""

    def cell(value: object) -> object:
        if isinstance(value, str):
            return text(value)
        return None if isinstance(value, float) and not math.isfinite(value) else value

    return zip(*(map(cell, x if isinstance(x, list) else x.tolist()) for x in columns), strict=True)


def _of_one_type(column: Column) -> Column:
    """The column, as text if no one type of Parquet holds all its values exactly."""
    if not isinstance(column, list):
        return column
    kinds = {type(x) for x in column if x is not None}
    largest = max((abs(x) for x in column if isinstance(x, int)), default=0)
    if kinds == {int, float}:
        fits = largest <= EXACT_IN_A_FLOAT
    else:
        fits = len(kinds) <= 1 and largest < 2**63
    return column if fits else [None if x is None else str(x) for x in column]


def _write_workbook(
    path: Path, name: str, columns: Mapping[str, Column], summary: Mapping[str, Column] | None
) -> None:
    """What does not fit on one sheet goes on over further ones, each with its names."""
    import openpyxl

    book = openpyxl.Workbook(write_only=True)
    sheets = _add_sheets(book, "values", columns, fit_widths=False)
    if summary:
        _add_sheets(book, "table", summary, fit_widths=True)
        book.active = sheets
    book.save(path)
    if len(book.worksheets) > (2 if summary else 1):
        logging.getLogger("stopwise").warning(
            "stopwise: a sheet holds %s rows and %s columns, so the values go on over %d sheets "
            "of %r. A .csv or .parquet file keeps them together",
            *(f"{SHEET_ROWS:,}", f"{SHEET_COLUMNS:,}", len(book.worksheets), name),
        )


def _add_sheets(book: Any, title: str, columns: Mapping[str, Column], fit_widths: bool) -> int:
    """Add as many sheets as the columns need, and say how many that is."""
    every, number = list(columns.items()), 0
    length = len(every[0][1]) if every else 0
    for left in range(0, len(every) or 1, SHEET_COLUMNS):
        some = dict(every[left : left + SHEET_COLUMNS])
        for top in range(0, length or 1, SHEET_ROWS - 1):
            number += 1
            sheet = book.create_sheet(f"{title} {number}" if number > 1 else title)
            if fit_widths:
                _fit_widths(sheet, some)
            text = functools.partial(_text_cell, sheet)
            sheet.append(list(map(text, some)))
            for row in _rows((x[top : top + SHEET_ROWS - 1] for x in some.values()), text):
                sheet.append([text(str(x)) if _is_too_long(x) else x for x in row])
    return number


def _fit_widths(sheet: Any, columns: Mapping[str, Column]) -> None:
    from openpyxl.utils import get_column_letter

    for place, (title, cells) in enumerate(columns.items(), 1):
        size = max(len(str(x)) for x in (title, *cells[:-1]))  # The last is the note.
        sheet.column_dimensions[get_column_letter(place)].width = size + 2


def _is_too_long(value: object) -> bool:
    """Whether it is a whole number, such as a seed, with more digits than Excel keeps."""
    return isinstance(value, int) and abs(value) >= 10**15


def _text_cell(sheet: object, text: str) -> object:
    import openpyxl

    cell = openpyxl.cell.WriteOnlyCell(sheet, printable(text))
    cell.data_type = "s"
    return cell


def _as_text(name: str) -> str:
    """A name that no spreadsheet takes for a formula."""
    if name.lstrip().startswith(("=", "+", "-", "@")):
        return f"'{printable(name)}"
    return printable(name)
