"""A table of scenarios, with a row for each."""

import contextlib
import math
import re
from collections.abc import Iterable

from .._utils.checks import listing, show
from .._utils.errors import InputError
from ..results.points import SCENARIO, require_few
from . import numbers
from .choices import Choices, choices_of
from .layout.table import TOTAL
from .runs import FileReader, Files

EMPTY = ("", "nan")
_LITERALS = ("none", "true", "false", "inf", "-inf")
_UNIT_HEADING = re.compile(r"[\[(]?(units?|-)[\])]?:?", re.I)
_BARE_TOTAL = re.compile(r"\S+|(grand|sub) ?totals?:?", re.I)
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
            require_few(len(found))
    _require_no_units(found)
    _require_no_missing_numbers(found)
    found = _with_plain_numbers(found)
    _require_no_total(found)
    return found


def _is_numeric(cells: Iterable[str]) -> bool:
    """Whether there are some filled cells, and all of those are numbers."""
    filled = [cell for cell in cells if cell not in EMPTY]
    return bool(filled) and all(map(numbers.is_number, filled))


def _is_word(cell: str) -> bool:
    """Whether a cell is text, and not a value that Python has a name for, such as None or inf."""
    return cell not in EMPTY and not numbers.is_number(cell) and cell.lower() not in _LITERALS


def _require_no_units(rows: list[dict[str, str]]) -> None:
    """Refuse a first row that has words over all the columns of numbers, and no name of its own."""
    first, *rest = rows
    numeric = [x for x in first if x != SCENARIO and _is_numeric(row[x] for row in rest)]
    words = [first[name] for name in numeric if _is_word(first[name])]
    if not words or any(numbers.is_number(first[name]) for name in numeric):
        return
    name = first.get(SCENARIO)
    is_unnamed = name is not None and (name in EMPTY or _UNIT_HEADING.fullmatch(name))
    if is_unnamed or len(set(words)) > 1 or re.fullmatch(numbers.UNIT, words[0]):
        raise InputError(
            f"the first row of the scenarios has {listing(words, 3)} where the others have "
            "numbers, so it looks like a row of units. Remove it; if it is a scenario, move it down"
        )


def _require_no_missing_numbers(rows: list[dict[str, str]]) -> None:
    """Refuse a mark such as n/a in a column of numbers."""
    for name in rows[0].keys() - {SCENARIO}:
        cells = [row[name] for row in rows]
        marks = [x for x in cells if _is_word(x) and (numbers.is_missing(x) or x.startswith("#"))]
        if marks and _is_numeric(x for x in cells if x not in marks and x.lower() not in _LITERALS):
            raise InputError(
                f"the column {show(name)} of the scenarios has {show(marks[0])} among numbers. "
                "Give a number there, or leave the cell empty for the model's default"
            )


def _require_no_total(rows: list[dict[str, str]]) -> None:
    """Refuse a row that is labelled as a summary of the others."""
    for row in rows:
        for column, cell in row.items():
            if TOTAL.fullmatch(cell) and _labels_a_summary(column, row, rows):
                raise InputError(
                    f"the row labelled {show(cell)} looks like a summary of the other scenarios. "
                    "Remove it; if it is a scenario, give it another name"
                )


def _labels_a_summary(column: str, row: dict[str, str], rows: list[dict[str, str]]) -> bool:
    """Whether a cell such as "Total" does. If it may be a name or a value, the sums must agree."""
    others = [other for other in rows if other is not row]
    if not others or any(other[column] == row[column] for other in others):
        return False
    is_no_value = column == SCENARIO or _is_numeric(other[column] for other in others)
    if is_no_value and _BARE_TOTAL.fullmatch(row[column]):
        return True
    return len(others) > 1 and _adds_up(row, others)


def _adds_up(row: dict[str, str], others: list[dict[str, str]]) -> bool:
    """Whether the row has numbers, and each is the sum of those above and below it."""
    agrees = []
    for name in row:
        own, *rest = (numbers.parse(x[name], ".") for x in (row, *others))
        if own is not None:
            agrees.append(math.isclose(own, sum(x or 0.0 for x in rest), rel_tol=1e-3))
    return bool(agrees) and all(agrees)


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
