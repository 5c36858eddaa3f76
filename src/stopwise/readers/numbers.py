"""Numbers as people and spreadsheets write them."""

import datetime
import re
from collections.abc import Iterable, Sequence
from typing import Any

from .._utils.batch import LARGEST
from .._utils.checks import show
from .._utils.errors import InputError

MISSING = frozenset({"", "na", "n/a", "#n/a", "nan", "-nan", "null", "none", "nil", "-", "?", "."})
MISSING |= {"inf", "-inf", "+inf", "infinity", "-infinity", "<na>", "missing"}

_MONEY = "$€£¥₹"
_SPACES = " \u00a0\u202f\u2009'\u2019"
_SIGNED = re.compile(
    rf"(\()?([-+\u2212]?)[{_MONEY}]?\s?([-+\u2212]?)(.+?)(-?)\s?[{_MONEY}]?(?(1)\))"
)
UNIT = (
    r"(?:[kMGmµμunpf]?(?:s|m|g|B|bits?|bps|J|eV|V|W|Hz|Pa|mol)|(?i:sec|second|min|minute|hour|day"
    r"|byte|count)s?|h|d|K|°[CF]|bar|atm|kcal|Å|%|[$€£¥]|USD|EUR|GBP|CHF)"
)
_WITH_UNIT = re.compile(
    rf"([-+]?[\d.,]*\d(?:[eE][-+]?\d+)?) ?((?![%{_MONEY}]){UNIT}(?:/[^\W\d]+)?)"
)


def _patterns(mark: str, group: str) -> tuple[re.Pattern[str], re.Pattern[str]]:
    mark = re.escape(mark)
    simple = rf"[-+]?(?:\d+(?:{mark}\d*)?|{mark}\d+)(?:[eEdD][-+]?\d+)?"
    grouped = (
        rf"[1-9]\d{{0,2}}([{group}{_SPACES}])(?:(?:\d{{3}}\1)*|(?:\d\d\1)*)\d{{3}}(?:{mark}\d*)?"
    )
    return re.compile(simple, re.ASCII), re.compile(grouped, re.ASCII)


_PATTERNS = {".": _patterns(".", ","), ",": _patterns(",", ".")}
_NARROW = str.maketrans({chr(code + 0xFEE0): chr(code) for code in b"0123456789+-.,"})
_TO_PYTHON = str.maketrans(",dD", ".ee")


def parse(cell: Any, decimal: str) -> float | None:
    """The finite number in a cell, or None."""
    if not isinstance(cell, str):
        cell = cell.total_seconds() if isinstance(cell, datetime.timedelta) else cell
        return float(cell) if isinstance(cell, int | float) and abs(cell) < LARGEST else None
    simple, grouped = _PATTERNS[decimal]
    text, sign = cell.strip(), 1
    if not simple.fullmatch(text):
        parts = _SIGNED.fullmatch(text.translate(_NARROW)) if len(text) < 100 else None
        signs = "".join(filter(None, parts.group(1, 2, 3, 5))) if parts else ""
        if not parts or len(signs) > 1:
            return None
        sign = -1 if signs.strip("+") else 1
        text = parts[4].replace("\u2212", "-")
        if groups := grouped.fullmatch(text):
            text = text.replace(groups[1], "")
        if not simple.fullmatch(text) or text[0] in "+-":
            return None
    value = sign * float(text.translate(_TO_PYTHON))
    return value if abs(value) < LARGEST else None


def truth(cell: Any) -> float | None:
    """1 for True and 0 for False. They are values only in a column that is read."""
    return {"true": 1.0, "false": 0.0}.get(cell.strip().lower()) if isinstance(cell, str) else None


def split_unit(cell: Any) -> tuple[Any, str]:
    """The number and the unit of a cell such as 5ms or 44.9 ns/op. Others have the unit ""."""
    found = (
        _WITH_UNIT.fullmatch(cell.strip()) if isinstance(cell, str) and len(cell) < 100 else None
    )
    return (found[1], found[2]) if found else (cell, "")


def is_number(cell: Any) -> bool:
    """Whether a cell is a number, with or without a unit."""
    cell = split_unit(cell)[0]
    return parse(cell, ".") is not None or parse(cell, ",") is not None


def is_missing(cell: Any) -> bool:
    return cell is None or (isinstance(cell, str) and cell.strip().casefold() in MISSING)


def _evidence(cells: Sequence[tuple[int, Any]]) -> str | None:
    """The decimal mark of the cells that can be read in one way only."""
    votes = 0
    for _, cell in cells:
        if parse(cell, ".") is not None:
            votes += 1
        if parse(cell, ",") is not None:
            votes -= 1
    if not votes:
        return None
    return "." if votes > 0 else ","


def decimal_mark(
    column: Sequence[tuple[int, Any]], others: Sequence[tuple[int, Any]], delimiter: str | None
) -> str | None:
    """The decimal mark of a column of (line, cell). None if its numbers show no mark at all."""
    if mark := _evidence(column):
        return mark
    readings = [(line, cell, parse(cell, "."), parse(cell, ",")) for line, cell in column]
    readings = [reading for reading in readings if None not in reading[2:]]
    unclear = [(line, cell) for line, cell, dot, comma in readings if dot != comma]
    if mark := _evidence(others):
        return mark
    if not unclear:
        return None
    # Every mark is followed by three digits, as in 1.234 or 1,234.
    line, cell = unclear[0]
    some_whole = len(unclear) < len(readings)
    if "." in cell and delimiter != ";" and not (some_whole and len(unclear) >= 5):
        return "."
    if "," in cell and delimiter == "," and some_whole:
        return "."
    if "," in cell and delimiter == ";" and not some_whole:
        return ","
    raise unclear_mark(f"line {line}", cell)


def unclear_mark(where: str, cell: str) -> InputError:
    return InputError(
        f"{where}: the mark in {show(cell)} may be a decimal mark or a thousands separator. "
        "Settle it with --decimal . or --decimal ,"
    )


def require_one_unit(units: Iterable[tuple[str, str]]) -> None:
    """Refuse places whose units differ, for values that are pooled, compared or subtracted."""
    places = {unit: place for place, unit in units}
    if len(places) > 1:
        each = (
            f"{x} {f'is in {show(unit)}' if unit else 'has no unit'}" for unit, x in places.items()
        )
        raise InputError(f"{', but '.join(each)}. Units are not converted: write all in one unit")
