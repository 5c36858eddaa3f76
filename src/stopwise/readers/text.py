"""Delimited and space-separated text."""

import csv
import itertools
import logging
import re
from collections.abc import Iterator
from pathlib import Path

from .._checks import show
from .._errors import InputError
from ..batch import Batch
from . import fast, logs, numbers
from .opening import chunks
from .options import MAX_LINE, Options, batch_of
from .rows import Row, Table, has_names, is_blank, is_text, usual_width

SAMPLE = 1000
"""The layout is judged from this many lines."""

WHOLE_LINE = "\x1f"
"""The delimiter of a file with one column."""

_SPREADSHEET_ERROR = r"(?!#(?:N/A|NV|DIV/0!|VALUE!|REF!|NAME\?|NUM!|NULL!|SPILL!|#+\s*$))"
_FRAME = r"```\w*\s*$|\+[-=]{2}[-=+]*\+\s*$|\(\d+ rows?\)\s*$"  # Round a pasted or printed table.
_COMMENT = re.compile(rf"[ \t]*(?:{_SPREADSHEET_ERROR}#|#+\s*$|@[ \t]|@TYPE|% |%$|//|{_FRAME})")
_REMARK = re.compile(rf"(?<=\d)\s+{_SPREADSHEET_ERROR}#.*")
_OPENS_QUOTE = re.compile(r'(?:^|[,;\t|]) *"[^"]*(?:""[^"]*)*$')
_COMMENT_MARKS = "#@%/"
_WORD = re.compile(r'"([^"]*)"(?!\S)|([^ \t\r\f\v]+)')
_LEGEND = re.compile(r'@\s*(?:s(\d+)\s+legend|xaxis\s+label)\s+"(.*)"')


def split(line: str, delimiter: str) -> list[str]:
    if delimiter == " ":
        return [quoted or bare for quoted, bare in _WORD.findall(_REMARK.sub("", line))]
    if delimiter == WHOLE_LINE:
        line = _REMARK.sub("", line)
    if '"' not in line:
        return line.split(delimiter)
    # Under a wrong delimiter a quoted line break is outside any field, so give it line by line.
    lines = (part + "\n" for part in line.split("\n")) if "\n" in line else [line]
    return next(csv.reader(lines, delimiter=delimiter, skipinitialspace=True))


class TextTable:
    """Reads chunks of whole lines in the layout that the first of them show."""

    def __init__(self, line: int, text: str, options: Options) -> None:
        csv.field_size_limit(max(csv.field_size_limit(), MAX_LINE))
        self.options, self.blank_lines = options, 0
        self.comment, self.marks = _COMMENT, _COMMENT_MARKS
        if options.comment is not None:
            self.marks = options.comment[:1]
            self.comment = re.compile(
                rf"[ \t]*{re.escape(options.comment)}" if self.marks else "(?!)"
            )
        lines = list(enumerate(text.split("\n", 20 * SAMPLE)[:-1], line))
        declared = re.fullmatch(r'"?sep=(.)"?', lines[0][1].strip(" ")) if lines else None
        lines = list(_records(lines[bool(declared) :]))
        content = [(i, x) for i, x in lines if x.strip(" \t,;|") and not self.comment.match(x)][
            :SAMPLE
        ]
        self.delimiter = options.delimiter or (declared and declared[1]) or _sniff(content, options)
        rows = _split_all(content, self.delimiter)
        first = next((i for i, cells in rows if any(map(numbers.is_number, cells))), 0)
        comments = [x for i, x in lines if i < first and self.comment.match(x)]
        self.table = Table(rows, options, self.delimiter, _hints(comments, self.delimiter))
        if self.table.has_header:  # A name may hold a line break.
            self.table.start += dict(content)[self.table.start - 1].count("\n")

    def convert(self, line: int, text: str, last: bool = False) -> Batch:
        if line < self.table.start:
            skipped = text.split("\n", self.table.start - line)
            line, text = line + len(skipped) - 1, skipped[-1]
        commented = any(mark in text for mark in self.marks) and any(
            map(self.comment.match, text.split("\n"))
        )
        if not last and not commented and len(text) > fast.WORTHWHILE:
            batch = fast.convert(text, self.delimiter, self.table)
            if batch is not None:
                self.blank_lines += text.count("\n") - len(batch)
                return batch
        rows = list(self._rows(line, text))
        values = [self.table.values(*row, last=last and row is rows[-1]) for row in rows]
        return batch_of(self.table.labels, values)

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
        if (
            self.options.comment is None
            and 0 not in table.numeric
            and len(cells) == table.width
            and not re.match(r"\s*\S+\s", cells[0])
            and all(numbers.is_number(cells[i]) for i in table.chosen)
        ):
            raise InputError(
                f"line {number}: {show(line)} may be a comment or a row. Settle it with "
                f"--comment {line.strip()[0]!r}, or --comment '' if the file has no comments"
            )


def _is_open(line: str) -> bool:
    """Whether the line ends inside quoted text. A mark within a field, as in 5", opens nothing."""
    return bool(line.count('"') % 2 and _OPENS_QUOTE.search(line))


def _records(lines: list[tuple[int, str]]) -> Iterator[tuple[int, str]]:
    """Lines, joined where quoted text goes on over the next few."""
    i = 0
    while i < len(lines):
        (number, line), end = lines[i], i
        if _is_open(line) and not _COMMENT.match(line):
            following = range(i + 1, min(i + 100, len(lines)))
            end = next((j for j in following if lines[j][1].count('"') % 2), i)
        yield number, "\n".join(text for _, text in lines[i : end + 1])
        i = end + 1


def _split_all(lines: list[tuple[int, str]], delimiter: str) -> list[Row]:
    """Rows for judging the layout. Those with an unclosed quotation mark are left out."""
    whole = [(i, x) for i, x in lines if not _is_open(x)] or lines
    rows = [(i, split(x, delimiter)) for i, x in whole]
    width, _ = usual_width(rows)
    if len(rows) > 1 and len(rows[0][1]) == width - 1 and all(map(is_text, rows[0][1])):
        # R, and pandas when it prints, leave the column of row names out of the header.
        quoted = all(x.startswith('"') for _, x in whole)
        aligned = len({len(x) for _, x in whole}) == 1 and whole[0][1].startswith(" ")
        if quoted or (aligned and delimiter == " " and not whole[0][1].endswith(" ")):
            rows[0][1].insert(0, "")
    return [row for row in rows if not is_blank(row[1]) or width == 1]


def _sniff(lines: list[tuple[int, str]], options: Options) -> str:
    scores, fitted, naming = {}, {}, []
    for delimiter in ("\t", ";", "|", WHOLE_LINE, ",", " "):
        if delimiter not in (WHOLE_LINE, " ") and not any(delimiter in x for _, x in lines):
            continue
        rows = _split_all(lines[:100] + lines[100:][-100:], delimiter)
        width, _ = usual_width(rows)
        if not width or (width == 1 and delimiter != WHOLE_LINE):
            continue
        start = next(
            k for k, (_, c) in enumerate(rows) if len(c) == width and any(map(numbers.is_number, c))
        )
        steady = usual_width(rows[start:])[1] >= 0.6 and len(rows) - start >= min(
            len(rows) // 4, 20
        )
        fitted[delimiter] = usual_width(rows)[1]
        heads = [cells for _, cells in rows[: start + 1] if not any(map(numbers.is_number, cells))]
        headed = bool(heads) and len(heads[-1]) == width
        if delimiter == WHOLE_LINE and headed:  # "a,b" above "1,5" names two columns.
            headed = "," not in heads[-1][0] or lines[0][1].startswith('"')
        if steady and headed and has_names(heads[-1], options):
            naming.append(delimiter)
        body = [cell for _, cells in rows[start:] for cell in cells]
        scores[delimiter] = (
            steady,
            headed,
            round(sum(map(numbers.is_number, body)) / len(body), 1),
        )
    if len(naming) == 1:
        return naming[0]
    for delimiter in "\t;|":  # These are rare in text, so a steady one wins, unless it is stray.
        steady, headed, _ = scores.get(delimiter, (False, False, 0))
        if steady and (headed or fitted[delimiter] >= 0.75 * max(fitted.values())):
            return delimiter
    best = max(scores, key=lambda delimiter: scores[delimiter], default=WHOLE_LINE)
    rival = next((d for d in ", " if d != best and scores.get(d) == scores.get(best)), None)
    if best != WHOLE_LINE or rival is None or not scores:
        return best
    # Both "1,5" and "1 500" are one number or two.
    if any(str(column) != "1" for column in options.columns if str(column).isdigit()):
        return rival
    if options.decimal or scores[best][1]:
        return best
    number, line = next(
        (i, x) for i, x in lines if len(split(x, rival)) > 1 and numbers.is_number(x)
    )
    raise InputError(
        f"line {number}: {show(line)} may be one number or two. For two columns give --delimiter "
        f"{'space' if rival == ' ' else rival}; for one, give its decimal mark with --decimal"
    )


def _hints(comments: list[str], delimiter: str) -> list[list[str]]:
    """Names from xvg legends, or from a comment just above the data."""
    legends = {int(m[1] or -1) + 1: m[2] for m in map(_LEGEND.match, comments) if m}
    if legends:
        return [[legends.get(i, "") for i in range(min(max(legends), 10**5) + 1)]]
    return [split(comment.strip().lstrip("#%/").strip(), delimiter) for comment in comments[-1:]]


def read(path: Path, options: Options) -> Iterator[Batch]:
    pieces = logs.narrow(lambda: chunks(path, options.encoding), options)
    line, text = next(pieces, (1, ""))
    while text.count("\n") < SAMPLE and len(text) < 2 * MAX_LINE and (more := next(pieces, None)):
        text += more[1]
    table = TextTable(line, text, options)
    for following, more_text in pieces:
        if text.count('"') % 2 and len(text) < 2 * MAX_LINE:  # Quoted text spans the cut.
            text += more_text
            continue
        yield table.convert(line, text)
        line, text = following, more_text
    yield table.convert(line, text, last=True)
    if table.blank_lines and table.table.width == 1:
        logging.getLogger("stopwise").warning(
            "stopwise: %r has %d blank lines among its values; they were read as blank lines, "
            "not as missing values",
            path.name,
            table.blank_lines,
        )
