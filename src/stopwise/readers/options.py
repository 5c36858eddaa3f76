"""How to read a file, and what every layout does alike: pick columns and refuse bad cells."""

import codecs
import math
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._checks import choice, count, listing, show
from .._errors import InputError
from ..batch import LARGEST, Batch

MAX_LINE = 2**22
"""Characters in a line."""
MAX_DEPTH = 64
"""Levels of nesting in JSON."""
BATCH = 2**16

_CODE_PAGES = (
    *("cp1250", "cp1251", "cp1253", "cp1254", "cp1255", "cp1256", "cp1257", "cp437", "cp850"),
    *("cp866", "koi8_r", "iso8859_2", "iso8859_15", "mac_roman", "cp932", "gbk", "big5", "cp949"),
)
_DELIMITERS = {"tab": "\t", "\\t": "\t", "space": " ", "comma": ",", "semicolon": ";"}


@dataclass(frozen=True)
class Options:
    columns: tuple[str | int, ...] = ()
    skip_invalid: bool = False
    delimiter: str | None = None
    decimal: str | None = None
    encoding: str | None = None
    header: bool | None = None
    comment: str | None = None
    table: int | None = None
    sheet: str | int | None = None

    def __post_init__(self) -> None:
        if self.delimiter is not None:
            delimiter = _DELIMITERS.get(self.delimiter, self.delimiter)
            if len(delimiter) != 1 or not delimiter.isascii() or delimiter in '"\r\n':
                raise InputError(
                    f"--delimiter must be one character, tab or space; got {show(self.delimiter)}"
                )
            object.__setattr__(self, "delimiter", delimiter)
        if self.decimal is not None:
            choice("--decimal", self.decimal, ".,")
        if self.table is not None:
            count("--table", self.table)
        if self.encoding is not None:
            try:
                "".encode(self.encoding)
            except LookupError:
                raise InputError(
                    f"--encoding {show(self.encoding)} is unknown; try utf-8, utf-16 or cp1252"
                ) from None


def _as_cp1252(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeDecodeError)
    byte = error.object[error.start : error.start + 1]
    return byte.decode("cp1252", "ignore") or byte.decode("latin-1"), error.start + 1


LENIENT = "stopwise.cp1252"
"""Bytes that are not UTF-8 are read as Windows-1252. Digits are the same in every code page."""
codecs.register_error(LENIENT, _as_cp1252)


def plain(name: str) -> str:
    """A name without its letter case, spacing and Unicode form."""
    return " ".join(unicodedata.normalize("NFKC", name).casefold().split())


def spellings(name: str) -> set[str]:
    """How a name looks if its file is in a legacy code page."""
    found = {plain(name)}
    if not name.isascii():
        for page in _CODE_PAGES:
            for cased in {name, name.lower(), name.upper(), name.capitalize()}:
                if cased.encode(page, "ignore").decode(page) == cased:
                    found.add(plain(cased.encode(page).decode("utf-8", LENIENT)))
    return found


def pick(
    names: Sequence[str], wanted: Sequence[str | int], numeric: Sequence[int], what: str = "column"
) -> list[int]:
    """The indices of the wanted columns. If none is named, the only numeric one."""
    known = f"the {what}s are {listing(names)}"
    if not wanted:
        if len(names) == 1 or len(numeric) == 1:
            return [0] if len(names) == 1 else list(numeric)
        raise InputError(f"choose a {what} with --{what}, by name or by number from 1; {known}")
    chosen = []
    for one in wanted:
        text, forms = str(one), spellings(str(one))
        found = [i for i, name in enumerate(names) if name == text]
        found = found or [i for i, name in enumerate(names) if plain(name) in forms]
        if isinstance(one, int) or (not found and text.isascii() and text.isdigit()):
            found = [int(one) - 1] if 1 <= int(one) <= len(names) else []
        if not found:
            raise InputError(f"there is no {what} {show(one)}; {known}, or 1 to {len(names)}")
        if len(found) > 1:
            numbers = listing(i + 1 for i in found)
            raise InputError(f"{show(one)} names the {what}s {numbers}; choose one by its number")
        chosen += found
    if len(set(chosen)) < len(chosen):
        raise InputError(f"a {what} is chosen twice; name each once")
    return chosen


def labels(names: Sequence[str], chosen: Sequence[int]) -> tuple[str, ...]:
    """Distinct names for the chosen columns."""
    picked = [names[i] for i in chosen]
    return tuple(
        name if picked.count(name) == 1 else f"{name} ({i + 1})"
        for name, i in zip(picked, chosen, strict=True)
    )


def invalid(options: Options, where: str, problem: str) -> float:
    """NaN, which marks a row to skip and count, if the user asked for that."""
    if options.skip_invalid:
        return math.nan
    raise InputError(f"{where}: {problem}. Mend it, or skip such rows with --skip-invalid")


def bad_cell(options: Options, where: str, name: str, cell: Any) -> float:
    if cell is None or (isinstance(cell, str) and not cell.strip()):
        return invalid(options, where, f"the cell in column {show(name)} is empty")
    problem = f"{show(cell)} in column {show(name)} is not a finite number"
    return invalid(options, where, f"{problem} below {LARGEST:g}" if _is_huge(cell) else problem)


def _is_huge(cell: Any) -> bool:
    try:
        return LARGEST <= abs(float(cell)) < math.inf
    except (TypeError, ValueError, OverflowError):
        return False


def batch_of(names: tuple[str, ...], rows: Sequence[Any]) -> Batch:
    return Batch(names, np.array(rows, dtype=float).reshape(-1, len(names)).T[:, None, :])
