"""A table of cells, from text or a spreadsheet: find its header, and read its numbers."""

import logging
import re
from collections import Counter
from collections.abc import Sequence
from typing import Any

from .._checks import show
from .._errors import InputError
from . import numbers
from .options import Options, bad_cell, invalid, labels, pick, plain, spellings

Row = tuple[int, list[Any]]
"""A line number and its cells."""

TOTAL = re.compile(r"\s*((grand |sub-?)?totals?|sum|summe|gesamt|mean|average)\s*:?\s*", re.I)
_UNIT = (
    r"(?:[kMGmµμunpf]?(?:s|m|g|B|bits?|bps|J|eV|V|W|Hz|Pa|mol)|(?i:sec|second|min|minute|hour|day"
    r"|byte|count)s?|h|d|K|°[CF]|bar|atm|kcal|Å|%|[$€£¥]|USD|EUR|GBP|CHF)"
)
_UNITS = re.compile(rf"(?:1/)?{_UNIT}(?:/{_UNIT})?|\[[^]]*\]|\([^)]*\)")
_RULE = re.compile(r"[-=+:| ]*(?:---|===)[-=+:| ]*")


def is_blank(cells: Sequence[Any]) -> bool:
    return all(cell is None or (isinstance(cell, str) and not cell.strip()) for cell in cells)


def trimmed(cells: list[Any], least: int = 0) -> list[Any]:
    """Without the empty cells at the end, down to `least` cells."""
    end = len(cells)
    while end > least and is_blank(cells[end - 1 : end]):
        end -= 1
    return cells[:end]


def is_text(cell: Any) -> bool:
    return not (numbers.is_missing(cell) or numbers.is_number(cell))


def has_names(cells: Sequence[Any], options: Options) -> bool:
    """Whether columns were asked for by name, and this row has all of those names."""
    named = [spellings(x) for x in options.columns if isinstance(x, str) and not x.isdigit()]
    present = {plain(str(cell)) for cell in cells} if named else set()
    return bool(named) and all(forms & present for forms in named)


def usual_width(rows: Sequence[Row]) -> tuple[int, float]:
    """The commonest number of cells in the rows that hold a number, and their share of all rows."""
    widths = Counter(
        len(cells) for _, cells in reversed(rows) if any(map(numbers.is_number, cells))
    )
    width, times = widths.most_common(1)[0] if widths else (0, 0)
    return width, times / max(len(rows), 1)


class Table:
    """The layout that a sample of rows shows. Data starts on line `start`.

    `hints` are names found in comments, used if the table has no header of its own.
    """

    def __init__(
        self,
        rows: Sequence[Row],
        options: Options,
        delimiter: str | None = None,
        hints: Sequence[list[str]] = (),
        unit: str = "line",
    ) -> None:
        self.options, self.unit = options, unit
        self.usual_mark = "," if delimiter == ";" else "."
        self.width, _ = usual_width(rows)
        if not self.width:
            last = f"; {unit} {rows[-1][0]} is {show(rows[-1][1])}" if rows else ""
            raise InputError(f"there are no numbers in it{last}")
        body = [row for row in rows if len(row[1]) == self.width]
        self.numeric = [i for i in range(self.width) if _is_numeric([c[i] for _, c in body])]
        header = self._header(rows)
        names = header[1] if header else next((h for h in hints if len(h) == self.width), [])
        self.has_header = header is not None
        self.start = header[0] + 1 if header else self._first_data(rows)
        for line, cells in (row for row in rows if header and row[0] > header[0]):
            if not (kind := self._under_header(cells)):
                break
            self.start = line + 1
            note = "stopwise: %s %d, below the header, was read as %s and not as values"
            logging.getLogger("stopwise").warning(note, unit, line, kind)
        names = [*names, *[None] * self.width][: self.width]
        self.names = [str(i + 1) if is_blank([x]) else str(x).strip() for i, x in enumerate(names)]
        self.chosen = pick(self.names, options.columns, self.numeric)
        self.labels = labels(self.names, self.chosen)
        body = [row for row in body if row[0] >= self.start]
        self.marks = [options.decimal or self._mark(body, i, delimiter) for i in self.chosen]

    def _mark(self, body: Sequence[Row], column: int, delimiter: str | None) -> str | None:
        others = [(line, cells[i]) for line, cells in body[:200] for i in self.numeric[:50]]
        return numbers.decimal_mark(
            [(line, cells[column]) for line, cells in body], others, delimiter
        )

    def _header(self, rows: Sequence[Row]) -> Row | None:
        if self.options.header is False:
            return None
        fitting = [row for row in rows if len(trimmed(row[1])) <= self.width]
        fitting = [row for row in fitting if len(row[1]) >= max(self.numeric, default=0) + 1]
        before, data = [], None
        for row in fitting:
            if all(numbers.is_number(row[1][i]) for i in self.numeric or range(len(row[1]))):
                data = row
                break
            before.append(row)
        for row in before if data else fitting:
            if has_names(row[1], self.options):
                return row
        texts = [row for row in before if any(is_text(row[1][i]) for i in self.numeric)]
        texts = texts[:1] + [row for row in texts[1:] if not self._under_header(row[1])]
        pure = [row for row in texts if not any(map(numbers.is_number, row[1]))]
        if texts:  # A title or a row of units has fewer cells filled than the header.
            return max(reversed(pure or texts), key=lambda row: sum(map(is_text, row[1])))
        first = next((row for row in rows if len(row[1]) == self.width), None)
        if first and (self.options.header or _is_default_header(first[1], rows[-1][1])):
            return first
        return None

    def _under_header(self, cells: list[Any]) -> str | None:
        """What a row right below the header is, if it is plainly not data."""
        texts = ["" if cell is None else str(cell).strip() for cell in cells]
        if _RULE.fullmatch(" ".join(texts)):
            return "a rule"
        units = [texts[i] for i in self.numeric if i < len(texts) and texts[i].strip("[(-)]")]
        if any(map(numbers.is_number, cells)) or not units:
            return None
        known = (_UNITS.fullmatch(x) and is_text(x.strip("[()]")) for x in units)
        return "units" if all(known) else None

    def _first_data(self, rows: Sequence[Row]) -> int:
        """Lines of words before the first row are titles."""
        for line, cells in rows:
            fits = len(cells) == self.width
            if fits and (self.options.header is False or any(map(numbers.is_number, cells))):
                return line
            if not any(map(is_text, cells)):
                return line
        return rows[0][0]

    def values(self, line: int, cells: list[Any], last: bool = False) -> list[float]:
        where = f"{self.unit} {line}"
        problem = None
        if len(cells) != self.width and len(cells := trimmed(cells, self.width)) != self.width:
            problem = f"{show(cells)} has {len(cells)} fields, where the table has {self.width}"
            if is_text(cells[0]) and self.unit == "line":
                problem += " (if a table ends here, choose it with --table)"
        elif last and isinstance(cells[0], str) and TOTAL.fullmatch(cells[0]):
            problem = f"the last row, {show(cells[0])}, looks like a summary of the others"
        if problem:
            return [invalid(self.options, where, problem)] * len(self.chosen)
        found = []
        for k, i in enumerate(self.chosen):
            if self.marks[k] is None:  # So far the column held whole numbers only.
                dot, comma = (numbers.parse(cells[i], mark) for mark in ".,")
                if dot != comma:
                    if None not in (dot, comma) and self.usual_mark not in cells[i]:
                        raise numbers.unclear_mark(where, cells[i])
                    self.marks[k] = (
                        "," if dot is None else "." if comma is None else self.usual_mark
                    )
            value = numbers.parse(cells[i], self.marks[k] or ".")
            found.append(
                bad_cell(self.options, where, self.names[i], cells[i]) if value is None else value
            )
        return found


def _is_numeric(cells: Sequence[Any]) -> bool:
    """Judged by the later cells, since titles come first."""
    later = cells[len(cells) // 2 :][-200:]
    count = sum(map(numbers.is_number, later))
    return count > 0 and count >= sum(map(is_text, later))


def _is_default_header(cells: list[Any], last: list[Any]) -> bool:
    """The names 0, 1, 2 that pandas gives to columns, after the empty name of its index."""
    texts = ["" if cell is None else str(cell).strip() for cell in cells]
    counted = [str(i) for i in range(len(texts))]
    if len(texts) < 2:
        return False
    return texts == ["", *counted[:-1]] or (texts == counted and all("." in str(x) for x in last))
