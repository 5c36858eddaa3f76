"""A table of scenarios, with a row for each."""

import contextlib
import re

from .._utils.checks import show
from .._utils.errors import InputError
from ..results.points import SCENARIO
from . import numbers
from .choices import Choices, choices_of
from .runs import FileReader, Files

EMPTY = ("", "nan")
_DIGITS = re.compile(r"[-+\u2212]?\d[\d.,'\s]*(?:[eE][-+]?\d+)?")


def rows_of(path: str) -> list[dict[str, str]]:
    """Every cell as text, by the name of its column."""
    options = choices_of({"header": True}) | Choices(as_labels=True)
    found: list[dict[str, str]] = []
    with contextlib.ExitStack() as stack:
        files = Files([path], options, stack)
        for rows in FileReader(files.paths[0], files.titles[0], options):
            columns = {
                SCENARIO if side.name.lower() == SCENARIO else side.name: [
                    labels[int(code)] for code in codes
                ]
                for side, codes in rows.sides("by")
                for labels in [list(side.codes or ())]
            }
            if len(columns) < len(rows.sides("by")):
                raise InputError(f"two columns of {files.titles[0]} have one name; rename one")
            found += [
                dict(zip(columns, x, strict=True)) for x in zip(*columns.values(), strict=True)
            ]
    return _with_plain_numbers(found)


def _with_plain_numbers(rows: list[dict[str, str]]) -> list[dict[str, str]]:
    """Python would read 0,5 or 1,200 as a pair of numbers."""
    columns = {
        name: cells
        for name in (rows[0] if rows else ())
        for cells in [[(k, row[name]) for k, row in enumerate(rows) if row[name] not in EMPTY]]
        if name != SCENARIO and all(_DIGITS.fullmatch(x) and numbers.is_number(x) for _, x in cells)
    }
    others = [cell for cells in columns.values() for cell in cells]
    for name, cells in columns.items():
        try:
            mark = numbers.decimal_mark(cells, others, None) or "."
        except InputError:
            mark = ""
        for k, text in cells:
            if (value := mark and numbers.parse(text, mark)) in (None, ""):
                raise InputError(
                    f"the column {show(name)} of the scenarios has {show(text)}, in which a mark "
                    "may be a decimal mark or a thousands separator. Write numbers as in 1200.5"
                )
            if mark == "," or not re.fullmatch(r"[-+.\deE]+", text, re.ASCII):
                rows[k][name] = text if text.isascii() and text.isdigit() else f"{value:.15g}"
    return rows
