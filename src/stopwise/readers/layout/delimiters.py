"""Cut lines of text into cells, and tell what separates them."""

import csv
import itertools
import re
from collections.abc import Iterator

from ..._utils.checks import show
from ..._utils.errors import InputError
from .. import numbers
from ..choices import Choices
from .table import Row, has_names, is_blank, is_text, usual_width

WHOLE_LINE = "\x1f"
"""The delimiter of a file with one column."""

_SPREADSHEET_ERROR = r"(?!#(?:N/A|NV|DIV/0!|VALUE!|REF!|NAME\?|NUM!|NULL!|SPILL!|#+\s*$))"
_FRAME = r"```\w*\s*$|\+[-=]{2}[-=+]*\+\s*$|\(\d+ rows?\)\s*$"  # Round a pasted or printed table.
COMMENT = re.compile(rf"[ \t]*(?:{_SPREADSHEET_ERROR}#|#+\s*$|@[ \t]|@TYPE|% |%$|//|{_FRAME})")
_REMARK = re.compile(rf"(?<=\d)\s+{_SPREADSHEET_ERROR}#.*")
_OPENS_QUOTE = re.compile(r'(?:^|[,;\t|]) *"[^"]*(?:""[^"]*)*$')
_WORD = re.compile(r'"([^"]*)"(?!\S)|([^ \t\r\f\v]+)')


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


def aligned_names(line: str) -> list[str]:
    """Names that may hold single spaces, since wider gaps part them."""
    return re.split(r"\s{2,}|\t", line.strip())


def _is_open(line: str) -> bool:
    """Whether the line ends inside quoted text. A mark within a field, as in 5", opens nothing."""
    return bool(line.count('"') % 2 and _OPENS_QUOTE.search(line))


def joined(lines: list[tuple[int, str]]) -> Iterator[tuple[int, str]]:
    """Lines, joined where quoted text goes on over the next few."""
    i = 0
    while i < len(lines):
        (number, line), end = lines[i], i
        if _is_open(line) and not COMMENT.match(line):
            following = range(i + 1, min(i + 100, len(lines)))
            end = next((j for j in following if lines[j][1].count('"') % 2), i)
        yield number, "\n".join(text for _, text in lines[i : end + 1])
        i = end + 1


def split_all(lines: list[tuple[int, str]], delimiter: str) -> list[Row]:
    """Rows for judging the layout. Those with an unclosed quotation mark are left out."""
    whole = [(i, x) for i, x in lines if not _is_open(x)] or lines
    rows = [(i, split(x, delimiter)) for i, x in whole]
    width, _ = usual_width(rows)
    for (_, cells), (_, line) in zip(rows[:200], whole, strict=False) if delimiter == " " else ():
        names = aligned_names(line) if len(cells) > width > 1 else []
        if len(names) == width and all(map(is_text, names)):
            cells[:] = names
    if len(rows) > 1 and len(rows[0][1]) == width - 1 and all(map(is_text, rows[0][1])):
        # R, and pandas when it prints, leave the column of row names out of the header.
        quoted = all(x.startswith('"') for _, x in whole)
        aligned = len({len(x) for _, x in whole}) == 1 and whole[0][1].startswith(" ")
        if quoted or (aligned and delimiter == " " and not whole[0][1].endswith(" ")):
            rows[0][1].insert(0, "")
    return [row for row in rows if not is_blank(row[1]) or width == 1]


def sniff(lines: list[tuple[int, str]], options: Choices) -> str:
    scores, fitted, naming = {}, {}, []
    for delimiter in ("\t", ";", "|", WHOLE_LINE, ",", " "):
        if delimiter not in (WHOLE_LINE, " ") and not any(delimiter in x for _, x in lines):
            continue
        rows = split_all(lines[:100] + lines[100:][-100:], delimiter)
        width, share = usual_width(rows)
        if not width or (width == 1 and delimiter != WHOLE_LINE):
            continue
        start = next(
            k for k, (_, c) in enumerate(rows) if len(c) == width and any(map(numbers.is_number, c))
        )
        steady = usual_width(rows[start:])[1] >= 0.6 and len(rows) - start >= min(
            len(rows) // 4, 20
        )
        fitted[delimiter] = share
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
    if any(str(column) != "1" for column in options["columns"] if str(column).isdigit()):
        return rival
    if _starts_with_steps(lines[:20], rival) and not options["decimal"]:
        return rival
    if options["decimal"] or scores[best][1]:
        return best
    number, line = next(
        (i, x) for i, x in lines if len(split(x, rival)) > 1 and numbers.is_number(x)
    )
    raise InputError(
        f"line {number}: {show(line)} may be one number or two. For two columns give --delimiter "
        f"{'space' if rival == ' ' else rival}; for one, give its decimal mark with --decimal"
    )


def _starts_with_steps(lines: list[tuple[int, str]], delimiter: str) -> bool:
    firsts = [int(x) for _, line in lines if (x := split(line, delimiter)[0]).isdecimal()]
    moves = {b - a for a, b in itertools.pairwise(firsts)}
    return len(firsts) > 8 and len(moves) == 1 and moves.pop() > 0
