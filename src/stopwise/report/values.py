"""Write a table of kept values. A name stays text in a spreadsheet, whatever it starts with."""

import csv
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from .._checks import printable
from .._errors import require


def check(path: Path) -> None:
    """Fail now, and not after the run, if this kind of file needs a missing extra."""
    if module := {".xlsx": "openpyxl", ".parquet": "pyarrow"}.get(path.suffix.lower()):
        require(module, "files", f"Writing {path.suffix}")


def write(path: Path, columns: Mapping[str, Any]) -> None:
    """As xlsx, Parquet or tab-separated text if the name says so, and otherwise as CSV."""
    check(path)
    suffix, rows = path.suffix.lower(), zip(*(x.tolist() for x in columns.values()), strict=True)
    if suffix == ".parquet":
        import pyarrow.parquet

        pyarrow.parquet.write_table(pyarrow.table(dict(columns)), path)
    elif suffix == ".xlsx":
        import openpyxl

        book = openpyxl.Workbook(write_only=True)
        sheet = book.create_sheet("values")
        names = [openpyxl.cell.WriteOnlyCell(sheet, printable(name)) for name in columns]
        for cell in names:
            cell.data_type = "s"
        for row in (names, *rows):
            sheet.append(row)
        book.save(path)
    else:
        with path.open("w", newline="", encoding="utf-8") as file:
            writer = csv.writer(file, delimiter="\t" if suffix == ".tsv" else ",")
            csv.writer(file, writer.dialect, quoting=csv.QUOTE_ALL).writerow(map(_as_text, columns))
            writer.writerows(rows)


def _as_text(name: str) -> str:
    return "'" * name.lstrip().startswith(("=", "+", "-", "@")) + printable(name)
