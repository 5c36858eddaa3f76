"""Delimited and space-separated text."""

import csv
import itertools
import logging
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from ..._utils.checks import show
from ..._utils.errors import InputError
from .. import numbers
from ..choices import MAX_LINE, Choices
from ..layout import logs, start_and_end
from ..layout.delimiters import COMMENT, WHOLE_LINE, aligned_names, joined, sniff, split, split_all
from ..layout.table import CellTable, Row, has_names, is_blank, is_text
from ..opening import UNENDED, chunks
from ..picking.columns import CUT, MARKED, Columns, Rows
from . import fast_text

SAMPLE = 1000
"""The layout is judged from this many lines."""

_TAIL = 2**16
_COMMENT_MARKS = "#@%/"
_FIGURE, _TRUTH = re.compile(r"(?<![\w.])\d"), re.compile(r"\b(?:true|false)\b", re.I)
_FIELDS = re.compile(r"#!?\s*(?:fields|columns)\b:?(.*)", re.I)
_LEGEND = re.compile(r'@\s*(?:s(\d+)\s+legend|xaxis\s+label)\s+"(.*)"')


class TextTable:
    """Reads chunks of whole lines in the layout that the first of them show."""

    def __init__(self, line: int, text: str, options: Choices) -> None:
        csv.field_size_limit(max(csv.field_size_limit(), MAX_LINE))
        self.options, self.blank_lines, self.adapted_at = options, 0, 0
        self.comment, self.marks = COMMENT, _COMMENT_MARKS
        if options["comment"] is not None:
            self.marks = options["comment"][:1]
            self.comment = re.compile(
                rf"[ \t]*{re.escape(options['comment'])}" if self.marks else "(?!)"
            )
        self.tags = logs.tags(text, options)
        self._latest = ""
        lines = list(enumerate(self._own_lines(text).split("\n", 20 * SAMPLE)[:-1], line))
        declared = re.fullmatch(r'"?sep=(.)"?', lines[0][1].strip(" ")) if lines else None
        lines = lines[bool(declared) :]
        lines = list(joined(lines)) if '"' in text else lines
        filled = ((i, x) for i, x in lines if x.strip(" \t,;|") and not self.comment.match(x))
        content = list(itertools.islice(filled, SAMPLE))
        if not any(_FIGURE.search(x) for _, x in content[1:]):  # Truths are all that there is.
            content = [(i, _TRUTH.sub("1", x)) for i, x in content]
        above = content[0][0] if content else 0
        comments = [x for i, x in lines if i < above and self.comment.match(x)]
        self.delimiter = (
            options["delimiter"]
            or (declared and declared[1])
            or _named_above(comments, content, options)
            or sniff(content, options)
        )
        rows = split_all(content, self.delimiter)
        # Prose may hold a number, but it is mostly words.
        shares = [(i, sum(map(numbers.is_number, cells)) / len(cells)) for i, cells in rows]
        usual = shares[len(shares) // 2][1] if rows else 0
        first = next((i for i, share in shares if share > usual / 2), 0)
        comments = [x for i, x in lines if i < first and self.comment.match(x)]
        self.table = CellTable(rows, options, self.delimiter, _hints(comments, self.delimiter))
        if self.table.has_header:  # A name may hold a line break.
            self.table.start += dict(content)[self.table.start - 1].count("\n")
        self._warming = start_and_end.saved_warmup(comments)

    @property
    def columns(self) -> Columns:
        return self.table.columns

    def convert(self, line: int, text: str, last: bool = False) -> Rows:
        unended = text.endswith(UNENDED)
        text = self._own_lines(text)
        if text and line < self.table.start:
            skipped = text.split("\n", self.table.start - line)
            line, text = line + len(skipped) - 1, skipped[-1]
        commented = any(mark in text for mark in self.marks) and any(
            map(self.comment.match, text.split("\n"))
        )
        careful = (
            last
            or unended
            or self._warming
            or (line == self.table.start and self.table.opens_oddly)
        )
        if (
            not (careful or commented or self.options["in_order"] or self.options["as_labels"])
            and len(text) > fast_text.WORTHWHILE
        ):
            found = fast_text.convert(text, self.delimiter, self.table)
            if found is not None:
                if self.table.width == 1 and not self.options["where"]:
                    self.blank_lines += text.count("\n") - len(found)
                self._latest = text[-_TAIL:]
                ends = text.count("\n") - self._latest[len(self._latest.rstrip()) :].count("\n")
                self.columns.passed(f"line {line}", f"line {line + ends}")
                self.table.last_line = line + ends
                return found
        rows = list(self._rows(line, text))
        warm = min(self._warming, len(rows))
        rows = rows[warm:]
        cut = unended and rows and self._is_cut(rows[-1], line, text)
        values = [
            self.table.values(*row, ending=last and len(rows) - k <= 10)
            for k, row in enumerate(rows[:-1] if cut else rows)
        ]
        self._latest = (self._latest + text[-_TAIL:])[-_TAIL:]
        self._warming -= warm
        self.columns.left_out.update({MARKED: warm, CUT: int(bool(cut))})
        if self.adapted_at and not self.columns.left_out[MARKED]:
            self.columns.notes["marked_warmup"] = (
                f"line {self.adapted_at} says that adaptation ends there, so the rows above it are "
                "warm-up. Unless you have cut them, give --warmup "
                f"{self.adapted_at - self.table.start}"
            )
        return self.columns.rows(values)

    def convert_last(self, line: int, text: str) -> Iterator[Rows]:
        """The rows at the end of a file. Only the last few need care, so the rest are read fast."""
        head, *lines = text.rsplit("\n", SAMPLE)
        rows = sum(bool(re.search(r"\d", x)) and not self.comment.match(x) for x in lines)
        if (
            len(head) > fast_text.WORTHWHILE
            and rows > SAMPLE / 2
            and not (self.tags or _in_quotes(head))
        ):
            yield self.convert(line, head + "\n")
            line, text = line + head.count("\n") + 1, text[len(head) + 1 :]
        yield self.convert(line, text, last=True)

    def _own_lines(self, text: str) -> str:
        """The text with other lines blanked, where a tag such as ENERGY: marks the table's."""
        text = text.replace(UNENDED, "\n") if text.endswith(UNENDED) else text
        if not self.tags:
            return text
        return "\n".join(x if x.startswith(self.tags) else "" for x in text.split("\n"))

    def _is_cut(self, row: Row, line: int, text: str) -> bool:
        """Whether a last line that has no ending was cut short by a crash."""
        (number, cells), table, last_line = row, self.table, line + text.count("\n") - 1
        if number != last_line or (len(cells) == 1 < table.width and is_text(cells[0])):
            return False
        end = table.width - 1
        lines = (self._latest + text[-_TAIL:]).split("\n")[1:-2][-200:]
        before = (split(x, self.delimiter) for x in lines if not self.comment.match(x))
        earlier = [x[end] for x in before if len(x) == table.width and x[end][-1:].isdigit()]
        evidence = 0.0
        if len(cells) < table.width and len(earlier) >= 5:
            evidence = start_and_end.SURE
        elif len(cells) == table.width and end in table.marks:
            evidence = start_and_end.evidence_of_a_cut(cells[end], earlier)
        said = f"line {number}, {show(cells)}, has no ending and is shorter than the lines before"
        if evidence >= start_and_end.SURE:
            self.columns.notes["cut_short"] = f"{said}, so it was left out as cut short"
        elif evidence >= 10:
            self.columns.notes["cut_short"] = f"{said}. It was read; remove it if it was cut short"
        return evidence >= start_and_end.SURE

    def _rows(self, first: int, text: str) -> Iterator[Row]:
        lines = enumerate(text.split("\n")[:-1], first)
        unseen = 0
        for number, line in lines:
            if self.comment.match(line):
                self._require_comment(number, line)
                continue
            if self.delimiter not in (" ", WHOLE_LINE) and line.count('"') % 2:
                cells = self._quoted(number, line, lines)
            else:
                cells = split(line, self.delimiter)
            if is_blank(cells) and (self.table.width > 1 or '"' not in line):
                unseen += 1
            else:
                self.blank_lines, unseen = self.blank_lines + unseen, 0
                yield number, cells

    def _quoted(self, number: int, line: str, rest: Iterator[tuple[int, str]]) -> list[str]:
        """A row whose quoted text may go on over the next lines."""
        following = (text + "\n" for _, text in rest)
        source = itertools.chain([line + "\n"], following)
        try:
            return next(csv.reader(source, delimiter=self.delimiter, strict=True))
        except csv.Error:
            raise InputError(f"line {number}: a quotation mark is never closed; mend it") from None

    def _require_comment(self, number: int, line: str) -> None:
        table, cells = self.table, split(line, self.delimiter)
        if line.startswith("# Adaptation terminated") and number > table.start + 1:
            self.adapted_at = self.adapted_at or number
        if (
            self.options["comment"] is None
            and 0 not in table.numeric
            and len(cells) == table.width
            and not re.match(r"\s*\S+\s", cells[0])
            and all(numbers.is_number(cells[i]) for i in table.chosen)
        ):
            raise InputError(
                f"line {number}: {show(line)} may be a comment or a row. Settle it with "
                f"--comment {line.strip()[0]!r}, or --comment '' if the file has no comments"
            )


def _named_above(comments: list[str], content: list[tuple[int, str]], options: Choices) -> Any:
    """The delimiter under which a comment names the wanted columns, and fits the rows."""
    for delimiter in ", ":
        for names in _hints(comments, delimiter):
            rows = split_all(content[:20], delimiter) if has_names(names, options) else []
            fits = (len(x) == len(names) > 1 and all(map(numbers.is_number, x)) for _, x in rows)
            if rows and all(fits):
                return delimiter
    return None


def _hints(comments: list[str], delimiter: str) -> list[list[str]]:
    """Names from xvg legends, or from a comment just above the data."""
    legends = {int(m[1] or -1) + 1: m[2] for m in map(_LEGEND.match, comments) if m}
    if legends:
        return [[legends.get(i, "") for i in range(min(max(legends), 10**5) + 1)]]
    declared = [m[1] for m in map(_FIELDS.match, comments) if m]
    above = [text.strip().lstrip("#%/").strip() for text in comments[-6:]]
    while len(above) > 1 and _is_no_names(above[-1]):
        above.pop()
    texts = [text.strip().lstrip("#%/").strip() for text in declared] + above[-1:]
    aligned = [aligned_names(text) for text in texts if delimiter == " "]
    return aligned + [split(text, delimiter) for text in texts]


def _is_no_names(comment: str) -> bool:
    """Whether it is a rule, a row of units or a row of numbers, which may stand below the names."""
    words = re.findall(r"[^\s,;|]+", comment)
    plain = (not x.strip("-=+:_*#") or x[0] + x[-1] in ("()", "[]") for x in words)
    return all(x or numbers.is_number(word) for x, word in zip(plain, words, strict=True))


def _in_quotes(text: str) -> bool:
    return '"' in text and text.count('"') % 2 == 1


def read(path: Path, options: Choices) -> Iterator[Rows]:
    pieces = logs.narrow(lambda: chunks(path, options["encoding"]), options)
    line, text = next(pieces, (1, ""))
    while text.count("\n") < SAMPLE and len(text) < 2 * MAX_LINE and (more := next(pieces, None)):
        text += more[1]
    table = TextTable(line, text, options)
    for following, more_text in pieces:
        # Quoted text may span the cut, and so may the summary rows at the end.
        if (_in_quotes(text) or len(more_text.split("\n", 10)) <= 10) and len(text) < 2 * MAX_LINE:
            text += more_text
            continue
        yield table.convert(line, text)
        line, text = following, more_text
    yield from table.convert_last(line, text)
    if table.blank_lines and table.table.width == 1:
        logging.getLogger("stopwise").warning(
            "stopwise: %r has %d blank lines among its values; they were read as blank lines, "
            "not as missing values",
            path.name,
            table.blank_lines,
        )
