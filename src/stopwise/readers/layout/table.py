"""A table of cells, from text or a spreadsheet: find its header, and read its numbers."""

import itertools
import logging
import math
import re
from collections import Counter
from collections.abc import Sequence
from typing import Any

from ..._utils.checks import show
from ..._utils.errors import InputError
from ...options.checks import Comparison
from .. import numbers
from ..choices import Choices, conditions_of, invalid, refuse_a_series
from ..picking.columns import Columns
from ..picking.labels import label_of
from ..picking.names import fitting as fitting_names

Row = tuple[int, list[Any]]
"""A line number and its cells."""

TOTAL = re.compile(r"(?:(?:grand |sub-? ?)?totals?(?:[ :(].*)?|(?:sum|summe|gesamt\w*)\s*:?)", re.I)
_STATISTIC = re.compile(
    r"(mean|average|avg|median|min(imum)?|max(imum)?|sd|std|st[d. ]*dev|count|overall|all)\.?\s*:?",
    re.I,
)
_UNITS = re.compile(rf"(?:1/)?{numbers.UNIT}(?:/{numbers.UNIT})?|\[[^]]*\]|\([^)]*\)")
_MEASURES = ("weight", "time", "per", "minus", "trials", "step")


def is_blank(cells: Sequence[Any]) -> bool:
    return all(cell is None or (isinstance(cell, str) and not cell.strip()) for cell in cells)


def trimmed(cells: list[Any], least: int = 0) -> list[Any]:
    """The cells without the empty ones at the end, down to `least` cells."""
    end = len(cells)
    while end > least and is_blank(cells[end - 1 : end]):
        end -= 1
    return cells[:end]


def is_text(cell: Any) -> bool:
    return not (numbers.is_missing(cell) or numbers.is_number(cell))


def has_names(cells: Sequence[Any], options: Choices) -> bool:
    """Whether columns were asked for by name, and this row has all of those names."""
    named = [x for x in options["columns"] if isinstance(x, str) and not x.isdigit() and x != "*"]
    texts = [str(cell).strip() for cell in cells] if named else []
    return bool(named) and all(fitting_names(texts, name)[0] for name in named)


def usual_width(rows: Sequence[Row]) -> tuple[int, float]:
    """The commonest number of cells in the rows that hold a number, and their share of all rows."""
    widths = Counter(
        len(cells) for _, cells in reversed(rows) if any(map(numbers.is_number, cells))
    )
    width, times = widths.most_common(1)[0] if widths else (0, 0)
    return width, times / max(len(rows), 1)


class CellTable:
    """The layout that a sample of rows shows. Data starts on line `start`.

    `hints` are names found in comments, used if the table has no header of its own.
    """

    def __init__(
        self,
        rows: Sequence[Row],
        options: Choices,
        delimiter: str | None = None,
        hints: Sequence[list[str]] = (),
        unit: str = "line",
    ) -> None:
        self.options, self.unit = options, unit
        self.usual_mark = "," if delimiter == ";" else "."
        if options["header"] is not False and (above := _settings_above(rows, options)):
            note = "stopwise: %ss %d to %d were read as settings, and not as values"
            logging.getLogger("stopwise").warning(note, unit, rows[0][0], rows[above - 1][0])
            rows = rows[above:]
        self.width, _ = usual_width(_wanted(rows, options))
        if not self.width:
            last = f"; {unit} {rows[-1][0]} is {show(rows[-1][1])}" if rows else ""
            raise InputError(f"there are no numbers in it{last}")
        body = [row for row in rows if len(row[1]) == self.width]
        self.numeric = [i for i in range(self.width) if _is_numeric([c[i] for _, c in body])]
        header, hinted = self._header(rows), next((h for h in hints if len(h) == self.width), [])
        is_sure = bool(
            header and (delimiter != " " or options["header"] or self._leads(header, rows))
        )
        if header and not (is_sure or has_names(header[1], options)):
            header = None
        names = header[1] if header else hinted
        if not is_sure:  # A number given for a column is then its place.
            names = [None if str(x).isdigit() else x for x in names]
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
        self.header = header and [str(cell).strip() for cell in trimmed(header[1])]
        body = [row for row in body if row[0] >= self.start and not self._is_header(row[1])]
        self.columns = Columns(self.names, self.numeric, [cells for _, cells in body], options)
        self.chosen = self.columns.chosen
        for line, cells in body:
            for i in self.chosen[:20]:
                if not numbers.is_number(cells[i]):
                    refuse_a_series(f"{unit} {line}", self.names[i], cells[i])
        read = self.chosen + [side.index for side in self.columns.sides if side.role in _MEASURES]
        others = [(line, cells[i]) for line, cells in body[:200] for i in self.numeric[:50]]
        self.marks = {i: options["decimal"] or self._mark(body, others, i, delimiter) for i in read}
        # In a log, a line that has a word where the table has its steps is not one of its rows.
        self.starts_with_number = delimiter == " " and self.width > 1 and 0 in self.numeric
        # A total would get a group or a run of its own, but as a cluster it would be averaged in.
        pooled = {x.index for x in self.columns.sides if x.role in ("cluster", "pair_by")}
        self._labels = sorted(set(range(self.width)) - {*read, *self.columns.asked - pooled})
        words = Counter(
            (i, cell)
            for _, cells in body
            for i in self._labels[:50]
            if isinstance(cell := cells[i], str) and not cell[-1:].isdigit()
        )
        self._repeated = {word for word, times in words.items() if times > 1}
        self._categories = {word for word in self._repeated if words[word] > 0.3 * len(body)}
        self.last_line = math.inf
        self._counters = [i for i in self._labels[:50] if i in self.numeric and _counts(body, i)]
        self.opens_oddly = bool(body and self._foreign(body[0][1], at_an_end=True))

    @staticmethod
    def _mark(body: Sequence[Row], others: Any, column: int, delimiter: str | None) -> str | None:
        cells = [(line, numbers.split_unit(cells[column])[0]) for line, cells in body]
        return numbers.decimal_mark(cells, others, delimiter)

    def _leads(self, header: Row, rows: Sequence[Row]) -> bool:
        """Whether a line of words is a header, and not prose that has as many by chance."""
        later = (cells for line, cells in rows if line > header[0])
        following = next((cells for cells in later if not self._under_header(cells)), None)
        prose = any(map(numbers.is_number, header[1])) and any(
            x[-1:] in ":.,=" for x in header[1] if x
        )
        return not prose and (following is None or any(not is_text(cell) for cell in following))

    def _is_header(self, cells: list[Any]) -> bool:
        """A name may hold spaces, at which a repeated header is cut."""
        words = " ".join(str(x).strip() for x in trimmed(cells))
        return bool(self.header) and words == " ".join(self.header or ())

    def _heads_a_table(self, cells: list[Any]) -> bool:
        """Whether a row has distinct names over two or more numeric columns."""
        if len(self.numeric) < 2 or len(cells) != self.width or self._under_header(cells):
            return False
        names = {cells[i] for i in self.numeric}
        words = (
            isinstance(x, str) and is_text(x) and x[-1] not in ":.!" and x[0] != "#" for x in names
        )
        return len(names) == len(self.numeric) and all(words)

    def _is_words(self, cells: list[Any]) -> bool:
        """Whether a row has nothing but words, over two or more numeric columns."""
        return len(self.numeric) > 1 and all(map(is_text, cells))

    def _header(self, rows: Sequence[Row]) -> Row | None:
        if self.options["header"] is False:
            return None
        fitting = [row for row in rows if len(trimmed(row[1])) <= self.width]
        fitting = [row for row in fitting if len(row[1]) >= max(self.numeric, default=0) + 1]
        before, data = [], None
        # A preamble may hold a small table of settings that is as wide as the real one.
        later = [k for k, row in enumerate(fitting[:50]) if self._heads_a_table(row[1])]
        if len(later) > 1 and len(fitting) > 2 * later[-1]:
            top, last = fitting[later[0]][1], fitting[later[-1]][1]
            settings = sum(any(map(numbers.is_number, x)) for _, x in fitting[: later[-1]])
            if 0 < settings <= 3 and top != last and not has_names(top, self.options):
                fitting = fitting[later[-1] :]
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
            # Among equals it is the last, but in a table of labels a later row may be all words.
            candidates = (pure or texts)[:: 1 if self.options["as_labels"] else -1]
            return max(candidates, key=lambda row: sum(map(is_text, row[1])))
        first = next((row for row in rows if len(row[1]) == self.width), None)
        if first and (self.options["header"] or _is_default_header(first[1], rows[-1][1])):
            return first
        return None

    def _under_header(self, cells: list[Any]) -> str | None:
        """What a row right below the header is, if it is plainly not data."""
        texts = ["" if cell is None else str(cell).strip() for cell in cells]
        line = " ".join(texts)
        if not line.strip("-=+:| ") and ("---" in line or "===" in line):
            return "a rule"
        units = [texts[i] for i in self.numeric if i < len(texts) and texts[i].strip("[(-)]")]
        if any(map(numbers.is_number, cells)) or not units:
            return None
        known = (_UNITS.fullmatch(x) and is_text(x.strip("[()]")) for x in units)
        return "units" if all(known) else None

    def _first_data(self, rows: Sequence[Row]) -> int:
        """Lines of words before the first row are titles."""
        for line, cells in rows:
            fits, words = len(cells) == self.width, sum(map(is_text, cells))
            numeric = (
                any(map(numbers.is_number, cells)) and words <= self.width - len(self.numeric) / 2
            )
            if fits and (self.options["header"] is False or numeric):
                return line
            if not any(map(is_text, cells)):
                return line
        return rows[0][0]

    def values(self, line: int, cells: list[Any], ending: bool = False) -> list[float] | None:
        """A row's values and sides, or None if it is passed over. `ending` is for the last few."""
        where, columns = f"{self.unit} {line}", self.columns
        columns.passed(where)
        after_gap, self.last_line = line > self.last_line + 1, line
        if len(cells) != self.width and len(cells := trimmed(cells, self.width)) != self.width:
            if not self._is_header(cells) and columns.is_of_another_kind(cells):
                return None
            problem = f"{show(cells)} has {len(cells)} fields, where the table has {self.width}"
            if is_text(cells[0]) and self.unit == "line" and self.header:
                problem += " (if a table ends here, choose it with --table)"
            return None if self._is_header(cells) else self._invalid(where, problem)
        if columns.conditions and not columns.keeps(cells):
            return None
        found = [self._number(where, cells[i], i) for i in self.chosen]
        if None in found and self._is_header(cells):
            return None
        if None in found and (self._heads_a_table(cells) or (after_gap and self._is_words(cells))):
            raise InputError(
                f"{where}: {show(cells)} looks like the header of another table. Choose one with "
                "--table, or put each in a file of its own"
            )
        if reason := self._foreign(cells, ending or line == self.start):
            return self._invalid(where, reason)
        values = [
            columns.not_a_number(cells[i], where, self.names[i]) if x is None else x
            for i, x in zip(self.chosen, found, strict=True)
        ]
        self._note_if_unnumbered(where, cells)
        if not columns.sides:
            return values
        return values + columns.beside(cells, where, lambda i: self._number(where, cells[i], i))

    def _note_if_unnumbered(self, where: str, cells: list[Any]) -> None:
        """Warn of the first row that lacks the number which the others have, as a summary does."""
        for i in self._counters:
            if is_blank(cells[i : i + 1]) and "summary_row" not in self.columns.notes:
                name = self.names[i]
                self.columns.notes["summary_row"] = (
                    f"{where} has no {show(name)}, by which the other rows are numbered, so it may "
                    "be a mean or another summary of them. It was read; to leave out every such "
                    f"row, give --where {show(name + '>=0')}"
                )

    def _invalid(self, where: str, problem: str) -> list[float]:
        invalid(self.options, where, problem)
        return self.columns.skip

    def _foreign(self, cells: list[Any], at_an_end: bool) -> str | None:
        """Why a row with a number in the right place is still not an observation."""
        for i in self._labels:
            if isinstance(cell := cells[i], str) and (word := cell.strip())[:1].isalpha():
                rare = at_an_end and (i, cell) not in self._repeated
                total = TOTAL.fullmatch(word) and (i, cell) not in self._categories
                if total or (rare and _STATISTIC.fullmatch(word)):
                    return f"the row labelled {show(word)} looks like a summary of the others"
                if not i and self.starts_with_number and is_text(cell):
                    return f"it starts with {show(cell)}, where the table's rows have a number"
        return None

    def _number(self, where: str, cell: Any, index: int) -> float | None:
        if index not in self.marks:  # A clock, which is never worth an error.
            return numbers.parse(cell, self.marks[self.chosen[0]] or self.usual_mark)
        cell = self.columns.without_unit(cell, index, where)
        if self.marks[index] is None:  # So far the column held whole numbers only.
            dot, comma = (numbers.parse(cell, mark) for mark in ".,")
            if dot != comma:
                if None not in (dot, comma) and self.usual_mark not in cell:
                    raise numbers.unclear_mark(where, cell)
                self.marks[index] = (
                    "," if dot is None else "." if comma is None else self.usual_mark
                )
        value = numbers.parse(cell, self.marks[index] or ".")
        return numbers.truth(cell) if value is None else value


def _settings_above(rows: Sequence[Row], options: Choices) -> int:
    """How many first rows are settings, such as `seed,42`, that are as wide as the table below.

    A header or a gap parts the two, and each setting has a name of a kind that the table lacks.
    """
    width, _ = usual_width(rows)
    for k in range(1, min(len(rows) - 3, 50) if width > 1 else 0):
        (line, cells), above = rows[k], [trimmed(cells) for _, cells in rows[:k]]
        headed = len(set(cells)) == len(cells) == width and all(map(is_text, cells))
        if not ((parted := line > rows[k - 1][0] + 1) or headed):
            continue
        # Late in a file, a header of distinct names starts a second table, and the user chooses.
        if k >= len(rows) // 4 and (headed or not all(map(is_text, cells))):
            continue
        valued = [x for x in above if len(x) == width and any(map(numbers.is_number, x))]
        if not valued or cells in above or any(has_names(x, options) for x in above):
            continue
        names, below = {_kind_of(x[0]) for x in valued}, [_kind_of(x[0]) for _, x in rows[k + 1 :]]
        own = len(names) == len(valued) >= 2 - headed and not names & {"", *below}
        if (own and len(set(below)) < len(below) / 2) or (headed and parted and len(valued) == 1):
            return k
    return 0


def _wanted(rows: Sequence[Row], options: Choices) -> Sequence[Row]:
    """The rows that have a label which --where asks for by its column's number, or else all.

    In a log of several kinds of record, the wanted kind need not be the commonest.
    """
    labels = [
        (int(column) - 1, label_of(value))
        for column, value in conditions_of(options)
        if str(column).isdecimal() and not isinstance(value, Comparison)
    ]
    wanted = [
        (line, cells)
        for line, cells in rows
        if any(0 <= i < len(cells) and label_of(cells[i]) == label for i, label in labels)
    ]
    return wanted if usual_width(wanted)[0] else rows


def _kind_of(cell: Any) -> str:
    """A label without its digits. Empty for a number."""
    return re.sub(r"\d+", "0", str(cell).strip()) if is_text(cell) else ""


def _counts(rows: Sequence[Row], column: int) -> bool:
    """Whether a column numbers the rows: most are filled, and most of those rise by one."""
    values = [numbers.parse(cells[column], ".") for _, cells in rows[:200]]
    filled = [x for x in values if x is not None]
    rises = sum(later - earlier == 1 for earlier, later in itertools.pairwise(filled))
    return len(filled) >= max(len(values) / 2, 3) and rises > len(filled) / 2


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
